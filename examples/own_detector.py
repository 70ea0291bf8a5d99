"""A detector of your own: smscma ber --rx 16 --detector examples/own_detector.py:SingleUser"""

import numpy as np


class SingleUser:
    """Each user takes its nearest message, as if the others were noise."""

    def __init__(self, system):
        self.spatial = system.spatial  # [patterns, Nt]
        self.resources, users = np.nonzero(system.graph)  # of each edge
        self.points = system.codebook.array[users, self.resources]  # [E, M]
        self.edges_of = np.eye(system.users)[:, users]  # [U, E]

    def detect(self, y, h, noise_var):
        """Messages [n, U] from y [n, R, Nr] and h [n, E, Nt, Nr]."""
        expected = np.einsum("nepr,em->nepmr", self.spatial @ h, self.points)
        metrics = (abs(y[:, self.resources, None, None] - expected) ** 2).sum(axis=-1)
        return (self.edges_of @ metrics.reshape(*h.shape[:2], -1)).argmin(axis=-1)
