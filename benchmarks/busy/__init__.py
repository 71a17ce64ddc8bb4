"""The busy plant: a simulated factory with machines, orders, a meter tree and people watching."""
