"""What can be said of an instance without searching."""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.model.instance import Instance, label
from jaxvrp.model.roads import roads_of
from jaxvrp.support.arrays import Bools, Floats
from jaxvrp.support.errors import InputError, NoPlanError

SLACK = 1e-6  # the kernels' own: a rule counts as broken only beyond this
MOST_NAMED = 20  # customers in a message


def hard_windows(instance: Instance) -> tuple[Floats, Floats]:
    """Return the windows that must be kept. The depot's ends when vehicles must be back."""
    ready, due = instance.ready.copy(), instance.due.copy()
    if instance.time_windows == "soft":
        ready[1:], due[1:] = ready[0], np.inf
    due[0] = min(due[0], ready[0] + roads_of(instance).max_duration)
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


def stranded(instance: Instance) -> Bools:
    """Mark the nodes that a route of their own cannot serve."""
    (ready, due), travel = hard_windows(instance), roads_of(instance).travel_time
    arrival = ready[0] + travel[0]
    back = np.maximum(arrival, ready) + instance.service + travel[:, 0]
    return (arrival > due + SLACK) | (back > due[0] + SLACK)


def quickest_returns(travel: Floats, service: Floats) -> Floats:
    """Return the least time from leaving each node to the depot, by way of any others."""
    return earliest_arrivals(
        travel.T, np.zeros_like(service), np.full_like(service, np.inf), service
    )


def check_reachable(instance: Instance) -> None:
    """Refuse an instance with customers whom no route can serve."""
    if not stranded(instance).any():
        return
    (ready, due), roads, service = hard_windows(instance), roads_of(instance), instance.service
    arrival = earliest_arrivals(roads.travel_time, ready, due, service)
    home = quickest_returns(roads.travel_time, service)
    back = np.maximum(arrival, ready) + service + home
    late, cut_off = (
        arrival > due + SLACK,
        np.maximum(arrival - ready[0], home) >= roads.forbidden_time,
    )

    def fault(node: int) -> str:
        if cut_off[node]:
            return "cannot be served without a forbidden arc"
        if late[node]:
            return (
                f"cannot be reached in time: the earliest arrival is {arrival[node]:.10g} but its "
                f"due time is {due[node]:.10g}"
            )
        rule = "the depot closes" if due[0] == instance.due[0] else "the duration limit ends"
        return (
            f"cannot be served: a vehicle is back at {back[node]:.10g} at the earliest, but "
            f"{rule} at {due[0]:.10g}"
        )

    nodes = 1 + np.flatnonzero((late | (back > due[0] + SLACK))[1:])
    if not len(nodes):
        return
    parts = [f"{label(instance, node)} {fault(node)}" for node in nodes[:3].tolist()]
    if others := [label(instance, node) for node in nodes[3:MOST_NAMED].tolist()]:
        more = f" and {len(nodes) - MOST_NAMED:,} more" * (len(nodes) > MOST_NAMED)
        parts.append(f"nor can {', '.join(others)}{more}")
    if (late & ~cut_off)[nodes].any():
        parts.append("widen the window or use --time-windows soft")
    raise InputError("; ".join([*parts, *unit_hints(instance)]))


def unit_hints(instance: Instance) -> list[str]:
    """Times that are out of reach are often in another unit than was taken."""
    closes = instance.due[np.isfinite(instance.due)]
    if instance.speed and not instance.clock_times and len(closes) and closes.max() <= 24:
        return ["times were taken as minutes, so if they are hours, give --time-unit h"]
    if instance.clock_times and not instance.speed and np.median(instance.travel_time[0]) > 120:
        return ["if the durations are seconds, give --duration-unit s"]
    return []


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
