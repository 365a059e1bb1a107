"""Non-dominated depth, and groups of plans with equal objectives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from jaxvrp.model.pareto import grades
from jaxvrp.support.arrays import Floats, Ints, flat_index, pick


def to_points(objectives: Floats, excess: Ints) -> Ints:
    """Return integers [S, P, M] in which a plan with less excess dominates any with more."""
    return grades(objectives) + excess.astype(np.int64)[..., None] * excess.shape[1]


def rank(objectives: Floats, excess: Ints) -> Ranking:
    points = to_points(objectives, excess)
    if points.shape[-1] == 1:
        depth = [np.unique(seed, return_inverse=True)[1] for seed in points[..., 0]]
    elif points.shape[-1] == 2:  # one call does all seeds, if they lie so that none beats another
        apart = (points.max() + 1) * np.arange(len(points))[:, None, None] * [1, -1]
        joined = np.add(points, apart, dtype=float, order="C").reshape(-1, 2)
        depth = list(moocore.pareto_rank(joined).reshape(excess.shape))
    else:
        depth = [moocore.pareto_rank(seed) for seed in points.astype(float, order="C")]
    return Ranking(points, excess, np.stack(depth))


@dataclass(frozen=True)
class Ranking:
    points: Ints  # [S, P, M]
    excess: Ints  # [S, P]
    depth: Ints  # [S, P]; the front, from 0

    def of_best(self, index: Ints) -> Ranking:
        """Rank plans that were chosen front by front, which leaves their depths as they are."""
        return Ranking(pick(self.points, index), pick(self.excess, index), pick(self.depth, index))

    @cached_property
    def groups(self) -> tuple[Ints, Ints]:
        """For each plan [S, P], how many equal ones come before it, and how many there are."""
        columns, shape = np.moveaxis(self.points, -1, 0), self.depth.shape
        order = flat_index(np.lexsort(columns[::-1]), shape[1]).ravel()
        starts = np.zeros(len(order), bool)
        starts[:: shape[1]] = True
        for column in columns:
            ordered = column.take(order)
            starts[1:] |= ordered[1:] != ordered[:-1]
        group, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        earlier, total = np.empty_like(order), np.empty_like(order)
        earlier[order] = np.arange(len(order)) - first[group]
        total[order] = np.bincount(group)[group]
        return earlier.reshape(shape), total.reshape(shape)
