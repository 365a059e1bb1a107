"""One load on board: a delivery rides to its customer, and a pickup from there to the end."""

from __future__ import annotations

from typing import NamedTuple

from jaxvrp_kernels.scalar import Number, larger, rule


class LoadSegment(NamedTuple):
    """A stretch of a route, which is begun with `delivered` on board."""

    delivered: Number
    gained: Number  # pickups less deliveries
    rise: Number  # the most that has been gained at any point


@rule
def visit(delivery: Number, pickup: Number) -> LoadSegment:
    gained = pickup - delivery
    return LoadSegment(delivery, gained, larger(gained, 0.0))


@rule
def join(first: LoadSegment, second: LoadSegment) -> LoadSegment:
    rise = larger(first.rise, first.gained + second.rise)
    return LoadSegment(first.delivered + second.delivered, first.gained + second.gained, rise)


@rule
def peak(route: LoadSegment) -> Number:
    return route.delivered + route.rise


@rule
def overload(carried: Number, capacity: Number) -> Number:
    """It is negative where there is room to spare."""
    return carried - capacity
