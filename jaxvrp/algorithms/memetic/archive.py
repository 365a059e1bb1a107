"""Keeping the plans met during annealing that would enter the front."""

from __future__ import annotations

from typing import NamedTuple

from jaxvrp.model.pareto import TOLERANCE
from jaxvrp.routes.data import Network
from jaxvrp.routes.linked import Routes, store
from jaxvrp.support.arrays import Floats, Ints, Keys
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import inlined, step


class Harvest(NamedTuple):
    columns: Ints  # [M]; where each objective is among the measured figures
    points: Floats  # [F + front, M]; of the finds, infinite while there is none, then of the front
    tours: Ints  # [F, 2N]; the finds
    recent: Ints  # [1]; the point that covered the last plan, and so probably the next


@inlined
def is_new(harvest: Harvest, values: Floats) -> bool:
    count, start = len(harvest.points), harvest.recent[0]
    for offset in range(count):
        index, covers = start + offset - (start + offset >= count) * count, True
        for objective in range(len(harvest.columns)):
            value = values[harvest.columns[objective]]
            covers &= harvest.points[index, objective] <= value + TOLERANCE * value
        if covers:
            harvest.recent[0] = index
            return False
    return True


@step
def keep(network: Network, harvest: Harvest, routes: Routes, rng: Keys, values: Floats) -> None:
    """Store a plan in the place of a find that it dominates, or a free one, or else any."""
    slot = below(rng, len(harvest.tours))
    for index in range(len(harvest.tours) - 1, -1, -1):
        dominates = True
        for objective in range(len(harvest.columns)):
            dominates &= values[harvest.columns[objective]] <= harvest.points[index, objective]
        if dominates:
            slot = index
    for objective in range(len(harvest.columns)):
        harvest.points[slot, objective] = values[harvest.columns[objective]]
    store(network, routes, harvest.tours[slot])
