"""Geiger's steady-state genetic algorithm on permutations."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jaxvrp.algorithms.base import Algorithm, breed
from jaxvrp.algorithms.parameters import chance, choice, count, parameter
from jaxvrp.algorithms.schedules import Rate
from jaxvrp.algorithms.state import Context, Start, State
from jaxvrp.model.instance import Instance
from jaxvrp.model.population import Population
from jaxvrp.operators.permutations import CROSSOVERS, cross_permutations, swap_two
from jaxvrp.selection import steady_state
from jaxvrp.selection.parents import roulette
from jaxvrp.selection.ranking import to_points
from jaxvrp.support.arrays import Bools, Ints, Keys, pick

BEST_FITNESS, WORST_FITNESS = 100, 1
IDLE_CHILDREN = 10_000


def digests(population: Population) -> Keys:
    keys = np.empty(population.excess.shape, np.uint64)
    steady_state.digest_plans(population.tours.reshape(keys.size, -1), keys.reshape(-1))
    return keys


def points_of(population: Population) -> Ints:
    return to_points(population.objectives, population.excess)


@dataclass(frozen=True)
class PermutationGa(Algorithm):
    crossover: str = parameter("uobx", choice(*CROSSOVERS), ", ".join(CROSSOVERS))
    crossover_rate: Rate = parameter(1.0, chance, "chance that a child is crossed")
    mutation_rate: Rate = parameter(0.1, chance, "chance that two customers are swapped")
    batch: int = parameter(100, count(1), "children in a generation; 1 is the paper's order")

    @property
    def default_stop(self) -> tuple[int | None, int | None]:
        return None, -(-IDLE_CHILDREN // self.batch)

    @property
    def record_every(self) -> int:
        return -(-2 * self.population // self.batch)

    def plans_in_memory(self, instance: Instance) -> int:
        return max(self.population, self.batch)

    def start(self, context: Context, seeds: tuple[int, ...], start: Start | None) -> State:
        state = super().start(context, seeds, start)
        dominators = np.empty(state.population.excess.shape, np.int64)
        for points, counts in zip(points_of(state.population), dominators, strict=True):
            steady_state.count_dominators(points, counts)
        return replace(
            state, memory={"dominators": dominators, "digests": digests(state.population)}
        )

    def select_parents(self, state: State) -> Ints:
        dominators = state.memory["dominators"]
        share = dominators / np.maximum(dominators.max(1, keepdims=True), 1)
        fitness = BEST_FITNESS - (BEST_FITNESS - WORST_FITNESS) * share
        return roulette(state.streams.uniform("parents", self.batch, 2), fitness)

    def vary(self, state: State, parents: Ints) -> tuple[State, Ints]:
        crossed = self.draw(state, "crossover_rate", self.batch)
        mutated = self.draw(state, "mutation_rate", self.batch)
        customers, kind = state.context.instance.customers, CROSSOVERS.index(self.crossover)
        children = breed(state, cross_permutations, parents, crossed, customers, kind)
        keys = state.streams.keys("mutation", self.batch)
        state.context.runner.apply(swap_two, (keys, mutated, children))
        return replace(state, evaluations=state.evaluations + self.batch), children

    def score(self, state: State, children: Ints) -> Population:
        return state.context.evaluator.split(children)

    def survive(self, state: State, children: Population) -> State:
        evaluator = state.context.evaluator
        pool = evaluator.join(state.population, children)
        keys = np.concatenate([state.memory["digests"], digests(children)], axis=1)
        dominators = state.memory["dominators"].copy()
        members = np.indices(dominators.shape)[1].copy()
        for arrays in zip(points_of(pool), keys, members, dominators, strict=True):
            steady_state.replace_worst(*arrays)
        memory = {"dominators": dominators, "digests": pick(keys, members)}
        return replace(state, population=evaluator.take(pool, members), memory=memory)

    def front(self, state: State) -> Bools:
        return (state.memory["dominators"] == 0) & (state.population.excess == 0)


PERMUTATION_GA = PermutationGa("permutation-ga", population=500)
