"""The algorithms of Garcia-Najera and Bullinaria: one crossover, three kinds of mutation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jaxvrp.algorithms import user_parts
from jaxvrp.algorithms.base import Algorithm, breed, mend
from jaxvrp.algorithms.generational import Generational
from jaxvrp.algorithms.parameters import chance, choice, parameter, weights
from jaxvrp.algorithms.schedules import Rate
from jaxvrp.algorithms.state import State
from jaxvrp.algorithms.user_parts import Part
from jaxvrp.model.instance import Instance
from jaxvrp.operators import older_mutations
from jaxvrp.operators.crossover import cross_routes
from jaxvrp.operators.moea_mutation import mutate_moea
from jaxvrp.support.arrays import Bools, Ints
from jaxvrp.support.errors import InputError

PAPER_WEIGHTS = {
    "drga": {
        "insert": 0.3,
        "swap": 0.3,
        "invert": 0.2,
        "shift": 0.15,
        "split": 0.025,
        "merge": 0.025,
    },
    "biea": {"insert": 1.0, "swap": 1.0, "invert": 1.0, "shift": 1.0, "split": 1.0},
}


@dataclass(frozen=True)
class Breeding(Algorithm):
    """The variation alone. A subclass declares `crossover_rate`."""

    crossover: str | Part = parameter(
        "routes",
        choice("routes", "adjacent", function=True),
        "the first parent gives any of its routes, or adjacent ones",
    )
    new_route: str = parameter(
        "auto",
        choice("auto", "early", "printed"),
        "when the crossover opens a route: early, as printed, or auto for early without windows",
    )
    mutation: str | Part = parameter(
        "moea", choice("moea", "biea", "drga", function=True), "that of moea, biea or drga"
    )
    mutation_rate: Rate = parameter(0.1, chance, "chance that a child is mutated")
    mutations: dict[str, float] | None = parameter(
        None,
        weights(older_mutations.NAMES),
        "for the biea and drga mutations: those in use, with weights, as in insert:2,invert",
    )
    reallocation: str = parameter(
        "cheapest",
        choice("cheapest", "printed"),
        "where a mutation puts customers: the cheapest place, or as printed in the papers",
    )

    takes_fleets = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mutations is not None and self.mutation not in PAPER_WEIGHTS:
            raise InputError("mutations applies only with mutation=biea or mutation=drga")

    def opens_early(self, instance: Instance) -> bool:
        """Without windows some far route nearly always has room, so no new one would be opened."""
        if self.new_route == "auto":
            unlimited = instance.vehicles is None and instance.plain
            return unlimited and bool(np.isinf(instance.due[1:]).all())
        return self.new_route == "early"

    def vary(self, state: State, parents: Ints) -> tuple[State, Ints]:
        count, length = parents.shape[1], 2 * state.context.instance.customers
        crossed = self.draw(state, "crossover_rate", count)
        built_in = crossed & (not callable(self.crossover))
        options = (self.crossover == "adjacent", self.opens_early(state.context.instance))
        children = breed(state, cross_routes, parents, built_in, length, *options)
        if callable(self.crossover):
            user_parts.cross(self.crossover, state, parents, crossed, children)
        self.mutate(state, mutated := self.draw(state, "mutation_rate", count), children)
        mend(state.context, state.streams, children, mutated & (not callable(self.mutation)))
        return replace(state, evaluations=state.evaluations + count), children

    def mutate(self, state: State, mutated: Bools, children: Ints) -> None:
        rows = (state.streams.keys("mutation", mutated.shape[1]), mutated, children)
        runner, printed = state.context.runner, self.reallocation == "printed"
        if callable(self.mutation):
            user_parts.mutate(self.mutation, state, mutated, children)
        elif self.mutation == "moea":
            runner.apply(mutate_moea, rows, printed)
        else:
            chosen = PAPER_WEIGHTS[self.mutation] if self.mutations is None else self.mutations
            table = np.array([chosen.get(name, 0.0) for name in older_mutations.NAMES])
            runner.apply(
                older_mutations.mutate_older, rows, table, self.mutation == "biea", printed
            )


@dataclass(frozen=True)
class RouteBased(Breeding, Generational):
    pass


MOEA = RouteBased("moea")
NSGA2 = replace(MOEA, name="nsga2", second_parent="F", survival="crowding")
BIEA = replace(MOEA, name="biea", tournament=10, crossover_rate=0.9, mutation="biea")
DRGA = RouteBased(
    "drga",
    population=200,
    generations=600,
    tournament=5,
    selection="density",
    second_parent="F",
    crossover_rate=0.8,
    mutation="drga",
    mutation_rate=0.2,
    survival="distance",
)
SIMPLE_EA = replace(DRGA, name="simple-ea", selection="depth", copies=None)
