"""The plant model, units and every method: pure functions, with no I/O and no clock."""
