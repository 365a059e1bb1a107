"""Drawing parents."""

from __future__ import annotations

import numpy as np

from jaxvrp.support.arrays import AnyArray, Bools, Floats, Ints, flat_index, pick

SECOND_PARENT_RULES = ("F", "J-A", "J+A", "J-P", "J+P", "E-A", "E+A", "E-P", "E+P")


def winners(candidates: Ints, scores: AnyArray) -> Ints:
    """Return each tournament's candidate [S, C, T] with the lowest score [S, C, T]."""
    if scores.shape[-1] == 2:  # argmin is slow along so short an axis
        return np.where(scores[..., 1] < scores[..., 0], candidates[..., 1], candidates[..., 0])
    return candidates.take(flat_index(scores.argmin(-1).ravel(), scores.shape[-1])).reshape(
        scores.shape[:-1]
    )


def tournament(candidates: Ints, fitness: AnyArray) -> Ints:
    """Return each tournament's candidate [S, C, T] with the lowest fitness [S, P]."""
    return winners(candidates, pick(fitness, candidates))


def roulette(draws: Floats, weights: Floats) -> Ints:
    """Turn uniform draws [S, ...] into indices, in proportion to weights [S, P]."""
    edges = np.cumsum(weights, axis=1)
    chosen = [
        np.searchsorted(e, draw * e[-1], "right") for e, draw in zip(edges, draws, strict=True)
    ]
    return np.minimum(chosen, weights.shape[1] - 1)


def random_member(members: Bools, draws: Floats) -> Ints:
    """Turn uniform draws [S, C] into indices of members [S, P]; 0 for a seed that has none."""
    order = np.argsort(~members, axis=1, kind="stable")
    return pick(order, (draws * members.sum(1, keepdims=True)).astype(np.intp))
