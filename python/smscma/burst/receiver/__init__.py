"""The receiver, a stage in each module: search, sync, gains, tracking, packets."""
