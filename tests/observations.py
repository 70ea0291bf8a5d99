"""Systems and observations for tests, drawn with NumPy alone."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import reference
import smscma


@dataclass
class Link:
    system: smscma.System
    messages: np.ndarray
    y: np.ndarray
    h: np.ndarray
    noise_var: float

    @property
    def observed(self):
        return self.y, self.h, self.noise_var

    def expect(self, answer):
        """What a reference function gives for each symbol."""
        return np.array([answer(s) for s in reference.symbols(self.system, self.y, self.h)])


def assert_llrs_close(llrs, expected):
    """Within 0.05 up to ±15; beyond, of the same sign and at least 15 in size."""
    expected = np.array(expected)
    inside = np.abs(expected) <= 15
    assert llrs.dtype == np.float32
    assert np.isfinite(llrs).all()
    np.testing.assert_allclose(llrs[inside], expected[inside], rtol=0, atol=0.05)
    assert (llrs[~inside] * np.sign(expected[~inside]) >= 15).all()


def normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def observe(system, snr_db, count, seed=1, offsets_db=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(system.message_count, size=(count, system.users))
    pattern, codeword = np.divmod(messages, system.codewords)
    amplitudes = np.broadcast_to(10 ** (np.array(offsets_db) / 20), system.users)
    noise_var = system.codebook.energy * 10 ** (-snr_db / 10)
    h = normal(rng, count, *system.h_shape)
    y = normal(rng, count, *system.y_shape) * np.sqrt(noise_var)
    for edge, (r, u) in enumerate(np.argwhere(system.graph)):
        h[:, edge] *= amplitudes[u]
        sent = system.spatial[pattern[:, u]] * system.codebook.array[u, r, codeword[:, u], None]
        y[:, r] += np.einsum("nt,nta->na", sent, h[:, edge])
    return Link(system, messages, y.astype(np.complex64), h.astype(np.complex64), noise_var)


def paper_system(codewords=2, rx=4):
    return smscma.System(smscma.Codebook.qam(codewords), tx_antennas=4, rx_antennas=rx)


def random_system(graph, codewords, tx, rx, seed=0, spatial=None):
    graph = np.array(graph, bool)
    points = normal(np.random.default_rng(seed), *graph.T.shape, codewords)
    return smscma.System(smscma.Codebook(graph.T[:, :, None] * points), tx, rx, spatial)


@st.composite
def links(draw, most_bits=24):
    """An irregular graph, maybe with idle resources, in which U·η is at most `most_bits`."""
    seed = draw(st.integers(0, 2**32))
    rng = np.random.default_rng(seed)  # sizes from here too: hypothesis would favour trivial ones
    bits = draw(st.sampled_from([3, 4, 2, 1, 5]))
    users = rng.integers(1, min(most_bits // bits, 10) + 1)
    most_degree = (12 if bits == 4 else 10) // bits
    graph = np.zeros((rng.integers(-(-users // most_degree), 7), users), bool)
    for user in [*range(users), *rng.integers(users, size=rng.integers(2 * users + 1))]:
        free = np.flatnonzero(graph.sum(axis=1) < most_degree)
        graph[rng.choice(free, min(len(free), 1)), user] = True
    patterns = 2 ** int(rng.integers(bits + 1))
    spatial = normal(rng, patterns, 3) if rng.random() < 0.2 else None
    tx, rx = patterns if spatial is None else 3, rng.choice([1, 2, 3, 4, 5, 9])
    system = random_system(graph, 2**bits // patterns, tx, rx, seed + 1, spatial)
    snr_db = draw(st.sampled_from([3, -5, 10, 20, 45]))
    return observe(system, snr_db, rng.choice([1, 5, 19]), seed + 2)
