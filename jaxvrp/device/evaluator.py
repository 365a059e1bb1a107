"""The search's link to the kernels: children go to the device, scores come back."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from jaxvrp.device import programs
from jaxvrp.device.backend import Backend, tour_bytes
from jaxvrp.device.similarity import Comparer
from jaxvrp.model import plan
from jaxvrp.model.instance import Instance
from jaxvrp.model.objectives import AnyObjective, name_of
from jaxvrp.model.population import INFEASIBLE, VACANT, Population
from jaxvrp.support.arrays import AnyArray, Bools, Floats, Ints, pad_to, pick
from jaxvrp.support.errors import InputError


class Evaluator:
    def __init__(
        self,
        instance: Instance,
        objectives: tuple[AnyObjective, ...],
        backend: Backend,
        baseline: Ints | None = None,
    ) -> None:
        self.instance, self.objectives, self.backend, self.baseline = (
            instance,
            objectives,
            backend,
            baseline,
        )
        self.names = tuple(map(name_of, objectives))
        self.comparer = Comparer(backend, instance.customers)
        self.setting = (backend.problem(instance), backend.put(baseline))
        highest = max(instance.customers, 0 if baseline is None else int(baseline.max()))
        self.static: dict[str, Any] = {"objectives": objectives, "highest": highest}

    def __call__(self, tours: Ints, arcs: bool = True) -> Population:
        """Score tours [S, C, L]. A row of zeros is a vacant place."""
        tours = plan.fit(tours, self.instance.customers)
        seeds, count, length = tours.shape
        planes: dict[int, Any] = {}

        def work(span: slice, rows: tuple[AnyArray, ...]) -> Any:
            sent = self.backend.send(rows[0])
            scores = self.backend.call(programs.score_tours, self.setting, (sent,), **self.static)
            if arcs:
                planes[span.start] = self.comparer.planes(sent)
            return scores

        scores = self.backend.map_rows(work, (tours.reshape(-1, length),), tour_bytes(length))
        population = self.population(tours, *scores)
        if arcs:
            return replace(population, arcs=self.comparer.assemble(planes, seeds, count))
        return population

    def split(self, permutations: Ints) -> Population:
        """Split permutations [S, C, N] greedily and score them in the same pass."""
        customers = self.instance.customers
        values, routes, starts = self.backend.map_rows(
            lambda _, rows: self.backend.call(
                programs.score_permutations, self.setting, rows, **self.static
            ),
            (permutations.reshape(-1, customers),),
            tour_bytes(2 * customers),
            least=1,
        )
        tours = plan.lay_out(permutations, starts.reshape(permutations.shape))
        return self.population(tours, values, routes)

    def reversals(self, permutations: Ints, first: Ints, last: Ints) -> tuple[Floats, Ints]:
        """Return the objectives [S, C, M] and excess [S, C] of C reversals of each row [S, N]."""
        seeds = len(permutations)
        rows = (np.arange(seeds).repeat(len(first)), np.tile(first, seeds), np.tile(last, seeds))
        shared = (self.setting, permutations)
        objectives, routes = self.backend.map_rows(
            lambda _, chunk: self.backend.call(
                programs.score_reversals, shared, chunk, **self.static
            ),
            tuple(row.astype(np.int32) for row in rows),
            tour_bytes(2 * self.instance.customers),
            cpu_rows=5000,
        )
        objectives = objectives.reshape(seeds, len(first), len(self.objectives))
        return objectives, self.excess(routes).reshape(seeds, -1)

    def excess(self, routes: Ints) -> Ints:
        """Take the routes of feasible plans, and 0 for the others."""
        fleet = min(self.instance.vehicles or INFEASIBLE, INFEASIBLE)
        return np.where(routes > 0, np.maximum(routes - fleet, 0), INFEASIBLE).astype(np.int32)

    def population(self, tours: Ints, objectives: Floats, routes: Ints) -> Population:
        routes = routes.reshape(tours.shape[:2])
        objectives = objectives.reshape(*routes.shape, -1)
        if not np.isfinite(objectives).all():
            for *_, column in np.argwhere(~np.isfinite(objectives) & (routes > 0)[..., None])[:1]:
                raise InputError(
                    f"objective {self.names[column]} is not finite for a feasible plan"
                )
            objectives = np.where(np.isfinite(objectives), objectives, 0)
        excess = np.where(tours[..., 0] > 0, self.excess(routes), VACANT)
        return Population(tours, objectives, routes, excess)

    def join(self, first: Population, second: Population) -> Population:
        length = max(first.tours.shape[2], second.tours.shape[2])
        tours = [pad_to(part.tours, (*part.excess.shape, length)) for part in (first, second)]
        arcs = None
        if second.arcs is not None:
            arcs = self.backend.call(programs.join, (self.arcs(first), second.arcs))
        return Population(
            np.concatenate(tours, axis=1),
            np.concatenate([first.objectives, second.objectives], axis=1),
            np.concatenate([first.routes, second.routes], axis=1),
            np.concatenate([first.excess, second.excess], axis=1),
            arcs,
        )

    def take(self, population: Population, index: Ints, keep: Bools | None = None) -> Population:
        """Select plans [S, P] from each seed; places outside `keep` become vacant."""
        arcs = population.arcs
        if arcs is not None:
            arcs = self.backend.call(programs.take, (arcs, index.astype(np.int32)))
        tours, excess = pick(population.tours, index), pick(population.excess, index)
        if keep is not None:
            tours[~keep], excess[~keep] = 0, VACANT
        objectives, routes = pick(population.objectives, index), pick(population.routes, index)
        return Population(
            plan.fit(tours, self.instance.customers), objectives, routes, excess, arcs
        )

    def arcs(self, population: Population) -> Any:
        if population.arcs is None:
            return self.comparer.arcs(population.tours)
        return population.arcs

    def similarity(self, population: Population, members: Bools, method: str) -> Floats:
        """Return each member's mean similarity to its seed's other members, [S, P]."""
        return self.comparer.means(self.arcs(population), members, method)
