"""What a result keeps of its instance: enough to draw, time and export its plans."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from jaxvrp.model.instance import Instance, fingerprint
from jaxvrp.model.plan import PlanLike
from jaxvrp.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class InstanceSummary:
    """An `Instance` without its matrices. `arcs` has the distance and time of each arc in use."""

    name: str
    rounding: str
    time_windows: str
    fingerprint: str
    capacity: float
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
    arcs: dict[tuple[int, int], tuple[float, float]]

    @property
    def customers(self) -> int:
        return len(self.demand) - 1

    def distance_of(self, plan: PlanLike) -> float:
        return sum(self.arcs[arc][0] for route in plan for arc in pairwise([0, *route, 0]))

    def id_of(self, node: int) -> str:
        return str(node) if self.ids is None else self.ids[node]


def summary_of(instance: Instance, plans: Iterable[PlanLike]) -> InstanceSummary:
    used = {arc for plan in plans for route in plan for arc in pairwise([0, *route, 0])}
    arcs = {
        arc: (float(instance.distance[arc]), float(instance.travel_time[arc]))
        for arc in sorted(used)
    }
    copied = InstanceSummary.__dataclass_fields__.keys() - {"arcs", "fingerprint"}
    fields = {name: getattr(instance, name) for name in copied}
    return InstanceSummary(fingerprint=fingerprint(instance), arcs=arcs, **fields)


class Call(NamedTuple):
    """A vehicle at a node."""

    node: int
    distance: float  # driven so far
    arrival: float
    wait: float
    departure: float
    load: float  # on board on leaving


def timetable(summary: InstanceSummary, route: Iterable[int]) -> list[Call]:
    """Follow a route from the depot, where it takes on all its load, and back."""
    nodes = [0, *route, 0]
    loads = [float(summary.demand[nodes[position + 1 :]].sum()) for position in range(len(nodes))]
    opening = float(summary.ready[0])
    calls = [Call(0, 0.0, opening, 0.0, opening, loads[0])]
    for arc, load in zip(pairwise(nodes), loads[1:], strict=True):
        (length, travel), node = summary.arcs[arc], arc[1]
        arrival = start = calls[-1].departure + travel
        if summary.time_windows == "hard":
            start = max(arrival, float(summary.ready[node]))
        departure = start + float(summary.service[node])
        calls.append(
            Call(node, calls[-1].distance + length, arrival, start - arrival, departure, load)
        )
    return calls
