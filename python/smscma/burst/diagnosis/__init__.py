"""Says what is wrong with a link, from the samples at its receive antennas.

`sampler` cuts snapshots from a stream, `antennas` and `signals` measure one, `causes` puts the
measurements into words, and `summary` joins several snapshots.
"""
