"""Projects that save energy, and what their baselines verify."""
