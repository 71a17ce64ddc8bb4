"""A meter's load: its peaks, its base load and its shape, and what capping the peak would save."""
