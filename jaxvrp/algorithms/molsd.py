"""Geiger's multi-objective local search descent. The population is the archive."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.state import Context, Start, State
from jaxvrp.model import pareto, plan
from jaxvrp.model.instance import Instance
from jaxvrp.model.population import Population
from jaxvrp.selection import elites, survivors
from jaxvrp.selection.parents import random_member
from jaxvrp.selection.steady_state import mark_uncovered
from jaxvrp.support.arrays import Bools, Floats, Ints, pad_to, pick, power_of_two
from jaxvrp.support.errors import InputError

MAX_CUSTOMERS = 1000  # a step scores N(N - 1)/2 plans and cannot be interrupted
LEAST_PLACES = 64


def uncovered(points: Floats, by: Floats) -> Bools:
    marks = np.empty(len(points), bool)
    mark_uncovered(points + pareto.margin(points), by, marks)
    return marks


def newcomers(points: Floats, excess: Ints, archive: Floats, archive_excess: Ints) -> Ints:
    """Return the indices of the points that enter an archive."""
    least = min(excess.min(), archive_excess.min())
    index = np.flatnonzero(excess == least)
    index = index[uncovered(points[index], archive[archive_excess == least])]
    return index[pareto.front_of(points[index])]


@dataclass(frozen=True)
class Molsd(Algorithm):
    @property
    def default_stop(self) -> tuple[int | None, int | None]:
        return None, None

    @property
    def record_every(self) -> int:
        return 25

    def plans_in_memory(self, instance: Instance) -> int:
        if instance.customers > MAX_CUSTOMERS:
            raise InputError(
                f"molsd takes at most {MAX_CUSTOMERS:,} customers, since each step scores all "
                "N(N-1)/2 reversals; use memetic"
            )
        return self.population + instance.customers

    def start(self, context: Context, seeds: tuple[int, ...], start: Start | None) -> State:
        state = super().start(context, seeds, start)
        pool = state.population
        leaders = np.zeros(pool.excess.shape, bool)
        for marks, points, excess in zip(leaders, pool.objectives, pool.excess, strict=True):
            marks[elites.leaders(points, excess, len(points))] = True
        return self.keep(state, pool, leaders, np.zeros((len(seeds), 0), bool))

    def select_parents(self, state: State) -> Ints:
        """Pick an unexplored member [S, 1] at random."""
        waiting = state.population.present & ~state.memory["explored"]
        return random_member(waiting, state.streams.uniform("parents", 1))

    def vary(self, state: State, parents: Ints) -> tuple[State, Ints]:
        """Score the whole neighbourhood, and return the permutations that enter the archive."""
        archive, customers = state.population, state.context.instance.customers
        current = plan.to_permutations(pick(archive.tours, parents[:, 0]), customers)
        first, last = np.triu_indices(customers, min(1, customers - 1))
        scored = state.context.evaluator.reversals(current, first, last)
        entering = list(map(newcomers, *scored, archive.objectives, archive.excess))
        children = current[:, None].repeat(power_of_two(max(LEAST_PLACES, *map(len, entering))), 1)
        for rows, moves in zip(children, entering, strict=True):
            for row, i, j in zip(rows, first[moves], last[moves] + 1, strict=False):
                row[i:j] = row[i:j][::-1].copy()
        explored = state.memory["explored"].copy()
        np.put_along_axis(explored, parents, True, axis=1)
        counts = np.array([len(moves) for moves in entering])
        memory = {"explored": explored, "entering": counts}
        return replace(state, evaluations=state.evaluations + len(first), memory=memory), children

    def score(self, state: State, children: Ints) -> Population:
        evaluator, index = state.context.evaluator, np.indices(children.shape[:2])[1]
        entering = index < state.memory["entering"][:, None]
        return evaluator.take(evaluator.split(children), index, entering)

    def survive(self, state: State, children: Population) -> State:
        """The children all enter, so the archive is compared with them and not with itself."""
        pool, old = state.context.evaluator.join(state.population, children), state.population
        leaders, places = pool.excess == pool.excess.min(1, keepdims=True), old.excess.shape[1]
        for marks, points, new in zip(leaders, old.objectives, children.objectives, strict=True):
            members = np.flatnonzero(marks[:places])
            marks[members] = uncovered(points[members], new[marks[places:]])
        return self.keep(state, pool, leaders, state.memory["explored"])

    def keep(self, state: State, pool: Population, leaders: Bools, explored: Bools) -> State:
        index, keep = survivors.pack(leaders, LEAST_PLACES)
        memory = {"explored": pick(pad_to(explored, leaders.shape), index)}
        population = state.context.evaluator.take(replace(pool, arcs=None), index, keep)
        return replace(state, population=population, memory=memory)

    def front(self, state: State) -> Bools:
        return np.asarray(state.population.excess == 0)

    def exhausted(self, state: State) -> Bools:
        return np.asarray((state.memory["explored"] | ~state.population.present).all(1))


MOLSD = Molsd("molsd", population=1)
