"""What one call of the annealing is told, and the memory that it works in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic.params import PenaltyParams, RecreateParams, RuinParams
from jaxvrp.model.objectives import KNOWN
from jaxvrp.routes.data import Data
from jaxvrp.routes.journal import Journal, new_journal
from jaxvrp.routes.proposal import Violations
from jaxvrp.routes.slack import Leeway
from jaxvrp.support.arrays import Floats, Ints
from jaxvrp.support.compiled import by_reference
from jaxvrp_kernels.cpu.places import WIDTH
from jaxvrp_kernels.cpu.tuples import rows_like


@by_reference
class Task(NamedTuple):
    steps: int
    cap: int  # on routes
    first_temperature: float
    last_temperature: float
    absence: float  # the price of leaving a required customer out
    absence_rise: float
    leeway: Leeway  # `STRICT` if no rule may be broken
    units: Violations  # the penalty weights that count as 1
    ruin: RuinParams
    recreate: RecreateParams
    penalties: PenaltyParams
    floor: int = -1  # unless negative, lower the cap with each feasible plan, down to this
    by_absences: bool = False  # accept steps by who is left out, whatever they cost
    ends_feasible: bool = False  # go back to the best feasible plan rather than end on another
    allowance: float = 0.0  # by which a proposal may be dearer than the temperature lets pass


@by_reference
class Chain(NamedTuple):
    """One annealing chain's own arrays."""

    absences: Ints  # [N + 1]; the steps for which each customer was left out
    tour: Ints  # [2N]; where it stands, perhaps infeasible
    best: Ints  # [2N]; the best feasible plan of this call, if any
    penalty_weights: Floats  # [1, 4]; `Violations`
    # A chain with room for these takes up its tour and stays there. It only proposes the plans that
    # it would go to, for the kernels to judge.
    proposals: Ints = np.zeros((0, 0), np.int32)  # [K, 2N]
    terms: Floats = np.zeros((0, 0))  # [K, 3]; their `Terms`


class Terms(NamedTuple):
    feasible: float
    price: float
    spare: float  # by how much more the step could have raised the price, at its temperature


class Offer(NamedTuple):
    """What a fleet's route asks of the customer whose turn it is, wherever that goes in it."""

    turn: float
    kind: float  # its own, or a twin with more room
    price: float  # of the route as it stands, with its penalties
    least: float  # that the customer adds beside its detour
    overload: float


OFFER = Offer(0.0, 0.0, 0.0, 0.0, 0.0)


@by_reference
class Workspace(NamedTuple):
    """Working memory beyond `Scratch`."""

    journal: Journal
    absent: Ints  # [N + 1]; left out of the accepted plan: the required, then those on offer
    pending: Ints  # [2N + 1]; customers that are to be placed
    keys: Floats  # [N]
    ranks: Ints  # of places
    offers: Floats  # by head
    turn: Ints  # [1]
    figures: Floats  # by objective


def new_workspace(data: Data) -> Workspace:
    customers = data.customers
    nodes = (2 * customers + 5 + 2 * WIDTH) * (data.fleet is not None)
    return Workspace(
        new_journal(data),
        np.zeros(customers + 1, np.uint32),
        np.zeros(2 * customers + 1, np.uint32),
        np.zeros(customers),
        np.zeros(nodes, np.int64),
        rows_like(nodes, OFFER),
        np.zeros(1, np.int64),
        np.zeros(len(KNOWN) + (0 if data.followed is None else data.followed.rules.costs)),
    )
