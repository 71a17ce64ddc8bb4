"""Live logistics KPIs and value streams."""
