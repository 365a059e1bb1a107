"""A real fleet's rules and objectives, stated once for both forms of its kernels.

Each resource is a stretch of a route with an associative `join`, so that one statement serves a
loop and a parallel scan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels import rules
from jaxvrp_kernels.problem import KIND_COLUMNS, Problem
from jaxvrp_kernels.rules import READY, SERVICE, add_excess, of_node
from jaxvrp_kernels.scalar import ROW, Number, cell, entry, larger, rule, smaller, where

COUNT, OPENS, LAST_DEPARTURE, CLOSES, MAX_DURATION, MAX_DISTANCE, MAX_STOPS = range(7)
FIXED_COST, DISTANCE_COST, TIME_COST = range(7, KIND_COLUMNS)
TIME_OUT, LENGTH_OUT, TIME_HOME, LENGTH_HOME = range(ROW)
PRIZE, OPTIONAL, COLLECTS, DEADLINE = range(ROW)


class FleetData(NamedTuple):
    """A `Problem` with a fleet, laid out for lookups. Shape letters: K kinds, D loads."""

    base: rules.Data
    kinds: int
    loads: int
    kind_rows: Array  # [K KIND_COLUMNS]
    legs: Array  # [K (N + 1) 4]
    skilled: Array  # [K (N + 1)]
    capacity: Array  # [K D]
    delivery: Array  # [(N + 1) D]
    pickup: Array  # the same
    node_rows: Array  # [4 (N + 1)]


@rule
def data_of(soft: bool, tables: tuple[Array, ...]) -> FleetData:
    kinds = len(tables[5]) // KIND_COLUMNS
    return FleetData(rules.data_of(soft, tables[:5]), kinds, len(tables[8]) // kinds, *tables[5:])


def tables_of(problem: Problem) -> tuple[Array, ...]:
    if (fleet := problem.fleet) is None:
        raise ValueError("this kernel needs a problem with a fleet")
    base = rules.shared_tables(problem)
    fleet.check(len(problem.demand))
    columns = [fleet.prize, fleet.optional, fleet.collects, problem.due + fleet.max_delay]
    own = (fleet.kinds, fleet.legs, fleet.skilled, fleet.capacity, fleet.delivery, fleet.pickup)
    tables = (*own, jnp.stack(columns, axis=-1))
    return base + tuple(jnp.asarray(table, base[0].dtype).ravel() for table in tables)


@rule
def of_kind(data: FleetData, kind: Number, column: int) -> Number:
    return entry(data.kind_rows, kind * KIND_COLUMNS + column)


class Trip(NamedTuple):
    """A stretch of a route. Begun at time t, it ends at max(t + busy, clock)."""

    busy: Number  # driving and serving
    clock: Number
    latest: Number  # beginning with which its busy time alone breaks no deadline
    length: Number
    stops: Number
    forbidden: Number  # arcs


@rule
def join(first: Trip, second: Trip) -> Trip:
    return Trip(
        first.busy + second.busy,
        larger(first.clock + second.busy, second.clock),
        smaller(first.latest, second.latest - first.busy),
        first.length + second.length,
        first.stops + second.stops,
        first.forbidden + second.forbidden,
    )


@rule
def depart(data: FleetData, kind: Number) -> Trip:
    return Trip(0.0, of_kind(data, kind, OPENS), of_kind(data, kind, LAST_DEPARTURE), 0.0, 0.0, 0.0)


@rule
def leg(travel: Number, length: Number) -> Trip:
    """A forbidden arc is counted and takes no time, so that all sums stay finite."""
    closed = length == math.inf
    travel, length = where(closed, 0.0, travel), where(closed, 0.0, length)
    return Trip(travel, -math.inf, math.inf, length, 0.0, where(closed, 1.0, 0.0))


@rule
def leg_out(data: FleetData, kind: Number, customer: Number) -> Trip:
    row = kind * data.base.nodes + customer
    return leg(cell(data.legs, row, TIME_OUT), cell(data.legs, row, LENGTH_OUT))


@rule
def leg_home(data: FleetData, kind: Number, customer: Number) -> Trip:
    row = kind * data.base.nodes + customer
    return leg(cell(data.legs, row, TIME_HOME), cell(data.legs, row, LENGTH_HOME))


@rule
def leg_between(data: FleetData, origin: Number, target: Number) -> Trip:
    way = rules.drive(data.base, rules.no_segment(), rules.arc_between(data.base, origin, target))
    return leg(way.shift, way.length)


@rule
def visit(data: FleetData, customer: Number) -> Trip:
    service = of_node(data.base, customer, SERVICE)
    if data.base.soft:
        return Trip(service, -math.inf, math.inf, 0.0, 1.0, 0.0)
    done = of_node(data.base, customer, READY) + service
    return Trip(service, done, cell(data.node_rows, customer, DEADLINE), 0.0, 1.0, 0.0)


@rule
def finish(data: FleetData, kind: Number, served: Trip, customer: Number) -> Trip:
    """Take a vehicle from its last customer to its end."""
    back = join(served, leg_home(data, kind, customer))
    return join(back, Trip(0.0, -math.inf, of_kind(data, kind, CLOSES), 0.0, 0.0, 0.0))


@rule
def departure(data: FleetData, kind: Number, route: Trip) -> Number:
    """The earliest that gives the shortest duration."""
    return larger(smaller(route.latest, route.clock - route.busy), of_kind(data, kind, OPENS))


@rule
def duration(data: FleetData, kind: Number, route: Trip) -> Number:
    return route.clock - departure(data, kind, route)


@rule
def cost(data: FleetData, kind: Number, route: Trip) -> Number:
    driving = of_kind(data, kind, DISTANCE_COST) * route.length
    time = of_kind(data, kind, TIME_COST) * duration(data, kind, route)
    return of_kind(data, kind, FIXED_COST) + driving + time


class Load(NamedTuple):
    """One load over a stretch of a route, which is begun with `delivered` on board."""

    delivered: Number
    gained: Number  # pickups less deliveries
    rise: Number  # the most that has been gained at any point


@rule
def load_of(data: FleetData, customer: Number, load: Number) -> Load:
    delivered = entry(data.delivery, customer * data.loads + load)
    gained = entry(data.pickup, customer * data.loads + load) - delivered
    return Load(delivered, gained, larger(gained, 0.0))


@rule
def join_loads(first: Load, second: Load) -> Load:
    rise = larger(first.rise, first.gained + second.rise)
    return Load(first.delivered + second.delivered, first.gained + second.gained, rise)


@rule
def overload(data: FleetData, kind: Number, carried: Load, load: Number) -> Number:
    capacity = entry(data.capacity, kind * data.loads + load)
    return add_excess(0.0, carried.delivered + carried.rise - capacity)


class VisitTotals(NamedTuple):
    """Sums over customers."""

    waiting: Number = 0.0
    delay: Number = 0.0
    window_deviation: Number = 0.0
    missed_windows: Number = 0.0
    lateness: Number = 0.0
    unskilled: Number = 0.0
    out_of_order: Number = 0.0


class RouteTotals(NamedTuple):
    """Sums over routes, but for `rules.EXTREMES`."""

    routes: Number = 0.0
    distance: Number = 0.0
    duration: Number = 0.0
    makespan: Number = 0.0
    longest: Number = 0.0
    shortest: Number = math.inf
    cost: Number = 0.0
    overload: Number = 0.0
    late_return: Number = 0.0
    overtime: Number = 0.0
    overdistance: Number = 0.0
    extra_stops: Number = 0.0
    forbidden: Number = 0.0


@rule
def add_visit(
    data: FleetData,
    totals: VisitTotals,
    kind: Number,
    previous: Number,
    customer: Number,
    arrival: Number,
) -> VisitTotals:
    """`previous` is 0 at a route's start."""
    windows = rules.VisitTotals(totals[0], totals[1], totals[2], totals[3])
    waiting, delay, deviation, missed = rules.add_visit(data.base, windows, customer, arrival)
    collects = cell(data.node_rows, customer, COLLECTS)
    misplaced = where(previous > 0, cell(data.node_rows, previous, COLLECTS) - collects, collects)
    return VisitTotals(
        waiting,
        delay,
        deviation,
        missed,
        add_excess(totals.lateness, arrival - visit(data, customer).latest),
        totals.unskilled + (1.0 - entry(data.skilled, kind * data.base.nodes + customer)),
        totals.out_of_order + larger(misplaced, 0.0),
    )


@rule
def add_route(
    data: FleetData, totals: RouteTotals, kind: Number, route: Trip, overloaded: Number
) -> RouteTotals:
    time = duration(data, kind, route)
    return RouteTotals(
        totals.routes + 1.0,
        totals.distance + route.length,
        totals.duration + time,
        larger(totals.makespan, time),
        larger(totals.longest, route.length),
        smaller(route.length, totals.shortest),
        totals.cost + cost(data, kind, route),
        totals.overload + overloaded,
        add_excess(totals.late_return, route.clock - of_kind(data, kind, CLOSES)),
        add_excess(totals.overtime, time - of_kind(data, kind, MAX_DURATION)),
        add_excess(totals.overdistance, route.length - of_kind(data, kind, MAX_DISTANCE)),
        add_excess(totals.extra_stops, route.stops - of_kind(data, kind, MAX_STOPS)),
        totals.forbidden + route.forbidden,
    )


@rule
def no_visits() -> VisitTotals:
    return VisitTotals(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@rule
def no_routes() -> RouteTotals:
    return RouteTotals(0.0, 0.0, 0.0, 0.0, 0.0, math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@rule
def visit_faults(visits: VisitTotals) -> Number:
    return visits.lateness + visits.unskilled + visits.out_of_order


@rule
def route_faults(routes: RouteTotals) -> Number:
    limits = routes.overtime + routes.overdistance + routes.extra_stops
    return routes.overload + routes.late_return + limits + routes.forbidden


class Coverage(NamedTuple):
    """Whom a plan serves, and with how many vehicles."""

    missing: Number
    unserved: Number
    lost_prizes: Number
    repeated: Number
    extra_vehicles: Number  # beyond the kinds' counts
