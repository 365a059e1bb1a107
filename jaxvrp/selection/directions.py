"""Directions that are spread evenly over the objectives."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from jaxvrp.support.arrays import Floats


def directions(most: int, objectives: int) -> Floats:
    """Return Das and Dennis' finest lattice [D, M] on the simplex with at most so many points."""
    parts = 1
    while objectives > 1 and math.comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    slots = parts + objectives - 1
    cuts = np.array([(-1, *own, slots) for own in combinations(range(slots), objectives - 1)])
    return (np.diff(cuts)[:most] - 1) / parts
