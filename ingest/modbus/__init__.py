"""Reading meters over Modbus TCP and RTU. Nothing here can write to a device."""
