"""The detectors without tables, literally, in float64 NumPy, one symbol at a time.

It shares no code with the library, and inverts every matrix afresh: keep the batches small.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from reference import labels


class Symbol:
    """One symbol's observation. Costs are in nats, and by message."""

    def __init__(self, system, y, h, noise_var, prior=None):
        codebook = system.codebook.array.astype(np.complex64).astype(complex)
        self.users, self.count = system.users, system.message_count
        self.edges = [tuple(edge) for edge in np.argwhere(system.graph)]  # (resource, user)
        self.y = y.astype(complex)
        self.noise = noise_var * np.eye(system.rx_antennas)
        self.h = dict(zip(self.edges, system.spatial @ h.astype(complex), strict=True))
        one_hot = np.eye(system.patterns)
        self.x = {(r, u): np.kron(one_hot, codebook[u, r][:, None]) for r, u in self.edges}
        self.signals = {e: self.x[e] @ self.h[e] for e in self.edges}  # [Q, Nr]
        self.priors = np.zeros((self.users, self.count))
        if prior is not None:
            self.priors = -prior.astype(float) @ labels(self.count).T
            self.priors -= self.priors.min(axis=1, keepdims=True)

    def at(self, resource):
        return [e for e in self.edges if e[0] == resource]

    def of(self, user):
        return [e for e in self.edges if e[1] == user]

    def metric(self, paths, gaussians=None):
        """Of paths [k, U]. An edge in `gaussians` counts as that (mean, covariance)."""
        total = np.zeros(len(paths))
        for r, rest in enumerate(self.y):
            covariance = self.noise
            for e in self.at(r):
                mean, spread = (gaussians or {}).get(e, (self.signals[e][paths[:, e[1]]], 0))
                rest, covariance = rest - mean, covariance + spread
            total += distance(rest, covariance)
        return total


def distance(rests, covariance):
    return np.sum(rests.conj() * (rests @ np.linalg.inv(covariance).T), axis=-1).real


def ep_evidence(symbol, iterations, damping):
    """By edge: the costs that its resource gives the user's messages."""
    columns = [(e, p) for e in symbol.edges for p in range(len(symbol.h[e]))]
    sites, cavities = dict.fromkeys(columns, (0, 0)), dict.fromkeys(columns, (0, 0))

    def without(resource, left_out):
        rest, covariance = symbol.y[resource], symbol.noise
        for e, p in columns:
            if e[0] == resource and (e, p) not in left_out:
                (mean, variance), h = sites[e, p], symbol.h[e][p]
                rest, covariance = rest - mean * h, covariance + variance * np.outer(h, h.conj())
        return rest, covariance

    for iteration in range(iterations):
        for e, p in columns if iteration else []:
            rest, covariance = without(e[0], [(e, p)])
            matched = np.linalg.solve(covariance, symbol.h[e][p]).conj()
            cavities[e, p] = (matched @ symbol.h[e][p]).real, matched @ rest
        costs = symbol.priors.copy()
        for (e, p), (precision, pull) in cavities.items():
            x = symbol.x[e][:, p]
            costs[e[1]] += precision * abs(x) ** 2 - 2 * (x.conj() * pull).real
        beliefs = softmax(-costs, axis=1)
        for (e, p), (precision, pull) in cavities.items():
            x = symbol.x[e][:, p]
            mean = beliefs[e[1]] @ x
            spread = beliefs[e[1]] @ abs(x - mean) ** 2
            variance = spread / max(1 - spread * precision, 0.1)
            fresh = np.array([mean * (1 + variance * precision) - variance * pull, variance])
            kept = damping if iteration else 0
            mean, variance = kept * np.array(sites[e, p]) + (1 - kept) * fresh
            sites[e, p] = mean, variance.real

    evidence = {}
    for e in symbol.edges:
        rest, covariance = without(e[0], [column for column in columns if column[0] == e])
        evidence[e] = distance(rest - symbol.signals[e], covariance)
    return evidence


def by_user(symbol, evidence):
    return np.array([sum(evidence[e] for e in symbol.of(u)) for u in range(symbol.users)])


def tempered(symbol, costs):
    """EP's costs [U, Q] for soft outputs: capped where its decisions leave more than it expects."""
    decided = (costs + symbol.priors).argmin(axis=1)
    beliefs = softmax(-costs - symbol.priors, axis=1)
    foreseen = {
        e: beliefs[e[1]] @ np.sum(abs(signals - signals[decided[e[1]]]) ** 2, axis=1)
        for e, signals in symbol.signals.items()
    }
    doubts = np.minimum(10 * np.exp(-np.sort(symbol.priors)[:, 1]), 1)
    costs = costs - costs.min(axis=1, keepdims=True)
    for user in range(symbol.users):
        resources = [r for r, _ in symbol.of(user)]
        rests = np.array(
            [
                symbol.y[r] - sum(symbol.signals[e][decided[e[1]]] for e in symbol.at(r))
                for r in resources
            ]
        )
        noise = symbol.noise[0, 0] * (rests.size + 6 * np.sqrt(rests.size))
        usual = noise + 0.75 * sum(foreseen[e] for e in symbol.edges if e[0] in resources)
        heard = [e[1] for e in symbol.edges if e[0] in resources and symbol.h[e].any()]
        doubt = max((doubts[other] for other in heard if other != user), default=0)
        left = np.sum(abs(rests) ** 2)
        bend = max(1 - noise / left, 0) / 40 + max(1 - usual / left, 0) / 4
        costs[user] /= 1 + doubt * bend * costs[user]
    return costs


def gaussian(signals, costs):
    weights = softmax(-costs)
    mean = weights @ signals
    return mean, (signals - mean).T * weights @ (signals - mean).conj()


def kbest_order(symbol):
    flat = {e: gaussian(symbol.signals[e], np.zeros(symbol.count))[1] for e in symbol.edges}
    left = [u for u in range(symbol.users) if any(symbol.h[e].any() for e in symbol.of(u))]

    def prominence(edge):
        others = symbol.noise + sum(
            flat[e] for e in symbol.at(edge[0]) if e != edge and e[1] in left
        )
        return np.linalg.slogdet(others + flat[edge])[1] - np.linalg.slogdet(others)[1]

    while left:
        user = max(left, key=lambda u: sum(map(prominence, symbol.of(u))))
        left.remove(user)
        yield user


def kbest_paths(symbol, survivors):
    """The list [k, U], best first, and the sum of the shares that its levels dropped."""
    evidence, priors = ep_evidence(symbol, 4, 0.3), np.minimum(symbol.priors, 20)
    undecided = {}
    for e in symbol.edges:
        costs = sum((0.3 if other == e else 0.7) * evidence[other] for other in symbol.of(e[1]))
        costs = np.minimum(costs - costs.min(), 5) + priors[e[1]]
        undecided[e] = gaussian(symbol.signals[e], costs)

    paths, decided, dropped = np.zeros((1, symbol.users), int), [], 0
    for user in kbest_order(symbol):
        decided.append(user)
        undecided = {e: noise for e, noise in undecided.items() if e[1] != user}
        paths = with_every_message(symbol, paths, user)
        costs = symbol.metric(paths, undecided) + priors[decided, paths[:, decided]].sum(axis=1)
        ranks = np.argsort(costs, kind="stable")
        paths = paths[ranks[:survivors]]
        dropped += softmax(-costs)[ranks[survivors:]].sum()
    return paths, dropped


def with_every_message(symbol, paths, user):
    children = paths.repeat(symbol.count, axis=0)
    children[:, user] = np.tile(np.arange(symbol.count), len(paths))
    return children


def kbest_evidence(symbol, survivors):
    """Costs [U, Q], each without its user's own prior."""
    paths, dropped = kbest_paths(symbol, survivors)
    listed = []
    for user in range(symbol.users):
        others = np.arange(symbol.users) != user
        trials = with_every_message(symbol, np.unique(paths * others, axis=0), user)
        costs = symbol.metric(trials) + symbol.priors[range(symbol.users), trials] @ others
        listed.append(logsumexp(-costs.reshape(-1, symbol.count), axis=0))
    both = np.array([listed, -by_user(symbol, ep_evidence(symbol, 4, 0.3))])
    both -= logsumexp(both, axis=2, keepdims=True)
    share = min(dropped, 0.3)
    return -(
        np.logaddexp(np.log1p(-share) + both[0], np.log(share) + both[1]) if share else both[0]
    )


def mmse_evidence(symbol, sic):
    """Costs [U, Q] without the priors, from all resources and antennas together."""
    signals = np.zeros((symbol.users, symbol.count, *symbol.y.shape), complex)
    for resource, user in symbol.edges:
        signals[user, :, resource] = symbol.signals[resource, user]
    signals = signals.reshape(symbol.users, symbol.count, -1)
    left = {u: gaussian(signals[u], symbol.priors[u]) for u in range(symbol.users)}
    y, noise = symbol.y.ravel(), np.kron(np.eye(len(symbol.y)), symbol.noise)

    def others(user):
        means, covariances = ([left[u][part] for u in left if u != user] for part in (0, 1))
        return sum(means), noise + sum(covariances)

    evidence = np.zeros((symbol.users, symbol.count))
    for user in range(symbol.users):
        if sic:  # the one without whom the least is left
            user = min(left, key=lambda u: np.linalg.slogdet(others(u)[1])[1])
        mean, covariance = others(user)
        evidence[user] = distance(y - mean - signals[user], covariance)
        if sic:
            y = y - signals[user, np.argmin(evidence[user] + symbol.priors[user])]
            del left[user]
    return evidence
