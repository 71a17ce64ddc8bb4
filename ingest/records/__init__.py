"""Business records, from JSON or a spreadsheet: bookings, bills, certificates, refrigerants and drivers."""
