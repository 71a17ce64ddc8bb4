"""The HTTP interface. Each module here that has a `router` adds its own routes."""
