"""Sums, over one index for each user, of a product of one table for each resource.

    total = Σ_(k_0 … k_(U−1)) Π_u weights[u][k_u] · Π_r table(r)[k_u of the users on r]

Resources are taken one at a time, and a user is summed out at its last one. Each step is then a
matrix product, and the cost follows the widest cut through the graph, not the number of terms.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class _Grouping:
    """Merges an array's axes, one for each of `users`, into one axis for each of `groups`."""

    def __init__(self, users: list[int], groups: list[list[int]], sizes: Sequence[int]) -> None:
        merged = [user for group in groups for user in group]
        self._order = [users.index(user) for user in merged]
        self._inverse = [merged.index(user) for user in users]
        self._before = [sizes[user] for user in users]
        self._after = [sizes[user] for user in merged]
        self.shape = [math.prod(sizes[user] for user in group) for group in groups]

    def apply(self, array: Array) -> Array:
        return array.reshape(self._before).transpose(self._order).reshape(self.shape)

    def undo(self, array: Array) -> Array:
        return array.reshape(self._after).transpose(self._inverse)


@dataclass(frozen=True)
class _Step:
    """sums [staying, absent, leaving] @ table [staying, leaving, entering] gives the next sums."""

    resource: int
    sums: _Grouping
    table: _Grouping  # with a fourth axis: the users who have no other resource
    first_met: dict[int, list[int]]  # user: the shape that lays a vector along its axis

    def weight(self, weights: Sequence[Array]) -> Any:
        return math.prod(weights[user].reshape(shape) for user, shape in self.first_met.items())


class Contraction:
    """The plan for a `graph` [R, U] whose users' indices take `sizes` values.

    `largest` is the most entries in one array, and `products` the multiplications of one total.
    Planning allocates nothing, so a caller can refuse by these.
    """

    def __init__(self, graph: NDArray[np.bool_], sizes: Sequence[int]) -> None:
        self._steps: list[_Step] = []
        self.largest = self.products = 0
        to_come = graph.sum(axis=0)
        left = np.flatnonzero(graph.any(axis=1))
        axes: list[int] = []
        while left.size:
            # Next is the resource that leaves the smallest sums.
            pending = (np.isin(range(len(sizes)), axes) | graph[left]) & (to_come > graph[left])
            best = int(np.argmin(np.round(pending @ np.log(sizes), 9)))
            resource, left = int(left[best]), np.delete(left, best)
            to_come = to_come - graph[resource]
            users = np.flatnonzero(graph[resource]).tolist()
            absent = [user for user in axes if user not in users]
            staying = [user for user in axes if user in users and to_come[user]]
            leaving = [user for user in axes if user in users and not to_come[user]]
            entering = [user for user in users if user not in axes and to_come[user]]
            alone = [user for user in users if user not in axes and not to_come[user]]
            sums = _Grouping(axes, [staying, absent, leaving], sizes)
            table = _Grouping(users, [staying, leaving, entering, alone], sizes)
            first_met = {u: [-1 if u == v else 1 for v in users] for u in entering + alone}
            self._steps.append(_Step(resource, sums, table, first_met))
            axes = staying + absent + entering
            self.largest = max(self.largest, math.prod(sums.shape), math.prod(table.shape))
            self.products += math.prod(sums.shape) * table.shape[2] + math.prod(table.shape)

    def total(self, table: Callable[[int], Array], weights: Sequence[Array]) -> Any:
        """`table(r)` has an axis for each user on r, in their order. Only one is held at a time."""
        sums = np.ones(1)
        for step in self._steps:
            weighted = table(step.resource) * step.weight(weights)
            sums = step.sums.apply(sums) @ step.table.apply(weighted).sum(axis=3)
        return sums.item()

    def slopes(
        self, table: Callable[[int], Array], weights: Sequence[Array]
    ) -> tuple[Any, dict[int, Array]]:
        """The total, and its derivative by each entry of each resource's table."""
        sums = np.ones(1)
        tape = []
        for step in self._steps:
            weight = step.weight(weights)
            left = step.sums.apply(sums)
            right = step.table.apply(table(step.resource) * weight).sum(axis=3)
            tape.append((step, weight, left, right))
            sums = left @ right
        rest = np.ones(1)  # the derivative by a step's result: the sum over the later steps
        slopes = {}
        for step, weight, left, right in reversed(tape):
            rest = rest.reshape(*left.shape[:2], -1)
            slope = (left.swapaxes(1, 2) @ rest)[..., None].repeat(step.table.shape[3], axis=3)
            slopes[step.resource] = step.table.undo(slope) * weight
            rest = step.sums.undo(rest @ right.swapaxes(1, 2))
        return sums.item(), slopes
