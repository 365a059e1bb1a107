"""What a lane minimises: a price for each route, and one for each customer left out.

Broken rules are charged at tolls. Makespan, the longest route and imbalance are no sums over
routes, so a lane sets itself limits on a route instead, and overstepping those has a toll too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic.costs import CostData
from jaxvrp.algorithms.memetic.fleet.estimate import Noise, estimate
from jaxvrp.model.objectives import KNOWN
from jaxvrp.routes.fleet.data import FleetData, Records
from jaxvrp.routes.fleet.linked import FleetRoutes, tally_of
from jaxvrp.routes.fleet.rules import Tally, cost_of, faults_of, larger, smaller
from jaxvrp.routes.linked import heads
from jaxvrp.support.arrays import Floats
from jaxvrp.support.compiled import inlined, int64, step
from jaxvrp.support.limits import SLACK

ROUTES, DISTANCE, DURATION, MAKESPAN, IMBALANCE, WAITING, DEVIATION, MISSED = range(8)
CHANGE, COST, UNSERVED, DELAY, LONGEST, RISK, EXPECTED_DELAY, OVERTIME_RISK = range(8, len(KNOWN))
LOAD_TOLL, TIME_TOLL, DISTANCE_TOLL, LIMIT_TOLL = range(TOLLS := 4)
RATES = np.dtype([(name, np.float64) for name in ("fixed", "distance", "duration")])


class Visits(NamedTuple):
    """What only a walk along a route can tell."""

    delay: float
    deviation: float
    missed: float
    kept: float  # arcs of the old plan
    late: float  # customers, as expected over the scenarios
    expected_delay: float
    overtime: float  # its chance


ACCOUNT = np.dtype([(name, np.float64) for name in ("price", "walked", "broken", *Visits._fields)])


class Aim(NamedTuple):
    rates: Records  # [K] of `RATES`
    prices: Floats  # [sites]; of leaving an optional customer out
    waiting: float
    visits: Visits  # the weight of each
    walks: bool  # some objective needs the first four of the `Visits`
    makespan: float  # the limits
    longest: float
    shortest: float
    pace: float  # time for a unit of distance
    cap: int  # on routes
    steady: bool  # an insertion costs at least its detour and its overload
    windows: CostData
    noise: Noise


@inlined
def overstep(aim: Aim, tally: Tally) -> float:
    too_long = larger(tally.length - aim.longest, 0.0) + larger(aim.shortest - tally.length, 0.0)
    return too_long + larger(tally.duration - aim.makespan, 0.0) / aim.pace


@inlined
def price_of(data: FleetData, aim: Aim, tolls: Floats, kind: int, tally: Tally) -> float:
    """Price a route that is not empty, but for its `Visits`."""
    rates, faults = aim.rates[kind], faults_of(data, kind, tally)
    price = rates.fixed + rates.distance * tally.length + rates.duration * tally.duration
    price += aim.waiting * (tally.duration - tally.busy) + tolls[LIMIT_TOLL] * overstep(aim, tally)
    price += tolls[LOAD_TOLL] * faults.load + tolls[TIME_TOLL] * faults.time
    return price + tolls[DISTANCE_TOLL] * faults.distance


@step
def walk_windows(
    data: FleetData, windows: CostData, routes: FleetRoutes, after: int, added: int, clock: float
) -> tuple[float, float, float, float]:
    """Follow the route of a node from its departure, with a customer `added` there unless 0."""
    node = int64(routes.route[after])
    origin, previous = int64(routes.arcs[node].origin), int64(0)
    delay = deviation = missed = kept = 0.0
    while True:
        if added and node == after:
            customer, added = added, int64(0)
        else:
            customer = node = int64(routes.next[node])
        kept += windows.old_next[previous] == customer if previous else windows.old_first[customer]
        if not customer:
            return delay, deviation, missed, kept
        clock += data.travel[origin, customer]
        late, site = clock - windows.latest[customer], data.sites[customer]
        off = larger(windows.earliest[customer] - clock, late)
        if off > SLACK and site.ready == -np.inf:
            deviation, missed = deviation + off, missed + 1
        elif late > SLACK:
            delay += late
        clock = larger(smaller(clock, site.deadline), site.ready) + site.service
        origin = previous = customer


@inlined
def walk_route(
    data: FleetData, aim: Aim, routes: FleetRoutes, after: int, added: int, leaves: float
) -> Visits:
    planned, risks = (0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    if aim.walks:
        planned = walk_windows(data, aim.windows, routes, after, added, leaves)
    if aim.noise.active:
        risks = estimate(data, aim.noise, routes, after, added, leaves)
    return Visits(*(planned + risks))


@inlined
def price_of_visits(aim: Aim, visits: Visits) -> float:
    price = 0.0
    for index in range(len(visits)):
        price += aim.visits[index] * visits[index]
    return price


@inlined
def appraise(
    data: FleetData, aim: Aim, tolls: Floats, routes: FleetRoutes, head: int, account: Records
) -> None:
    """Bring a scheduled route's account up to date."""
    account.price = account.walked = account.broken = 0.0
    if routes.size[head]:
        kind, tally = int64(routes.kind[head]), tally_of(routes, head)
        if aim.walks or aim.noise.active:
            visits = walk_route(data, aim, routes, head, int64(0), tally.departure)
            account.delay, account.deviation, account.missed, account.kept = visits[:4]
            account.late, account.expected_delay, account.overtime = visits[4:]
            account.walked = price_of_visits(aim, visits)
        faults = faults_of(data, kind, tally)
        account.broken = faults.load + faults.time + faults.distance > 0
        account.price = price_of(data, aim, tolls, kind, tally) + account.walked


@inlined
def measure(
    data: FleetData, aim: Aim, routes: FleetRoutes, accounts: Records, figures: Floats
) -> None:
    """Write the routes' part of each objective."""
    figures[:], shortest, kept, stops = 0.0, np.inf, 0.0, 0.0
    for head in heads(data, routes):
        if routes.size[head]:
            tally, account = tally_of(routes, head), accounts[head]
            figures[ROUTES] += 1
            figures[DISTANCE] += tally.length
            figures[DURATION] += tally.duration
            figures[WAITING] += tally.duration - tally.busy
            figures[COST] += cost_of(data, int64(routes.kind[head]), tally)
            figures[DELAY] += account.delay
            figures[DEVIATION] += account.deviation
            figures[MISSED] += account.missed
            figures[RISK] += account.late
            figures[EXPECTED_DELAY] += account.expected_delay
            figures[OVERTIME_RISK] += account.overtime
            stops += tally.stops
            figures[MAKESPAN] = larger(figures[MAKESPAN], tally.duration)
            figures[LONGEST] = larger(figures[LONGEST], tally.length)
            shortest, kept = smaller(shortest, tally.length), kept + account.kept
    figures[RISK] /= larger(stops, 1.0)
    figures[OVERTIME_RISK] /= larger(figures[ROUTES], 1.0)
    figures[IMBALANCE] = larger(figures[LONGEST] - shortest, 0.0)
    figures[WAITING] = figures[WAITING] if figures[WAITING] > SLACK else 0.0
    figures[CHANGE] = 1 - kept / aim.windows.old_arcs
