"""Non-dominated depth, and groups of plans with equal objectives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from jaxvrp.model.pareto import grades
from jaxvrp.selection.sweeps import count_copies, sweep_fronts
from jaxvrp.support.arrays import Floats, Ints, narrowed, pick


def to_points(objectives: Floats, excess: Ints) -> Ints:
    """Return integers [S, P, M] in which a plan with less excess dominates any with more."""
    shift = excess.astype(np.int64)[..., None] * excess.shape[1]
    return np.add(grades(objectives), shift, order="C")


def lexicographic(points: Ints) -> Ints:
    return np.lexsort(narrowed(points).transpose(2, 0, 1)[::-1])


def rank(objectives: Floats, excess: Ints) -> Ranking:
    points, order = to_points(objectives, excess), None
    if points.shape[-1] == 1:
        depth = np.stack([np.unique(seed, return_inverse=True)[1] for seed in points[..., 0]])
    elif points.shape[-1] == 2 and len(points) > 1:  # one seed does not repay the compiling
        order, depth = lexicographic(points), np.empty(excess.shape, np.intp)
        sweep_fronts(points, order, depth, np.empty(excess.shape[1], np.int64))
    else:
        depth = np.stack([moocore.pareto_rank(seed) for seed in points.astype(float)])
    return Ranking(points, excess, depth, order)


@dataclass(frozen=True)
class Ranking:
    points: Ints  # [S, P, M]
    excess: Ints  # [S, P]
    depth: Ints  # [S, P]; the front, from 0
    order: Ints | None = None  # [S, P]; lexicographic, if it is known already

    def keeps_depths(self, index: Ints) -> bool:
        """Say whether some plans [S, Q] have one of each point in the fronts before their last."""
        dropped = self.groups[0] == 0
        np.put_along_axis(dropped, index, False, axis=1)
        return not (dropped & (self.depth < pick(self.depth, index).max(1, keepdims=True))).any()

    def of_best(self, index: Ints) -> Ranking:
        """Rank plans that were chosen front by front, which leaves their depths as they are."""
        return Ranking(pick(self.points, index), pick(self.excess, index), pick(self.depth, index))

    @cached_property
    def groups(self) -> tuple[Ints, Ints]:
        """For each plan [S, P], how many equal ones come before it, and how many there are."""
        order = lexicographic(self.points) if self.order is None else self.order
        earlier, total = np.empty((2, *order.shape), np.intp)
        count_copies(self.points, order, earlier, total)
        return earlier, total
