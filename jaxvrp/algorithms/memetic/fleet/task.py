"""What one call of a fleet's annealing is told, and the memory that it works in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic.fleet.aim import ACCOUNT, TOLLS
from jaxvrp.model.objectives import KNOWN
from jaxvrp.routes.fleet.data import FleetData, Records
from jaxvrp.routes.fleet.linked import SPARE_HEADS, FleetRoutes, list_tail
from jaxvrp.support.arrays import Bools, Floats, Ints
from jaxvrp.support.compiled import inlined

SAVED = np.dtype(
    [(name, np.int64) for name in ("head", "kind", "first", "last")]
    + [(name, np.float64) for name in ("price", "broken")]
)
OFFER = np.dtype(
    [(name, np.int64) for name in ("turn", "kind")]
    + [(name, np.float64) for name in ("least", "rate", "overload")]
)


class Task(NamedTuple):
    steps: int
    first_temperature: float
    last_temperature: float
    removed: float  # customers in a step, on average
    longest: float  # string
    leniency: float  # share of the routes that may break a rule before its toll rises
    units: Floats  # [TOLLS]; the tolls at which a typical fault costs a typical arc
    neighbours: Ints  # [N + 1, K]; each customer itself, then the nearest others
    companions: Ints  # likewise, those that go well before or after it
    twins: Ints  # [K, K]; for each kind, the others with its depots, hours and skills, then -1


class Buffers(NamedTuple):
    accounts: Records  # by head
    saved: Records  # of `SAVED`: the routes that this step changes, as they were
    saved_customers: Ints
    is_saved: Bools  # by head
    counts: Ints  # [2]; of saved routes, and of insertions tried
    offers: Records  # of `OFFER`, by head: what a route asks for the customer whose turn it is
    pending: Ints  # customers that are to be placed
    lists: Ints  # [2, N]
    places: Ints
    keys: Floats
    figures: Floats
    faulty: Floats  # [TOLLS]; routes


def new_buffers(data: FleetData, task: Task) -> Buffers:
    nodes, size = 2 * data.customers + 1 + SPARE_HEADS, data.customers + 1
    return Buffers(
        accounts=np.zeros(nodes, ACCOUNT),
        saved=np.zeros(size + SPARE_HEADS, SAVED),
        saved_customers=np.zeros(size, np.int32),
        is_saved=np.zeros(nodes, bool),
        counts=np.zeros(2, np.int64),
        offers=np.zeros(nodes, OFFER),
        pending=np.zeros(size, np.int32),
        lists=np.zeros((2, size), np.int32),
        places=np.zeros(3 * nodes + 2 * task.companions.shape[1], np.uint32),
        keys=np.zeros(size),
        figures=np.zeros(len(KNOWN)),
        faulty=np.zeros(TOLLS),
    )


@inlined
def save(routes: FleetRoutes, buffers: Buffers, head: int) -> None:
    """Remember a route before a step first changes it."""
    if not buffers.is_saved[head]:
        count, account = buffers.counts[0], buffers.accounts[head]
        saved, first = buffers.saved[count], buffers.saved[count - 1].last if count else 0
        saved.head, saved.kind, saved.first = head, routes.kind[head], first
        saved.last = list_tail(routes, head, buffers.saved_customers, first)
        saved.price, saved.broken = account.price, account.broken
        buffers.is_saved[head], buffers.counts[0] = True, count + 1
