"""What would improve a site's figures most."""
