"""Distances from positions, and the roundings."""

from __future__ import annotations

import numpy as np

from jaxvrp.support.arrays import Floats, aligned_zeros

ROUNDINGS = ("exact", "nearest", "dimacs", "milli")
EARTH_RADIUS_KM = 6371.0088


def rounded(lengths: Floats, rounding: str) -> Floats:
    if rounding == "nearest":
        return np.floor(lengths + 0.5)
    if rounding == "dimacs":
        return np.floor(10 * lengths) / 10
    if rounding == "milli":
        return np.round(1000 * lengths) / 1000
    return lengths


def straight_line(origin: Floats, targets: Floats) -> Floats:
    return np.hypot(*(targets - origin).T)


def great_circle(origin: Floats, targets: Floats) -> Floats:
    """Return kilometres between (longitude, latitude) positions in degrees."""
    across, up = np.sin(np.radians(np.abs(targets - origin)) / 2).T ** 2
    haversine = up + np.cos(np.radians(origin[1])) * np.cos(np.radians(targets[:, 1])) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def distance_matrix(coordinates: Floats, geographic: bool, rounding: str) -> Floats:
    """Fill the matrix row by row, so that it is the only large array."""
    measure = great_circle if geographic else straight_line
    matrix = aligned_zeros((len(coordinates),) * 2, float)
    for row, origin in zip(matrix, coordinates, strict=True):
        row[:] = rounded(measure(origin, coordinates), rounding)
    return matrix
