"""What a result keeps of its instance: enough to draw, time and export its plans."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.model.day import OPEN, Day, cargo, deadlines, prizes, vehicle_of
from jaxvrp.model.fleet import Capacity, Skills, VehicleKind
from jaxvrp.model.instance import Instance, fingerprint
from jaxvrp.model.plan import PlanLike, with_kinds
from jaxvrp.model.scenarios import Scenarios
from jaxvrp.support.arrays import Floats
from jaxvrp_kernels.resources import time, vehicle


@dataclass(frozen=True, eq=False)
class InstanceSummary(Day):
    """An `Instance` without its matrices. `arcs` has the distance and time of each arc in use.

    If the scenarios have matrices, the arc's times in those follow, and `scenarios` lacks them.
    """

    name: str
    rounding: str
    time_windows: str
    fingerprint: str
    capacity: Capacity
    max_duration: float
    vehicles: int | None
    geographic: bool
    clock_times: bool
    ids: tuple[str, ...] | None
    coordinates: Floats | None
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    arcs: dict[tuple[int, int], tuple[float, ...]]
    depots: tuple[int, ...] = (0,)
    fleet: tuple[VehicleKind, ...] | None = None
    loads: tuple[str, ...] | None = None
    pickup: Floats | None = None
    prize: Floats | None = None
    skills: tuple[Skills, ...] | None = None
    optional: bool = False
    backhauls: bool = False
    departure: str = "opening"
    max_delay: float = 0.0
    scenarios: Scenarios | None = None

    @property
    def days(self) -> int:
        """The scenarios' matrices, if they have any."""
        return len(next(iter(self.arcs.values()), (0, 0))) - 2

    def distance_of(self, plan: Any) -> float:
        return sum(self.arcs[arc][0] for arc in arcs_of(self, plan))


def path_of(day: Day, route: Iterable[int], kind: int = 0) -> list[int]:
    """Return a route's nodes with its depots."""
    start, end = day.kind_table[["start", "end"]][kind].tolist()
    return [start, *route, *[end] * (end != OPEN)]


def arcs_of(day: Day, plan: Any) -> Iterator[tuple[int, int]]:
    for route, kind in with_kinds(plan):
        yield from pairwise(path_of(day, route, kind))


def summary_of(instance: Instance, plans: Iterable[Any]) -> InstanceSummary:
    used = {arc for plan in plans for arc in arcs_of(instance, plan)}
    days = getattr(instance.scenarios, "durations", None)
    matrices = [instance.distance, instance.travel_time, *(() if days is None else days)]
    arcs = {arc: tuple(float(matrix[arc]) for matrix in matrices) for arc in sorted(used)}
    copied = {field.name for field in fields(InstanceSummary)} - {"arcs", "fingerprint"}
    values = {name: getattr(instance, name) for name in copied}
    if days is not None:
        values["scenarios"] = replace(values["scenarios"], count=len(days), durations=None)
    return InstanceSummary(fingerprint=fingerprint(instance), arcs=arcs, **values)


class Call(NamedTuple):
    """A vehicle at a node."""

    node: int
    distance: float  # driven so far
    arrival: float
    wait: float
    departure: float
    load: Floats  # [D]; on board on leaving


def follow(summary: InstanceSummary, nodes: list[int], leaves: float) -> list[Call]:
    (delivery, pickup), opens = cargo(summary), deadlines(summary)[0]
    loads = pickup[nodes].cumsum(0)
    loads[:-1] += delivery[nodes[:0:-1]].cumsum(0)[::-1]
    calls = [Call(nodes[0], 0.0, leaves, 0.0, leaves, loads[0])]
    for arc, load in zip(pairwise(nodes), loads[1:], strict=True):
        (length, travel), node = summary.arcs[arc][:2], arc[1]
        arrival = calls[-1].departure + travel
        start = (
            arrival if node in summary.depots else time.service_start(arrival, float(opens[node]))
        )
        departure = start + float(summary.service[node])
        calls.append(
            Call(node, calls[-1].distance + length, arrival, start - arrival, departure, load)
        )
    return calls


def timetable(summary: InstanceSummary, route: Sequence[int], kind: int = 0) -> list[Call]:
    """Follow a route from its start, where it takes on all its deliveries, to its end."""
    nodes, hours = path_of(summary, route, kind), summary.kind_table[kind]
    calls = follow(summary, nodes, opens := float(hours["opens"]))
    if hours["last_departure"] == opens or not np.isfinite(calls[-1].departure):
        return calls
    # This is `time.departure`, with its sums in the order of the page's timetable.js.
    waited = np.cumsum([call.wait for call in calls])
    arrivals = np.array([call.arrival for call in calls[1 : len(route) + 1]])
    spare = waited[: len(route)] + deadlines(summary)[1][list(route)] - arrivals
    at_end = waited[-1] + min(hours["closes"] - calls[-1].departure, 0)
    later = min(hours["last_departure"] - opens, spare.min(), at_end)
    return follow(summary, nodes, opens + float(later)) if later > 0 else calls


def excess_of(summary: InstanceSummary, route: Sequence[int], kind: int) -> vehicle.Excess:
    """Return by how much a route passes each of its vehicle's limits."""
    own, (ready, due) = vehicle_of(summary, kind), deadlines(summary)
    segment = vehicle.start(own)
    for origin, node in pairwise(path_of(summary, route, kind)):
        length, travel = summary.arcs[origin, node][:2]
        segment = vehicle.advance(segment, travel, length)
        if node not in summary.depots:
            visit = vehicle.visit(ready[node], due[node], summary.service[node])
            segment = vehicle.join(segment, visit)
    return vehicle.excess(own, vehicle.join(segment, vehicle.end(own)))


def duration_of(calls: list[Call]) -> float:
    return calls[-1].departure - calls[0].departure


def route_cost(summary: InstanceSummary, calls: list[Call], kind: int) -> float:
    own = vehicle_of(summary, kind)
    lasts = duration_of(calls) if own.time_cost else 0.0  # a forbidden arc takes for ever
    return vehicle.cost(own, calls[-1].distance, lasts)


def left_out(day: Day, routes: PlanLike) -> list[int]:
    served = {customer for route in routes for customer in route}
    return [customer for customer in range(1, day.customers + 1) if customer not in served]


def cost_of(summary: InstanceSummary, plan: Any) -> float:
    pairs = with_kinds(plan)
    costs = (route_cost(summary, timetable(summary, *pair), pair[1]) for pair in pairs)
    return sum(costs) + float(prizes(summary)[left_out(summary, [r for r, _ in pairs])].sum())


class NamedVehicle(NamedTuple):
    name: str
    number: int  # in a solution file


def vehicle_numbers(day: Day) -> list[Sequence[int]]:
    """Number the fleet kind by kind. A kind without a count has one for each customer."""
    found: list[Sequence[int]] = []
    first = 1
    for kind in day.kinds:
        count = day.customers if kind.count is None else kind.count
        found.append(kind.numbers or range(first, first + count))
        first += count
    return found


def vehicles_of(
    day: Day, kinds: Iterable[int], given: Sequence[int] | None = None
) -> list[NamedVehicle]:
    """Give each of a plan's routes the next vehicle of its kind, unless their numbers are given."""
    numbers, used, found = vehicle_numbers(day), [0] * len(day.kinds), []
    taken = {kind.name for kind in day.kinds}
    for route, index in enumerate(kinds):
        kind, own = day.kinds[index], numbers[index]
        turn = own.index(given[route]) if given else used[index]
        name = kind.name if kind.count == 1 and not turn else f"{kind.name} {turn + 1}"
        while name != kind.name and name in taken:  # "van" 1 beside a kind "van 1"
            name = " #".join(name.rsplit(" ", 1))
        found.append(NamedVehicle(name, own[turn] if turn < len(own) else 0))
        used[index] += 1
    return found
