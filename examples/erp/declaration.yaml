# What a PACT footprint must say and no meter knows, for one good unit. The company and its figures are made up.
company: Bracket works
company_ids: urn:pact:brackets.example:company-id:1
name: Bracket B1
description: Stamped and welded steel bracket, unpainted
product_ids: urn:pact:brackets.example:product-id:B1
geography: DE

mass: 0.5 kg
fossil_carbon: 1 g
biogenic_carbon: 0 kg
packaging_included: false
exempted_percent: 1
exempted: Welding wire and shielding gas

standards: [ISO14067]
ipcc_reports: [AR5]
