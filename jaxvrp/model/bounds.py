"""What can be said of an instance without searching."""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.model.instance import Instance, closing_time, label
from jaxvrp.support.arrays import Floats
from jaxvrp.support.errors import InputError, NoPlanError

SLACK = 1e-6  # the kernels' own: a rule counts as broken only beyond this


def hard_windows(instance: Instance) -> tuple[Floats, Floats]:
    """Return the windows that must be kept. The depot's ends when vehicles must be back."""
    ready, due = instance.ready.copy(), instance.due.copy()
    if instance.time_windows == "soft":
        ready[1:], due[1:] = ready[0], np.inf
    due[0] = closing_time(instance)
    return ready, due


def earliest_arrivals(travel: Floats, ready: Floats, due: Floats, service: Floats) -> Floats:
    """Dijkstra from the depot. Without the triangle inequality, a detour can be the faster way."""
    arrival = ready[0] + travel[0]
    settled = np.arange(len(arrival)) == 0
    for _ in range(len(arrival) - 1):
        node = int(np.argmin(np.where(settled, np.inf, arrival)))
        settled[node] = True
        if arrival[node] <= due[node] + SLACK:
            leaves = max(arrival[node], ready[node]) + service[node]
            arrival = np.minimum(arrival, leaves + travel[node])
    return arrival


def check_reachable(instance: Instance) -> None:
    """Refuse an instance with a customer whom no route can serve."""
    ready, due = hard_windows(instance)
    travel, service = instance.travel_time, instance.service
    arrival, home = ready[0] + travel[0], travel[:, 0]
    back = np.maximum(arrival, ready) + service + home
    if (arrival <= due + SLACK).all() and (back <= due[0] + SLACK).all():
        return
    arrival = earliest_arrivals(travel, ready, due, service)
    home = earliest_arrivals(travel.T, np.zeros_like(ready), np.full_like(due, np.inf), service)
    back = np.maximum(arrival, ready) + service + home
    for node in range(1, len(arrival)):
        if arrival[node] > due[node] + SLACK:
            raise InputError(
                f"{label(instance, node)} cannot be reached in time: the earliest arrival is "
                f"{arrival[node]:.10g} but its due time is {due[node]:.10g}; widen its window or "
                "use --time-windows soft"
            )
        if back[node] > due[0] + SLACK:
            rule = "the depot closes" if due[0] == instance.due[0] else "the duration limit ends"
            raise InputError(
                f"{label(instance, node)} cannot be served: a vehicle is back at "
                f"{back[node]:.10g} at the earliest, but {rule} at {due[0]:.10g}"
            )


def fewest_routes(instance: Instance) -> int:
    """Return a lower bound on the routes, from the loads alone."""
    capacity = instance.capacity + SLACK
    by_total = math.ceil(instance.demand.sum() / capacity - 1e-9)
    return max(1, by_total, int((instance.demand > capacity / 2).sum()))


def longest_route(instance: Instance) -> int:
    """Return an upper bound on the customers in one route."""
    loads = np.cumsum(np.sort(instance.demand[1:]))
    return max(1, int((loads <= instance.capacity * (1 + 1e-9) + SLACK).sum()))


def fleet_message(needed: int, allowed: int) -> str:
    verb = "is" if allowed == 1 else "are"
    return f"{needed} vehicles are needed and {allowed} {verb} allowed; raise --vehicles"


def check_solvable(instance: Instance) -> None:
    check_reachable(instance)
    needed = fewest_routes(instance)
    if instance.vehicles is not None and needed > instance.vehicles:
        raise NoPlanError(f"to carry the load, {fleet_message(needed, instance.vehicles)}")
