"""What people use today to get readings from MQTT into PostgreSQL, each set up to do well."""
