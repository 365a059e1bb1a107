"""Indicators of several results on one instance, run by run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from itertools import combinations

import numpy as np

from jaxvrp import indicators
from jaxvrp.analysis import statistics
from jaxvrp.analysis.table import Table, fixed, significant
from jaxvrp.model import pareto
from jaxvrp.results.result import Result
from jaxvrp.support.arrays import Floats
from jaxvrp.support.errors import InputError

AGAINST_FRONT: dict[str, Callable[[Floats, Floats], float]] = {
    "d1": indicators.d1,
    "d2": indicators.d2,
    "IGD+": indicators.igd_plus,
    "epsilon": indicators.epsilon,
}
INDICATORS = ("hypervolume", "convergence", *AGAINST_FRONT)
TESTED = ("hypervolume", "coverage", "convergence")


class Comparison:
    """The reference front merges all runs of all results."""

    def __init__(self, results: Mapping[str, Result]) -> None:
        (label, first), *_ = results.items()
        for name, result in results.items():
            if result.instance.fingerprint != first.instance.fingerprint:
                raise InputError(
                    f"{label} and {name} are for different instances, roundings or windows"
                )
            if set(result.objectives) != set(first.objectives):
                raise InputError(
                    f"{label} has the objectives {', '.join(first.objectives)} but {name} has "
                    f"{', '.join(result.objectives)}"
                )
        self.objectives, self.reference_point = first.objectives, first.reference_point
        self.fronts = {name: self.run_fronts(result) for name, result in results.items()}
        self.reference = indicators.merge(f for fronts in self.fronts.values() for f in fronts)
        self.values = cache(self.measure)
        self.coverage = cache(self.cover)

    def run_fronts(self, result: Result) -> list[Floats]:
        columns = [result.objectives.index(name) for name in self.objectives]
        return [result.points(run)[:, columns] for run in range(len(result.runs))]

    def measure(self, indicator: str, name: str) -> Floats:
        """Return an indicator's value for each of a result's runs."""

        def of(front: Floats) -> float:
            if indicator == "hypervolume":
                return indicators.hypervolume(front, self.reference_point)
            if indicator == "convergence":
                return indicators.convergence(front, self.reference, self.reference_point)
            return AGAINST_FRONT[indicator](front, self.reference)

        return np.array([of(front) for front in self.fronts[name]])

    def cover(self, name: str, other: str) -> Floats:
        """Return how much each run of one result covers of a run of the other, on average."""
        theirs = [front for front in self.fronts[other] if len(front)]
        points = np.concatenate(theirs)
        weights = np.concatenate([np.full(len(front), 1 / len(front)) for front in theirs])
        covers = (pareto.covered(points, front) for front in self.fronts[name])
        return np.array([weights[covered].sum() / len(theirs) for covered in covers])

    def samples(self, indicator: str, name: str, other: str) -> tuple[Floats, Floats]:
        """Return both sides' values, signed so that more is better."""
        if indicator == "coverage":
            return self.coverage(name, other), self.coverage(other, name)
        sign = 1 if indicator == "hypervolume" else -1
        return sign * self.values(indicator, name), sign * self.values(indicator, other)

    def tables(self) -> list[Table]:
        means = [
            [name, len(fronts), *(significant(self.values(i, name).mean()) for i in INDICATORS)]
            for name, fronts in self.fronts.items()
        ]
        tests = []
        for name, other in combinations(self.fronts, 2):
            for indicator in TESTED:
                ours, theirs = self.samples(indicator, name, other)
                t, p = statistics.welch(ours, theirs)
                verdict = (name if t > 0 else other) if p < statistics.LEVEL else "neither"
                sides = (significant(abs(side.mean())) for side in (ours, theirs))
                better = "too few runs" if np.isnan(p) else verdict
                tests.append(
                    [name, other, indicator, *sides, fixed(t, 2), significant(p, 3), better]
                )
        header = ["A", "B", "indicator", "mean of A", "mean of B", "t", "p", "better"]
        return [
            Table("indicators", "Mean indicators", ["result", "runs", *INDICATORS], means),
            Table("tests", "Welch's two-sided t-test at 95%", header, tests),
        ][: 1 + bool(tests)]
