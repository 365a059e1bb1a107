"""What one call of the annealing is told, and the memory that it works in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.routes.journal import Journal, new_journal
from jaxvrp.support.arrays import Floats, Ints


class Task(NamedTuple):
    steps: int
    cap: int  # on routes
    floor: int  # if below the cap, squeeze routes out down to this many
    first_temperature: float
    last_temperature: float
    penalty: float  # for leaving a customer out
    removed: float  # customers in a step, on average
    longest: float  # string
    rise: float = 0.002  # of a customer's penalty, for each step that it was left out
    toll_rise: float = 1.001  # factor on a toll, for each step with its violation
    toll_fall: float = 0.999  # and for each without
    by_absences: bool = False  # accept steps by who is left out, whatever they cost
    ends_whole: bool = False  # go back to the best whole plan rather than end on another


class Lane(NamedTuple):
    """One annealing chain's own arrays."""

    weights: Floats  # by objective
    absences: Ints  # [N + 1]
    tour: Ints  # [2N]; where it stands, perhaps with customers left out
    best: Ints  # [2N]; the best whole plan of this call, if any
    tolls: Floats  # [2]; see `Tolls`


class Buffers(NamedTuple):
    """Working memory beyond `Scratch`."""

    journal: Journal
    absent: Ints  # [N]; left out of the accepted plan
    pending: Ints  # [2N + 1]
    candidates: Ints  # routes that are worth trying for a customer
    keys: Floats  # [N]
    route_sums: Floats  # [routes, 4]
    figures: Floats  # of the candidate
    accepted_figures: Floats


def new_buffers(customers: int) -> Buffers:
    absent, pending = (np.zeros(size, np.uint32) for size in (customers + 1, 2 * customers + 1))
    candidates, keys = np.zeros(customers + 3, np.uint32), np.zeros(customers)
    sums, figures = np.zeros((customers + 3, 4)), np.zeros((2, costs.FIGURES))
    return Buffers(new_journal(customers), absent, pending, candidates, keys, sums, *figures)
