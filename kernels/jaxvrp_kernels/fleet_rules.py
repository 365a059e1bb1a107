"""A real fleet's routes and objectives, from the `resources`, for both forms of its kernels."""

from __future__ import annotations

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels import rules
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.resources import load, time, vehicle
from jaxvrp_kernels.resources.load import LoadSegment
from jaxvrp_kernels.resources.vehicle import Excess, Segment, Vehicle
from jaxvrp_kernels.rules import READY, SERVICE, add_excess, of_node
from jaxvrp_kernels.scalar import ROW, Number, cell, entry, larger, rule, smaller, where

TIME_OUT, LENGTH_OUT, TIME_HOME, LENGTH_HOME = range(ROW)
PRIZE, OPTIONAL, COLLECTS, DEADLINE = range(ROW)


class FleetTables(NamedTuple):
    """A `Problem` with a fleet, laid out for lookups. Shape letters: K kinds, D loads."""

    base: rules.Data
    kinds: int
    loads: int
    kind_rows: Array  # [K vehicle.COLUMNS]
    legs: Array  # [K (N + 1) 4]
    skilled: Array  # [K (N + 1)]
    capacity: Array  # [K D]
    delivery: Array  # [(N + 1) D]
    pickup: Array  # the same
    node_rows: Array  # [4 (N + 1)]


@rule
def data_of(soft: bool, tables: tuple[Array, ...]) -> FleetTables:
    kinds = len(tables[5]) // vehicle.COLUMNS
    return FleetTables(rules.data_of(soft, tables[:5]), kinds, len(tables[8]) // kinds, *tables[5:])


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
def vehicle_of(data: FleetTables, kind: Number) -> Vehicle:
    return vehicle.from_table(data.kind_rows, kind)


class Way(NamedTuple):
    """An arc. A forbidden one is counted and takes no time, so that all sums stay finite."""

    travel: Number
    length: Number
    forbidden: Number


@rule
def way_of(travel: Number, length: Number) -> Way:
    closed = length == math.inf
    return Way(where(closed, 0.0, travel), where(closed, 0.0, length), where(closed, 1.0, 0.0))


@rule
def way_out(data: FleetTables, kind: Number, customer: Number) -> Way:
    row = kind * data.base.nodes + customer
    return way_of(cell(data.legs, row, TIME_OUT), cell(data.legs, row, LENGTH_OUT))


@rule
def way_home(data: FleetTables, kind: Number, customer: Number) -> Way:
    row = kind * data.base.nodes + customer
    return way_of(cell(data.legs, row, TIME_HOME), cell(data.legs, row, LENGTH_HOME))


@rule
def way_between(data: FleetTables, origin: Number, target: Number) -> Way:
    arc = rules.drive(data.base, rules.no_segment(), rules.arc_between(data.base, origin, target))
    return way_of(arc.busy, arc.length)


@rule
def drive(segment: Segment, way: Way) -> Segment:
    return vehicle.advance(segment, way.travel, way.length)


@rule
def visit(data: FleetTables, customer: Number) -> Segment:
    service = of_node(data.base, customer, SERVICE)
    if data.base.soft:
        return vehicle.visit(-math.inf, math.inf, service)
    ready, due = of_node(data.base, customer, READY), cell(data.node_rows, customer, DEADLINE)
    return vehicle.visit(ready, due, service)


@rule
def finish(own: Vehicle, served: Segment, home: Way) -> Segment:
    """Take a vehicle from its last customer to its end."""
    return vehicle.join(drive(served, home), vehicle.end(own))


@rule
def load_of(data: FleetTables, customer: Number, which: Number) -> LoadSegment:
    index = customer * data.loads + which
    return load.visit(entry(data.delivery, index), entry(data.pickup, index))


@rule
def overload(data: FleetTables, kind: Number, carried: LoadSegment, which: Number) -> Number:
    capacity = entry(data.capacity, kind * data.loads + which)
    return add_excess(0.0, load.overload(load.peak(carried), capacity))


class FleetVisitTotals(NamedTuple):
    """Sums over customers."""

    waiting: Number = 0.0
    delay: Number = 0.0
    window_deviation: Number = 0.0
    missed_windows: Number = 0.0
    lateness: Number = 0.0
    unskilled: Number = 0.0
    out_of_order: Number = 0.0
    forbidden: Number = 0.0  # arcs that lead to them


class FleetRouteTotals(NamedTuple):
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
    forbidden_returns: Number = 0.0


@rule
def add_visit(
    data: FleetTables,
    totals: FleetVisitTotals,
    kind: Number,
    previous: Number,
    customer: Number,
    forbidden: Number,
    arrival: Number,
) -> FleetVisitTotals:
    """`previous` is 0 at a route's start, and `forbidden` is that of the way from there."""
    windows = rules.VisitTotals(totals[0], totals[1], totals[2], totals[3])
    waiting, delay, deviation, missed = rules.add_visit(data.base, windows, customer, arrival)
    collects = cell(data.node_rows, customer, COLLECTS)
    misplaced = where(previous > 0, cell(data.node_rows, previous, COLLECTS) - collects, collects)
    return FleetVisitTotals(
        waiting,
        delay,
        deviation,
        missed,
        add_excess(totals.lateness, time.lateness(arrival, visit(data, customer).time.latest)),
        totals.unskilled + (1.0 - entry(data.skilled, kind * data.base.nodes + customer)),
        totals.out_of_order + larger(misplaced, 0.0),
        totals.forbidden + forbidden,
    )


@rule
def add_route(
    totals: FleetRouteTotals, own: Vehicle, route: Segment, home: Way, overloaded: Number
) -> FleetRouteTotals:
    lasts = vehicle.duration(own, route)
    return FleetRouteTotals(
        totals.routes + 1.0,
        totals.distance + route.length,
        totals.duration + lasts,
        larger(totals.makespan, lasts),
        larger(totals.longest, route.length),
        smaller(route.length, totals.shortest),
        totals.cost + vehicle.cost(own, route.length, lasts),
        totals.overload + overloaded,
        add_excess(totals.late_return, time.lateness(route.time.clock, own.closes)),
        totals.forbidden_returns + home.forbidden,
    )


@rule
def no_visits() -> FleetVisitTotals:
    return FleetVisitTotals(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@rule
def no_routes() -> FleetRouteTotals:
    return FleetRouteTotals(0.0, 0.0, 0.0, 0.0, 0.0, math.inf, 0.0, 0.0, 0.0, 0.0)


@rule
def visit_faults(visits: FleetVisitTotals) -> Number:
    return visits.lateness + visits.unskilled + visits.out_of_order + visits.forbidden


@rule
def route_faults(route: FleetRouteTotals, over: Excess) -> Number:
    faults = route.overload + route.late_return + route.forbidden_returns
    for excess in over:
        faults = add_excess(faults, excess)
    return faults


class Coverage(NamedTuple):
    """Whom a plan serves, and with how many vehicles."""

    missing: Number
    unserved: Number
    lost_prizes: Number
    repeated: Number
    extra_vehicles: Number  # beyond the kinds' counts
