"""The problem to solve: a depot, customers and one kind of vehicle."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.model import geometry
from jaxvrp.model.validation import Nodes
from jaxvrp.support import limits
from jaxvrp.support.arrays import Bools, Floats
from jaxvrp.support.errors import InputError, unknown

PER_NODE = ("coordinates", "demand", "ready", "due", "service", "ids")
MATRICES = ("distance", "travel_time")


class Instance:
    """An immutable routing instance.

    Arrays have one entry per node, and `depot` says which is the depot. Afterwards the depot is
    node 0 and the customers are 1..N in the order given. Distances come from `distance`, or else
    from `coordinates`: (x, y), or (longitude, latitude) in degrees if `geographic`, which gives
    kilometres. Travel times come from `travel_time`; or from `speed`, in distance per hour, as
    minutes; or else equal the distances. A matrix's diagonal is ignored, and an infinite entry in
    either forbids that arc, which is then infinite in both.
    """

    def __init__(
        self,
        coordinates: ArrayLike | None = None,
        *,
        distance: ArrayLike | None = None,
        travel_time: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        ready: ArrayLike | None = None,
        due: ArrayLike | None = None,
        service: ArrayLike | None = None,
        capacity: float = math.inf,
        max_duration: float = math.inf,
        vehicles: int | None = None,
        depot: int = 0,
        name: str = "instance",
        ids: Sequence[str] | None = None,
        rounding: str = "exact",
        time_windows: str = "hard",
        geographic: bool = False,
        speed: float | None = None,
        clock_times: bool = False,
    ) -> None:
        if rounding not in geometry.ROUNDINGS:
            raise unknown("rounding", rounding, geometry.ROUNDINGS)
        if time_windows not in ("hard", "soft"):
            raise unknown("kind of time windows", time_windows, ("hard", "soft"))
        if speed is not None and travel_time is not None:
            raise InputError("give either a speed or a matrix of travel times, not both")
        self.name, self.rounding, self.time_windows = str(name), rounding, time_windows
        self.geographic, self.clock_times = bool(geographic), bool(clock_times)
        self.capacity = limits.positive("capacity", capacity, infinite=True)
        self.max_duration = limits.positive("max_duration", max_duration, infinite=True)
        self.vehicles = None if vehicles is None else limits.whole("vehicles", vehicles, 1)
        self.speed = None if speed is None else limits.positive("speed", speed)

        count = count_nodes(coordinates, distance, travel_time)
        depot = limits.whole("depot", depot, 0, count - 1)
        nodes = Nodes(count, depot, None if ids is None else [str(label) for label in ids])
        nodes.check_ids()
        demand = nodes.column("demand", demand, 0.0)
        ready, due = nodes.column("ready", ready, 0.0), nodes.column("due", due, math.inf)
        service = nodes.column("service", service, 0.0)
        nodes.check_loads(demand, self.capacity)
        nodes.check_times(ready, due, service)

        order = np.r_[depot, :depot, depot + 1 : count]
        self.demand, self.ready = read_only(demand[order]), read_only(ready[order])
        self.due, self.service = read_only(due[order]), read_only(service[order])
        self.ids = None if nodes.ids is None else tuple(nodes.ids[node] for node in order)
        self.coordinates = None
        if coordinates is not None:
            self.coordinates = read_only(nodes.positions(coordinates, geographic)[order])
        self._matrices = {
            key: read_only(nodes.matrix(key, matrix)[np.ix_(order, order)])
            for key, matrix in zip(MATRICES, (distance, travel_time), strict=True)
            if matrix is not None
        }
        self._frozen = True

    def __setattr__(self, name: str, value: object) -> None:
        if "_frozen" in vars(self):
            raise AttributeError(f"an Instance cannot change; use instance.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.customers} customers>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in MATRICES}

    @property
    def customers(self) -> int:
        return len(self.demand) - 1

    @cached_property
    def distance(self) -> Floats:
        """Rounded distances [N + 1, N + 1]."""
        given = self._matrices.get("distance")
        if given is None and self.coordinates is not None:
            matrix = geometry.distance_matrix(self.coordinates, self.geographic, self.rounding)
            return with_forbidden(self, matrix)
        given = self._matrices["travel_time"] if given is None else given
        return with_forbidden(self, geometry.rounded(given, self.rounding))

    @cached_property
    def travel_time(self) -> Floats:
        """Travel times [N + 1, N + 1]; the very array of distances where they are the same."""
        if "travel_time" in self._matrices:
            return with_forbidden(
                self, geometry.rounded(self._matrices["travel_time"], self.rounding)
            )
        return self.distance if self.speed is None else read_only(self.distance * 60 / self.speed)

    def replace(self, **changes: Any) -> Instance:
        """Return a copy with some of the constructor's arguments changed."""
        return Instance(**{**arguments(self), **changes})


def count_nodes(*sources: Any) -> int:
    source = next((source for source in sources if source is not None), None)
    if not hasattr(source, "__len__") or getattr(source, "ndim", 1) == 0:
        raise InputError("an instance needs an array of coordinates or a distance matrix")
    count = len(source)  # type: ignore[arg-type]
    limits.check_customers(count - 1)
    return count


def read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def forbidden_arcs(instance: Instance) -> Bools | None:
    """Mark the arcs [N + 1, N + 1] that no plan may use, if there are any."""
    marks = [np.isinf(matrix) for matrix in instance._matrices.values() if matrix.max() == math.inf]
    return marks[0] | marks[-1] if marks else None


def count_forbidden(instance: Instance) -> int:
    marks = forbidden_arcs(instance)
    return 0 if marks is None else int(marks.sum())


def with_forbidden(instance: Instance, matrix: Floats) -> Floats:
    marks = forbidden_arcs(instance)
    return read_only(matrix if marks is None else np.where(marks, math.inf, matrix))


def arguments(instance: Instance) -> dict[str, Any]:
    """Return the constructor's arguments that rebuild an instance."""
    derived = (*MATRICES, "_matrices", "_frozen")
    return {k: v for k, v in vars(instance).items() if k not in derived} | instance._matrices


def first_customers(instance: Instance, customers: int) -> Instance:
    nodes = limits.whole("customers", customers, 1) + 1
    if customers > instance.customers:
        raise InputError(f"{customers} customers were asked for, but it has {instance.customers}")
    given = {key: value for key, value in arguments(instance).items() if value is not None}
    columns = {key: given[key][:nodes] for key in PER_NODE if key in given}
    matrices = {key: given[key][:nodes, :nodes] for key in MATRICES if key in given}
    return instance.replace(**columns, **matrices)


def fingerprint(instance: Instance) -> str:
    """Digest what decides a plan's scores. Stored results rely on it never changing."""
    rules = (instance.rounding, instance.time_windows, instance.geographic, instance.speed)
    digest = hashlib.sha256(repr((*rules, instance.capacity, instance.max_duration)).encode())
    given = arguments(instance)
    for key in (*MATRICES, "coordinates", "demand", "ready", "due", "service"):
        if given.get(key) is not None:
            digest.update(key.encode() + (given[key] + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def label(instance: Instance, node: int) -> str:
    return Nodes(instance.customers + 1, 0, instance.ids).label(node)


def closing_time(instance: Instance) -> float:
    """Return the time by which every vehicle must be back."""
    return float(min(instance.due[0], instance.ready[0] + instance.max_duration))
