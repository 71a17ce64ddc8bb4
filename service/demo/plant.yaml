# A simulated plant that stamps, welds and assembles steel brackets. All its figures are made up.
#
# Line 1 (press1, welder1, riveter1) is automated and never quite stops. Line 2 (press2, welder2, riveter2) is
# manned by the early and the late shift, and nobody switches its old press off.

site:
  name: Bracket works (simulated)
  timezone: Europe/Berlin
  currency: EUR

shifts: # one that runs over midnight belongs to the day on which it starts
  early: {start: "06:00", end: "14:00", days: mon-fri}
  late: {start: "14:00", end: "22:00", days: mon-fri}
  night: {start: "22:00", end: "06:00", days: mon-fri}
  weekend: {start: "06:00", end: "18:00", days: sat-sun}

carriers:
  gas: {unit: m3, energy_content: 10.4 kWh/m3} # the gas bill states it
  compressed_air: {made_by: compressor} # adds no energy: the compressor's goes to whoever draws the air
  hot_water: {unit: kWh, made_by: boiler} # likewise, the boiler's gas goes to the orders that draw its heat

factors: # each holds from `from` until the carrier's next one
  - {carrier: electricity, value: 380, upstream: 60, unit: g/kWh, source: Simulated supplier's label 2024}
  - {carrier: electricity, value: 350, upstream: 55, unit: g/kWh, source: Simulated supplier's label 2025, from: 2025-01-01}
  - {carrier: gas, value: 0.183, upstream: 0.03, unit: kg/kWh, source: Simulated gas bill}
  - {carrier: heat, value: 0.2, unit: kg/kWh, source: Simulated boiler} # the credit for recovered heat

residual_mix: # for the electricity that no certificate covers
  - {value: 700, unit: g/kWh, source: Simulated residual mix}

prices:
  - {carrier: electricity, value: 0.24, unit: EUR/kWh}
  - {carrier: electricity, value: 0.21, unit: EUR/kWh, from: 2025-01-01}
  - {carrier: gas, value: 7.5, unit: ct/kWh}
  - {carrier: heat, value: 8, unit: ct/kWh}

tariffs: # it has no energy charge of its own, so the `prices` above are billed
  main:
    name: Simulated industrial tariff
    charges:
      - {name: Demand, kind: demand, price: 12 EUR/kW/month}
      - {name: Metering, kind: fixed, price: 90 EUR/month}
      - {name: Feed-in, kind: export, price: 7 ct/kWh}

zones: # a zone's energy (light, heating) is shared out over processes
  hall: {allocate_by: area}
  warehouse: {shares: {stamping: 40, assembly: 60}} # coils come in, finished goods go out

processes:
  stamping: {zone: hall, area_m2: 600}
  welding: {zone: hall, area_m2: 450}
  assembly: {zone: hall, area_m2: 350}

machines:
  press1: {process: stamping, description: 250 t servo press}
  press2:
    process: stamping
    description: 160 t flywheel press
    thresholds: {standby: 0.3 kW, idle: 4 kW, working: 16 kW, dwell: 2m} # it sends no status, so its power tells
  welder1:
    process: welding
    description: Robot welding cell
    states: {0: off, 1: standby, 2: idle, 3: setup, 4: working, 9: fault} # its controller sends numbers
  welder2: {process: welding, description: Spot welder}
  riveter1: {process: assembly, description: 'Washing, riveting and packing line'}
  riveter2:
    process: assembly
    description: Riveting bench
    rated_power: {working: 1.5 kW, setup: 0.5 kW, idle: 0.4 kW, fault: 0.4 kW, standby: 0.1 kW} # no meter: an estimate
  compressor: {zone: hall, description: 22 kW screw compressor}
  boiler: {zone: hall, description: Gas boiler for the parts washer}

products: # amounts are per part; energy, scrap and run time come from the meters
  bracket:
    routing:
      - process: stamping
        forming: {force: 900 kN, stroke: 12 mm, efficiency: 60 %}
        tools:
          die: {mass: 900 kg, life: 3000 h, factor: metals-2025}
        consumables:
          drawing oil: {rate: 0.3 kg/h, factor: mineral-oil-2025, disposal: recycling-oil-2025}
      - welding
      - {process: assembly, stage: assembly}
    mass: 0.42 kg
    materials:
      steel:
        amount: 0.5 kg
        factor: &steel {value: 2.3 kg/kg, low: 2, high: 2.7, source: Simulated mill certificate, primary_share: 80 %}
      welding wire: {amount: 8 g, factor: metals-2025, step: welding}
      rivets: {amount: 3 g, count: 4, factor: metals-2025, step: assembly}
    transport:
      coil delivery: {amount: 0.5 kg, distance: 350 km, factor: truck-2025}
    recycling:
      offcuts: 0.1 kg
    scrap: recycling-metal-2025
  heavy_bracket:
    routing: [stamping, welding, assembly]
    mass: 0.9 kg
    materials:
      steel: {amount: 1.15 kg, factor: *steel}
    recycling:
      offcuts: 0.25 kg
  hinge:
    routing: [stamping, {process: assembly, takes: 2}] # the press counts leaves, and a hinge has two
    mass: 0.15 kg
    materials:
      steel: {amount: 0.2 kg, factor: *steel}
    recycling:
      offcuts: 0.05 kg

logistics:
  factors: {diesel: diesel-wtw-2025}
  conversions: {pallet: 500 kg}
  legs:
    warehouse: {type: warehouse, zone: warehouse, unit: pallet}
    own truck: {type: road}
    haulier: {type: road, rate: {value: 105 g/tkm, source: Simulated haulier's statement}}
    rail: {type: rail, rate: {value: 31 g/tkm, source: Simulated railway's statement}}
  chains:
    regional: [warehouse, own truck]
    by rail: [warehouse, rail]
  scope: {volume_share: 90 %}
  baseline:
    year: 2024
    kpis: {warehouse: 1.2 kg/pallet, own truck: 44 kg/t, haulier: 50 kg/t, rail: 21 kg/t}

value_streams: # only what the meters and the part counts cannot tell
  bracket:
    store: {zone: warehouse}
    steps:
      receiving:
        before: stamping
        stock: {days: 6, share: 30 %}
      stamping:
        stock: {days: 1.5, share: 10 %}
        garbage:
          scrap: {mass: 0.4 kg, per: scrap, factor: *steel, price: 0.9 EUR/kg}
      welding:
        stock: {days: 0.8, share: 5 %}
        garbage:
          scrap: {mass: 0.41 kg, per: scrap, factor: *steel, price: 0.9 EUR/kg}
      assembly:
        stock: {days: 3, share: 25 %}
        garbage:
          scrap: {mass: 0.42 kg, per: scrap, factor: *steel, price: 0.9 EUR/kg}
          dropped parts: {mass: 4 kg, cause: motion, factor: *steel, price: 0.9 EUR/kg}
      shipping:
        after: assembly
        materials:
          cartons: {mass: 4 g, per: good, factor: cardboard-2025, price: 1.1 EUR/kg}
        transport:
          deliveries: {mass: 0.42 kg, per: good, distance: 260 km, factor: truck-2025}
    future:
      Switch the old press off: {step: stamping, waiting: -70 %}
      Regrind the die sooner: {step: stamping, scrap: -40 %}
      Make only what is ordered: {overproduction: 0}
      Coils twice a week: {step: receiving, stock: {days: 3, share: 15 %}}
      Returnable crates: {step: shipping, materials: {cartons: -90 %}}

meters:
  # What its children don't explain (offices, sockets) is the main meter's remainder: site overhead.
  main: {kind: counter, unit: kWh, signed: true, max_power: 400 kW, description: Grid connection}
  solar: {kind: power, unit: kW, solar: true, parent: main, description: 60 kWp on the roof}
  battery: {kind: power, unit: kW, storage: true, efficiency: 90 %, capacity: 80 kWh, parent: main} # + is charging

  press1_drive: {kind: power, unit: kW, machine: press1, parent: main, function: main_drive}
  press1_hydraulics: {kind: power, unit: kW, machine: press1, parent: main, function: hydraulics, role: auxiliary}
  press2: {kind: power, unit: kW, machine: press2, parent: main}
  welder1: {kind: power, unit: kW, machine: welder1, parent: main}
  welder2: {kind: power, unit: kW, machine: welder2, parent: main}
  extraction: {kind: power, unit: kW, process: welding, parent: main, role: auxiliary, description: Fume extraction}
  riveter1: {kind: power, unit: kW, machine: riveter1, parent: main}
  compressor: {kind: power, unit: kW, machine: compressor, parent: main}
  lights: {kind: power, unit: W, zone: hall, parent: main, description: Hall lighting}
  warehouse: {kind: power, unit: kW, zone: warehouse, parent: main, description: Light and forklift chargers}

  air_stamping: {kind: power, unit: m3/h, carrier: compressed_air, process: stamping}
  air_welding: {kind: power, unit: m3/h, carrier: compressed_air, process: welding}
  air_assembly: {kind: power, unit: m3/h, carrier: compressed_air, process: assembly}

  gas: {kind: counter, unit: m3, carrier: gas, zone: hall, max_power: 300 kW, description: Hall heating}
  boiler_gas: {kind: power, unit: m3/h, carrier: gas, machine: boiler}
  washer_heat: {kind: power, unit: kW, carrier: hot_water, machine: riveter1, function: washing}
  oil_cooler:
    description: Heat recovered from press1's oil
    kind: interval
    interval: 15m
    unit: kWh
    carrier: heat
    process: stamping
    recovered: true
