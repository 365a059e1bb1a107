"""Capacity and time windows on the host. Operators ask here, and compare no loads or times.

In relaxed data a vehicle that is late goes back in time to the due time, so that lateness does
not spread along the route and stays O(1) to price (time warp; Nagata, Braysy and Dullaert 2010).
"""

from __future__ import annotations

from typing import NamedTuple

from jaxvrp.routes.data import ProblemData
from jaxvrp.support.compiled import inlined


class Visit(NamedTuple):
    """What a customer asks of a route."""

    demand: float
    ready: float
    due: float
    service: float


class Slack(NamedTuple):
    """What a route allows between two of its stops."""

    departure: float  # from the first
    latest: float  # arrival at the second that keeps the rest of the route on time
    room: float  # capacity left on the route


class Tolls(NamedTuple):
    """What a unit of each violation costs, where the data is relaxed."""

    overload: float
    warp: float


@inlined
def visit_of(data: ProblemData, customer: int) -> Visit:
    return Visit(
        data.demand[customer], data.ready[customer], data.due[customer], data.service[customer]
    )


@inlined
def departure_from(visit: Visit, arrival: float) -> float:
    return max(arrival, visit.ready) + visit.service


@inlined
def latest_arrival(visit: Visit, onward: float, latest: float) -> float:
    """Return how late a customer may be reached, given the `latest` arrival at the next stop."""
    return min(latest - (onward + visit.service), visit.due)


@inlined
def in_window(visit: Visit, arrival: float) -> bool:
    return arrival <= visit.due


@inlined
def reaches(departure: float, travel: float, latest: float) -> bool:
    return departure + travel <= latest


@inlined
def has_room(room: float, load: float) -> bool:
    return room >= load


@inlined
def overload(data: ProblemData, room: float) -> float:
    return max(data.margin - room, 0.0)


@inlined
def added_overload(data: ProblemData, room: float, load: float) -> float:
    return overload(data, room - load) - overload(data, room)


@inlined
def warp(data: ProblemData, arrival: float, latest: float) -> float:
    return max(arrival - (latest - data.leeway), 0.0)


@inlined
def added_warp(
    data: ProblemData, slack: Slack, visit: Visit, there: float, onward: float, direct: float
) -> float:
    """Return what a customer adds to a route's warp, between two stops that are `direct` apart."""
    arrival = slack.departure + there
    own = warp(data, arrival, visit.due)
    later = warp(data, departure_from(visit, arrival) - own + onward, slack.latest)
    return own + later - warp(data, slack.departure + direct, slack.latest)


@inlined
def warped_departure(data: ProblemData, visit: Visit, arrival: float) -> float:
    return departure_from(visit, min(arrival, visit.due - data.leeway))


@inlined
def warped_latest(data: ProblemData, visit: Visit, onward: float, latest: float) -> float:
    return max(latest_arrival(visit, onward, latest), visit.ready + data.leeway)


@inlined
def charge(tolls: Tolls, overload: float, warp: float) -> float:
    return tolls.overload * overload + tolls.warp * warp


@inlined
def allows(slack: Slack, travel: float, load: float) -> bool:
    """Say whether the route may take `travel` between the two stops, and carry `load` more."""
    return has_room(slack.room, load) & reaches(slack.departure, travel, slack.latest)


@inlined
def admits(slack: Slack, visit: Visit, there: float, onward: float) -> bool:
    """Say whether a customer fits between the two stops, at these travel times from and to them."""
    arrival = slack.departure + there
    after = Slack(departure_from(visit, arrival), slack.latest, slack.room)
    return in_window(visit, arrival) & allows(after, onward, visit.demand)
