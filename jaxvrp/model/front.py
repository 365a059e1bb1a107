"""Scored plans, and the front that one seed's run found."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from jaxvrp.model import pareto
from jaxvrp.model.plan import Plan
from jaxvrp.support.arrays import Floats


@dataclass(frozen=True)
class ScoredPlan:
    objectives: dict[str, float]
    routes: Plan
    kinds: list[int] | None = None  # each route's, as a position in the fleet; None if it has one
    unserved: list[int] = field(default_factory=list)  # optional customers that are left out
    # A risk objective's mean and standard error on scenarios that the search has not seen.
    fresh: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    """One seed's search. Its front is empty if it found no plan within the fleet."""

    seed: int
    generations: int
    evaluations: int
    front: list[ScoredPlan]
    history: dict[str, list[float]]  # generation, front_size, hypervolume, diversity, evaluations
    # Its share of its batch's time at each entry of the history. Unlike the rest, it never repeats.
    seconds: list[float] = field(default_factory=list, compare=False, repr=False)


def merged_front(runs: list[Run], objectives: tuple[str, ...]) -> list[ScoredPlan]:
    plans = [plan for run in runs for plan in run.front]
    return [plans[index] for index in pareto.front_of(to_points(plans, objectives))]


def to_points(plans: list[ScoredPlan], objectives: tuple[str, ...]) -> Floats:
    rows = [[plan.objectives[name] for name in objectives] for plan in plans]
    return np.array(rows, float).reshape(len(plans), len(objectives))
