"""Choosing, among the plans near the best, those that differ the most."""

from __future__ import annotations

import numpy as np

from jaxvrp.model import pareto
from jaxvrp.support.arrays import Floats, Ints

SAME = 1 - 1e-9  # as a similarity


def near_the_best(points: Floats, within: float) -> tuple[Ints, Floats]:
    """Return the best plan and then those within a share of it in each objective, and those bounds.

    The best is the least in the first objective, then in the second, and so on.
    """
    best = pareto.front_of(points)[0]
    most = points[best] + within * abs(points[best])
    near = np.flatnonzero((points <= most + pareto.margin(most)).all(1))
    return np.r_[best, near[near != best]], most


def dispersed(similarity: Floats, count: int) -> Ints:
    """Return plan 0 and others, no two alike, such that no exchange lowers their similarity.

    The exchanges start from the earliest plans.
    """
    distinct = np.flatnonzero(~np.tril(similarity > SAME, -1).any(1))
    chosen, rest = distinct[:count].copy(), distinct[count:].copy()
    while len(rest) and count > 1:
        shares = similarity[:, chosen].sum(1)
        gains = shares[chosen[1:], None] - 1 - shares[rest] + similarity[np.ix_(chosen[1:], rest)]
        out, into = np.unravel_index(gains.argmax(), gains.shape)
        if gains[out, into] < 1e-9:
            break
        chosen[1 + out], rest[into] = rest[into], chosen[1 + out]
    return chosen
