"""The detectors as the paper states them, in float64 NumPy, one symbol at a time.

It shares no code with the library, and takes no short cuts: keep the batches small.
"""

import itertools

import numpy as np
from scipy.special import logsumexp


class Symbol:
    """One symbol's observation, and each resource's metric for all messages of its users."""

    def __init__(self, system, y, h):
        codebook = system.codebook.array.astype(np.complex64).astype(complex)
        gains = system.spatial @ h.astype(complex)  # [E, patterns, Nr]
        self.users, self.resources, codewords = codebook.shape
        self.count = gains.shape[1] * codewords
        self.users_at = [[] for _ in range(self.resources)]
        energy = np.zeros(self.resources)
        rests = list(y.astype(complex))
        for gain, (r, u) in zip(gains, np.argwhere(codebook.any(axis=2).T), strict=True):
            signals = (gain[:, None, :] * codebook[u, r][:, None]).reshape(self.count, -1)
            rests[r] = rests[r][..., None, :] - signals
            self.users_at[r].append(u)
            energy[r] += np.sum(np.abs(gain) ** 2)
        self.tables = [np.sum(np.abs(rest) ** 2, axis=-1) for rest in rests]
        self.order = np.argsort(-energy, kind="stable")

    def metric(self, r, messages):
        """‖y_r − Σ h·c‖² for messages [..., U]."""
        index = tuple(messages[..., u] for u in self.users_at[r])
        return np.broadcast_to(self.tables[r][index], messages.shape[:-1])

    def total(self, messages):
        return sum(self.metric(r, messages) for r in range(self.resources))

    def extend(self, nodes, users):
        """Every node [k, U] with every choice of messages for `users`."""
        choices = np.array(list(itertools.product(range(self.count), repeat=len(users))), int)
        children = np.repeat(nodes[:, None], len(choices), axis=1)
        children[:, :, users] = choices
        return children.reshape(-1, self.users)

    def levels(self):
        """Each resource, strongest first, with the users that no earlier one has."""
        met = set()
        for r in self.order:
            yield r, [u for u in self.users_at[r] if u not in met]
            met.update(self.users_at[r])

    def root(self):
        return np.zeros((1, self.users), int)


def symbols(system, y, h):
    return [Symbol(system, *pair) for pair in zip(y, h, strict=True)]


def sud(symbol):
    node = symbol.root()
    for r, fresh in symbol.levels():
        children = symbol.extend(node, fresh)
        node = children[[np.argmin(symbol.metric(r, children))]]
    return node[0]


def msud_metrics(symbol, iterations):
    """[U, Q]: each user's metrics when it was last decided."""
    messages = sud(symbol)
    metrics = np.empty((symbol.users, symbol.count))
    for _, u in itertools.product(range(iterations), range(symbol.users)):
        trials = symbol.extend(messages[None], [u])
        own = [r for r in range(symbol.resources) if u in symbol.users_at[r]]
        metrics[u] = sum(symbol.metric(r, trials) for r in own)
        messages[u] = np.argmin(metrics[u])
    return metrics


def fcsd_leaves(symbol, survivors, reaches=None):
    """The leaves [k, U] and their metrics, best first. `reaches` are the radii times σ²."""
    nodes, costs = symbol.root(), np.zeros(1)
    for level, (r, fresh) in enumerate(symbol.levels()):
        nodes = symbol.extend(nodes, fresh)
        costs = np.repeat(costs, len(nodes) // len(costs)) + symbol.metric(r, nodes)
        kept = np.argsort(costs, kind="stable")
        if level < symbol.resources - 1:
            kept = kept[: survivors[level]]
            if reaches is not None:
                kept = kept[: max(1, np.sum(costs <= reaches[level]))]
        nodes, costs = nodes[kept], costs[kept]
    return nodes, costs


def all_metrics(symbol):
    """[Q] * U: the metric of every choice of messages."""
    total = np.zeros([symbol.count] * symbol.users)
    for users, table in zip(symbol.users_at, symbol.tables, strict=True):
        total += table.reshape([symbol.count if u in users else 1 for u in range(symbol.users)])
    return total


def exhaustive(symbol):
    total = all_metrics(symbol)
    return np.array(np.unravel_index(np.argmin(total), total.shape))


def marginals(log_weights, reduce=logsumexp):
    """For each axis, the log-weight of each of its values."""
    size = log_weights.shape[0]
    return np.array(
        [
            reduce(np.moveaxis(log_weights, axis, 0).reshape(size, -1), axis=1)
            for axis in range(log_weights.ndim)
        ]
    )


def mpa_beliefs(symbol, noise_var, iterations, reduce=logsumexp, prior=None):
    """Log-beliefs [U, Q] after flooding. `reduce=np.max` gives max-log."""
    start = log_prior(symbol, prior)
    edges = [(r, u) for r in range(symbol.resources) for u in symbol.users_at[r]]
    to_resource = {(r, u): start[u] for r, u in edges}
    for _ in range(iterations):
        to_user = {}
        for r, u in edges:
            users = symbol.users_at[r]
            weights = -symbol.tables[r] / noise_var
            for other in set(users) - {u}:
                shape = [-1 if v == other else 1 for v in users]
                weights = weights + to_resource[r, other].reshape(shape)
            rows = np.moveaxis(weights, users.index(u), 0).reshape(symbol.count, -1)
            message = reduce(rows, axis=1)
            to_user[r, u] = message - message.max()
        for r, u in edges:
            to_resource[r, u] = start[u] + sum(to_user[s, v] for s, v in edges if v == u and s != r)
    return np.array(
        [start[u] + sum(to_user[e] for e in edges if e[1] == u) for u in range(symbol.users)]
    )


def labels(count):
    """[Q, η]: each message's bits, most significant first."""
    return np.array(list(itertools.product((0, 1), repeat=count.bit_length() - 1)), bool)


def log_prior(symbol, prior):
    """[U, Q] from LLRs [U, η]."""
    if prior is None:
        return np.zeros((symbol.users, symbol.count))
    return prior.astype(float) @ labels(symbol.count).T


def llrs(beliefs, reduce=logsumexp):
    """ln P(1)/P(0) [U, η] from log-beliefs [U, Q]."""
    bits = labels(beliefs.shape[1]).T
    with np.errstate(divide="ignore"):
        ratios = [
            reduce(beliefs[:, one], axis=1) - reduce(beliefs[:, ~one], axis=1) for one in bits
        ]
    return np.transpose(ratios)


def list_beliefs(symbol, leaves, log_weights):
    """Log-beliefs [U, Q] from a list of leaves. A message in none of them is impossible."""
    beliefs = np.full((symbol.users, symbol.count), -np.inf)
    for u in range(symbol.users):
        np.logaddexp.at(beliefs[u], leaves[:, u], log_weights)
    return beliefs
