"""Non-dominated depth, and groups of plans with equal objectives."""

from __future__ import annotations

from functools import cached_property

import moocore
import numpy as np

from jaxvrp.arrays import Bools, Floats, Ints
from jaxvrp.pareto import grades
from jaxvrp.population import INFEASIBLE

class Ranking:
    """Ranks objectives [S, P, M]. A plan with less excess [S, P] beats any with more."""

    def __init__(self, objectives: Floats, excess: Ints) -> None:
        self.excess, self.infeasible = excess, excess >= INFEASIBLE
        self.points = grades(objectives) + excess.astype(np.int64)[..., None] * excess.shape[1]

    @cached_property
    def depth(self) -> Ints:
        """The front [S, P] of each plan, from 0."""
        if self.points.shape[-1] == 1:
            return np.stack([np.unique(seed, return_inverse=True)[1] for seed in self.points[..., 0]])
        return np.stack([moocore.pareto_rank(seed) for seed in self.points.astype(float)])

    @cached_property
    def groups(self) -> tuple[Ints, Ints]:
        """For each plan [S, P], how many equal ones come before it, and how many there are."""
        order = np.lexsort(np.moveaxis(self.points, -1, 0)[::-1])
        ordered = np.take_along_axis(self.points, order[..., None], axis=1)
        starts = np.ones(order.shape, bool)
        starts[:, 1:] = (ordered[:, 1:] != ordered[:, :-1]).any(-1)
        group, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        earlier, total = np.empty_like(order), np.empty_like(order)
        place = np.arange(starts.size) - first[group]
        np.put_along_axis(earlier, order, place.reshape(order.shape), axis=1)
        np.put_along_axis(total, order, np.bincount(group)[group].reshape(order.shape), axis=1)
        return earlier, total

    @cached_property
    def leaders(self) -> Bools:
        """One plan for each non-dominated point, valid or not."""
        return (self.depth == 0) & (self.groups[0] == 0)

    @cached_property
    def front(self) -> Bools:
        return self.leaders & (self.excess == 0)


