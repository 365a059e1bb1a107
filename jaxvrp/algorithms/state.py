"""Where the search of several seeds stands. States are never changed, only replaced."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from jaxvrp.device.evaluator import Evaluator
from jaxvrp.model.instance import Instance
from jaxvrp.model.population import Population
from jaxvrp.operators.runner import OperatorRunner
from jaxvrp.selection.ranking import Ranking, rank
from jaxvrp.support.arrays import AnyArray, Floats, Ints
from jaxvrp.support.streams import Streams


@dataclass(frozen=True)
class Context:
    """What stays the same throughout a search."""

    instance: Instance  # the evaluator's, but `narrowed` to the limits
    evaluator: Evaluator
    runner: OperatorRunner
    similarity: str = "jaccard"
    derived: dict[str, Any] = field(default_factory=dict, init=False)  # an algorithm's own cache


@dataclass(frozen=True)
class Start:
    """Plans to begin with, which may lack customers or break rules."""

    tours: Ints  # [plans, L]
    fill: bool = False  # repeat them over the whole population, instead of adding random plans


@dataclass(frozen=True)
class State:
    context: Context
    seeds: tuple[int, ...]
    population: Population
    evaluations: Ints  # [S]
    generation: int = 0
    memory: dict[str, AnyArray] = field(default_factory=dict)  # the algorithm's own, all [S, ...]
    generations_left: float = math.inf
    seconds_left: float = math.inf
    evaluations_left: float = math.inf  # of the first seed

    @property
    def is_open_ended(self) -> bool:
        """Only patience ends the run."""
        return min(self.generations_left, self.seconds_left, self.evaluations_left) == math.inf

    @property
    def streams(self) -> Streams:
        """Random numbers for making the next generation."""
        return Streams(self.seeds, self.generation + 1)

    @property
    def ranking(self) -> Ranking:
        population = self.population
        if "ranking" not in population.derived:
            population.derived["ranking"] = rank(population.objectives, population.excess)
        return population.derived["ranking"]

    @property
    def similarity(self) -> Floats:
        """Each plan's mean similarity [S, P] to the rest of its population."""
        context, population = self.context, self.population
        if "similarity" not in population.derived:
            means = context.evaluator.similarity(population, population.present, context.similarity)
            population.derived["similarity"] = means
        return population.derived["similarity"]
