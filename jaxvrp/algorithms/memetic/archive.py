"""Keeping the plans met during annealing that would enter the front."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.model.pareto import TOLERANCE
from jaxvrp.routes.editing import store
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import inlined, step


class Archive(NamedTuple):
    columns: Ints  # [M]; where each objective is among the measured figures
    points: Floats  # [F + front, M]; of the finds, infinite while there is none, then of the front
    tours: Ints  # [F, 2N]; the finds
    recent: Ints  # [1]; the point that covered the last plan, and so probably the next


def closed_archive() -> Archive:
    """Return an archive that takes no plan."""
    first = np.zeros(1, np.int64)
    return Archive(first, np.full((1, 1), -np.inf), np.zeros((1, 1), np.int32), first.copy())


@inlined
def is_new(archive: Archive, values: Floats) -> bool:
    count, start = len(archive.points), archive.recent[0]
    for offset in range(count):
        index, covers = start + offset - (start + offset >= count) * count, True
        for objective in range(len(archive.columns)):
            value = values[archive.columns[objective]]
            covers &= archive.points[index, objective] <= value + TOLERANCE * value
        if covers:
            archive.recent[0] = index
            return False
    return True


@step
def keep(data: Any, archive: Archive, routes: Any, rng: Keys, values: Floats) -> None:
    """Store a plan in the place of a find that it dominates, or a free one, or else any."""
    slot = below(rng, len(archive.tours))
    for index in range(len(archive.tours) - 1, -1, -1):
        dominates = True
        for objective in range(len(archive.columns)):
            dominates &= values[archive.columns[objective]] <= archive.points[index, objective]
        if dominates:
            slot = index
    for objective in range(len(archive.columns)):
        archive.points[slot, objective] = values[archive.columns[objective]]
    store(data, routes, archive.tours[slot])
