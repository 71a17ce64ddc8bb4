"""Where energy and money can be saved: the figures of a load, and the findings. Source: docs/methods/savings.md."""
