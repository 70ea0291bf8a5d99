"""Factor graphs [R, U]: who occupies which resource."""

import itertools
import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, limits

# Six users on four resources, as in the paper.
PAPER_GRAPH = checks.frozen(
    np.array([[0, 1, 1, 0, 1, 0], [1, 0, 1, 0, 0, 1], [0, 1, 0, 1, 0, 1], [1, 0, 0, 1, 1, 0]], bool)
)


def checked_graph(graph: ArrayLike) -> NDArray[np.bool_]:
    given = checks.numeric("graph", graph, "biuf")
    if given.ndim != 2:
        raise ValueError(f"graph must have shape [resources, users], got {list(given.shape)}")
    limits.check_codebook_shape(given.shape[1], len(given), 1)
    wrong = given[(given != 0) & (given != 1)]
    if wrong.size:
        raise ValueError(f"graph must hold only 0 and 1, got {wrong[0]}")
    idle = np.flatnonzero(~given.any(axis=0))
    if idle.size:
        raise ValueError(f"user {idle[0]} of the graph [resources, users] has no resource")
    return given.astype(bool)


def regular_graph(resources: int, users: int, codewords: int = 4) -> NDArray[np.bool_]:
    """Each user has its own pair of resources, and each resource as many users.

    Users join resources a fixed step apart on a ring. Odd steps come first, which avoids cycles
    through three users where it can. `codewords` only completes the name that a refusal advises.
    """
    resources = checks.whole("the number of resources R", resources, high=limits.RESOURCES)
    users = checks.whole("the number of users U", users, high=limits.USERS)
    if users not in (sizes := _regular_sizes(resources)):
        each = min(resources, 2)
        fitting = f": the numbers of users that fit are {sizes}" if sizes else ""
        name = f", as in {resources}x{users}:{codewords}:{each}" if users >= resources else ""
        raise ValueError(
            f"no regular graph gives {users} users their own pair of resources with R = {resources}"
            f"{fitting}. Any number fits if you give the resources for each user{name} "
            f"(in Python, resources_per_user={each})"
        )
    degree = 2 * users // resources
    steps = sorted(range(1, (resources + 1) // 2), key=lambda step: step % 2 == 0)[: degree // 2]
    pairs = [(first, (first + step) % resources) for step in steps for first in range(resources)]
    if degree % 2:
        pairs += [(first, first + resources // 2) for first in range(resources // 2)]
    graph = np.zeros((resources, users), bool)
    graph[np.transpose(pairs), np.arange(users)] = True
    return graph


def _regular_sizes(resources: int) -> list[int]:
    sizes = (d * resources // 2 for d in range(1, resources) if d * resources % 2 == 0)
    return [size for size in sizes if size <= limits.USERS]


def balanced_graph(resources: int, users: int | None, per_user: ArrayLike) -> NDArray[np.bool_]:
    """Users have `per_user` resources: one number for all, or one each.

    The resources' loads differ by at most one, and no two users have the same set of resources
    while another set is free.
    """
    resources = checks.whole("the number of resources R", resources, high=limits.RESOURCES)
    given = checks.numeric("resources_per_user", per_user, "iu")
    if users is None and given.ndim == 1:
        users = len(given)
    users = checks.whole("the number of users U", users, high=limits.USERS)
    if given.shape not in ((), (users,)):
        raise ValueError(
            f"resources_per_user needs one value, or {users} for {users} users, "
            f"got shape {list(given.shape)}"
        )
    degrees = [
        checks.whole("resources_per_user", degree, high=resources)
        for degree in np.broadcast_to(given, users).tolist()
    ]
    if set(degrees) == {2} and users in _regular_sizes(resources):
        return regular_graph(resources, users)
    graph = np.zeros((resources, users), bool)
    for user, degree in enumerate(degrees):
        graph[_next_set(graph, degree), user] = True
    _even_out(graph)
    return graph


def _next_set(graph: NDArray[np.bool_], degree: int) -> list[int]:
    """The least loaded resources; among equals, those that share the fewest users."""
    loads = graph.sum(axis=1)
    order: list[int] = []
    for _ in range(degree):
        ranking = np.lexsort((graph @ graph[order].sum(axis=0), loads)).tolist()
        order.append(next(resource for resource in ranking if resource not in order))
    order += [r for r in np.argsort(loads, kind="stable").tolist() if r not in order]
    uses = _uses(graph)
    rounds = int((graph.sum(axis=0) == degree).sum()) // math.comb(len(graph), degree)
    sets = itertools.combinations(order, degree)
    return next(list(each) for each in sets if uses[frozenset(each)] <= rounds)


def _even_out(graph: NDArray[np.bool_]) -> None:
    """Moves users from the fullest resource to the emptiest, each to a set that is used less.

    More users have the first without the second than the reverse, so there is always such a move.
    """
    while np.ptp(loads := graph.sum(axis=1)) > 1:
        ends = [int(loads.argmax()), int(loads.argmin())]
        uses = _uses(graph)
        for user in np.flatnonzero(graph[ends[0]] & ~graph[ends[1]]):
            held = frozenset(np.flatnonzero(graph[:, user]).tolist())
            if uses[held.symmetric_difference(ends)] < uses[held]:
                graph[ends, user] = False, True
                break


def _uses(graph: NDArray[np.bool_]) -> Counter[frozenset[int]]:
    return Counter(frozenset(np.flatnonzero(column).tolist()) for column in graph.T)
