"""First routes for customers that cannot be served on their own.

Insertion builds a route up from one customer, so it finds none whose shorter forms are all
infeasible, as on one-way roads. A depth-first search from the depot does.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jaxvrp.model.bounds import quickest_returns
from jaxvrp.model.plan import Plan, to_plan
from jaxvrp.routes.data import Data
from jaxvrp.support.arrays import Bools

ATTEMPTS = 30
STEPS = 20  # in an attempt, for each customer


class RouteSearch:
    def __init__(self, data: Data, stranded: Bools) -> None:
        self.data, self.stranded = data, stranded
        self.travel = data.travel[:, : data.customers + 1]
        self.home = quickest_returns(self.travel, data.service)
        self.usable = self.travel <= data.due[0] - data.ready[0]

    def onward(
        self, node: int, clock: float, room: float, free: Bools, rng: np.random.Generator
    ) -> Iterator[tuple[int, float, float]]:
        """Yield the stops that leave a way home: the stranded first, then those with few exits."""
        data, arrival = self.data, clock + self.travel[node]
        leaves = np.maximum(arrival, data.ready) + data.service
        fits = (
            free
            & (arrival <= data.due)
            & (data.demand <= room)
            & (leaves + self.home <= data.due[0])
        )
        nodes = np.flatnonzero(fits)
        ways = (self.usable[nodes] & free).sum(1) if len(nodes) <= 16 else np.zeros(len(nodes))
        soonest = (leaves[nodes] - clock) * (1 + rng.random(len(nodes)))
        for each in nodes[
            np.lexsort(
                (soonest, ways + 2 * rng.random() * rng.random(len(nodes)), ~self.stranded[nodes])
            )
        ].tolist():
            yield each, leaves[each], room - data.demand[each]

    def attempt(self, rng: np.random.Generator) -> Plan | None:
        """Extend a tour stop by stop; going home is one more choice, tried after the stranded."""
        data, free = self.data, np.arange(self.data.customers + 1) > 0
        tour, start = [0], (0, data.ready[0], data.capacity)
        choices = [self.choices(start, False, free, rng)]
        for _ in range(STEPS * (data.customers + 50)):
            stop = next(choices[-1], None)
            if stop is None:
                choices.pop()
                if not choices:
                    return None
                node = tour.pop()
                free[node] = node > 0
                continue
            tour.append(stop[0])
            free[stop[0]] = False
            if not stop[0] and not (free & self.stranded).any():
                return to_plan(np.array(tour))
            route = tour[len(tour) - tour[::-1].index(0) :]
            choices.append(self.choices(stop, bool(self.stranded[route].any()), free, rng))
        return None

    def choices(
        self, stop: tuple[int, float, float], useful: bool, free: Bools, rng: np.random.Generator
    ) -> Iterator[tuple[int, float, float]]:
        """A route is `useful`, and may end, once it has a stranded customer."""
        may_end = useful and stop[1] + self.travel[stop[0], 0] <= self.data.due[0]
        end = (0, self.data.ready[0], self.data.capacity)
        for onward in self.onward(*stop, free, rng):
            if may_end and not self.stranded[onward[0]]:
                may_end = False
                yield end
            yield onward
        if may_end:
            yield end

    def find(self, key: int) -> Plan | None:
        """Return feasible routes that serve all stranded customers, and perhaps others."""
        rng = np.random.default_rng(key)
        return next(filter(None, (self.attempt(rng) for _ in range(ATTEMPTS))), None)
