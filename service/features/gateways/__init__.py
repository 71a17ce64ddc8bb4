"""A login to our own broker for each gateway, and closing the broker to all others."""
