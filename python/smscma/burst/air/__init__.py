"""A simulated channel. The link knows nothing of it."""
