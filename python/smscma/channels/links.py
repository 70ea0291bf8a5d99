"""Which of a system's edges share their gains."""

import numpy as np

from ..model.system import System
from .model import ChannelModel


class Links:
    """A link is a set of edges with the same gains: one edge, a user's, a resource's, or all."""

    def __init__(self, system: System, model: ChannelModel) -> None:
        resources, users = np.nonzero(system.graph)
        resources, users = resources * (not model.flat), users * (not model.downlink)
        _, self.first_edges, self.of_edges = np.unique(
            resources * system.users + users, return_index=True, return_inverse=True
        )
        self.resources, self.users = resources[self.first_edges], users[self.first_edges]
        self.shape = (len(self.first_edges), system.tx_antennas, system.rx_antennas)
        self.are_edges = np.array_equal(self.of_edges, np.arange(system.edges))
