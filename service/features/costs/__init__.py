"""What the supplier bills under a tariff, what another tariff would cost, and whether an invoice is right."""
