"""Dominance in which values within 1e-9 count as equal."""

from __future__ import annotations

import moocore
import numpy as np

from jaxvrp.support.arrays import Bools, Floats, Ints

TOLERANCE = 1e-9  # relative; the order of a plan's routes changes the last bits of its sums


def margin(values: Floats) -> Floats:
    return TOLERANCE * np.maximum(np.abs(values), 1e-3)


def grades(objectives: Floats) -> Ints:
    """Replace each value [..., P, M] by its place among its objective's distinct values."""
    values = np.swapaxes(objectives, -1, -2)
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(values, order, axis=-1)
    places = np.zeros(values.shape, np.int64)
    np.cumsum(np.diff(ordered) > margin(ordered[..., 1:]), axis=-1, out=places[..., 1:])
    np.put_along_axis(order, order.copy(), places, axis=-1)
    return np.swapaxes(order, -1, -2)


def front_of(objectives: Floats) -> Ints:
    """Return the indices of one of each non-dominated point of [P, M], sorted by objectives."""
    if not len(objectives):
        return np.zeros(0, np.intp)
    points = grades(objectives)
    if points.shape[1] == 1:
        return points.argmin(0)
    _, first = np.unique(points, axis=0, return_index=True)
    return first[moocore.is_nondominated(points[first])]


def covered(points: Floats, by: Floats) -> Bools:
    """Say which points [P, M] some point of `by` [Q, M] equals or dominates."""
    relaxed = points + margin(points)
    step = max(1, 1_000_000 // max(len(by), 1))
    pieces = np.split(relaxed, range(step, len(points), step))
    return np.concatenate([(by <= piece[:, None]).all(-1).any(-1) for piece in pieces])
