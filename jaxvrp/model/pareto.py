"""Dominance in which values within 1e-9 count as equal."""

from __future__ import annotations

import math

import moocore
import numpy as np

from jaxvrp.support.arrays import Bools, Floats, Ints, flat_index

TOLERANCE = 1e-9  # relative; the order of a plan's routes changes the last bits of its sums


def margin(values: Floats) -> Floats:
    return TOLERANCE * np.maximum(np.abs(values), 1e-3)


def grades(objectives: Floats) -> Ints:
    """Replace each value [..., P, M] by its place among its objective's distinct values."""
    columns = objectives.swapaxes(-1, -2)
    values = columns.reshape(math.prod(columns.shape[:-1]), columns.shape[-1])
    order = flat_index(values.argsort(), values.shape[1])
    ordered, steps = values.take(order), np.zeros(values.shape, np.int64)
    steps[:, 1:] = ordered[:, 1:] - ordered[:, :-1] > margin(ordered[:, 1:])
    places = np.empty(values.size, np.int64)
    places[order] = steps.cumsum(1)
    return places.reshape(columns.shape).swapaxes(-1, -2)


def front_of(objectives: Floats) -> Ints:
    """Return the indices of one of each non-dominated point of [P, M], sorted by objectives."""
    if not len(objectives):
        return np.zeros(0, np.intp)
    points = grades(objectives)
    if points.shape[1] == 1:
        return points.argmin(0)
    order = np.lexsort(points.T[::-1])
    ordered, is_new = points[order], np.ones(len(order), bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(1)
    first = order[is_new]
    return first[moocore.is_nondominated(points[first])]


def covered(points: Floats, by: Floats) -> Bools:
    """Say which points [P, M] some point of `by` [Q, M] equals or dominates."""
    relaxed = points + margin(points)
    step = max(1, 1_000_000 // max(len(by), 1))
    pieces = np.split(relaxed, range(step, len(points), step))
    return np.concatenate([(by <= piece[:, None]).all(-1).any(-1) for piece in pieces])
