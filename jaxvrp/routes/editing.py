"""The edits that operators make, for plain routes and a fleet's alike.

Numba picks the function by the type of the data, so a plain search loads no code for fleets.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from jaxvrp.routes import insertion, linked
from jaxvrp.routes.data import ProblemData
from jaxvrp.routes.linked import Routes, heads
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import INLINED, int64, step


def either(plain: Any) -> Callable[..., Any]:
    """Stand for a function of `routes`, or the one of that module and name in `routes.fleet`."""

    def stand_in(*arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {plain.__name__}")

    def choose(*arguments: Any) -> Any:
        chosen = plain
        if arguments[0].instance_class is not ProblemData:
            module = importlib.import_module(plain.__module__.replace(".routes.", ".routes.fleet."))
            chosen = getattr(module, plain.__name__)

        def call(*arguments: Any) -> Any:
            return chosen(*arguments)

        return call

    overload(stand_in, jit_options=INLINED)(choose)
    return stand_in


load, store, is_feasible = map(either, (linked.load, linked.store, linked.is_feasible))
insert, remove_string = map(either, (linked.insert, linked.remove_string))
empty_route, insert_or_open = map(either, (linked.empty_route, insertion.insert_or_open))
detour, fits = map(either, (insertion.detour, insertion.fits))
cheapest_insertion = either(insertion.cheapest_insertion)


@step
def cheapest_in_route(data: ProblemData, routes: Routes, head: int, customer: int) -> int:
    place, least, node = 0, np.inf, head
    for _ in range(routes.size[head] + 1):
        cost = detour(data, routes, node, customer)
        if cost < least and fits(data, routes, node, customer):
            place, least = node, cost
        node = int64(routes.next[node])
    return place


@step
def first_other_route(data: ProblemData, routes: Routes, own: int, customer: int) -> int:
    """Return the cheapest place in the first route, other than `own`, that has one."""
    for head in heads(data, routes):
        if head != own and routes.size[head] > 0:
            place = cheapest_in_route(data, routes, head, customer)
            if place:
                return place
    return 0


@step
def random_insertion(data: ProblemData, routes: Routes, rng: Keys, customer: int) -> int:
    place = seen = 0
    for node in range(1, routes.end[0]):
        head = routes.route[node]
        if head and routes.size[head] and fits(data, routes, node, customer):
            seen += 1
            if below(rng, seen) == 0:
                place = node
    return place


@step
def insert_cheapest(data: ProblemData, routes: Routes, customers: Ints, opens_early: bool) -> None:
    """Insert customers in order, each at its cheapest place or else in a new route.

    If `opens_early`, a detour longer than the way from the depot also opens a route.
    """
    for index in range(len(customers)):
        customer = int64(customers[index])
        place = cheapest_insertion(data, routes, customer)
        if (
            opens_early
            and place
            and detour(data, routes, place, customer) > data.distance[0, customer]
        ):
            place = 0
        insert_or_open(data, routes, place, customer)
