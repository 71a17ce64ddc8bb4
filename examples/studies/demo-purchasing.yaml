kind: procurement
title: Steel and electricity for the bracket works
description: >-
  Runs against `wattprint demo`. Demand and today's footprints come from its meters and bills of materials.
  The offers are invented.
source: Invented for this example
currency: EUR

period: {last: 7d}
products: [bracket, heavy_bracket, hinge]

target: 25 %

categories:
  - {category: steel, department: purchasing, unit: t, price: 820}
  - {category: electricity, department: facilities, unit: MWh, price: 210, demand: {meter: main}}

options:
  - {category: steel, option: another blast furnace, price: 805, carbon: 2.4 kg/kg}
  - {category: steel, option: electric arc furnace, price: 890, carbon: 0.9 kg/kg}
  - {category: steel, option: hydrogen-reduced, price: 1090, carbon: 0.4 kg/kg}
  - {category: electricity, option: wind contract, price: 218, carbon: 15 g/kWh}
