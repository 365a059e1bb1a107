"""Tests of whether algorithms differ: two by their runs, or several over many instances."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from jaxvrp.model import pareto
from jaxvrp.support.arrays import Floats

LEVEL = 0.05


def levelled(first: ArrayLike, second: ArrayLike) -> list[Floats]:
    """Make values equal that differ only in their last bits, lest that count as significant."""
    ours = np.asarray(first, float)
    values = np.concatenate([ours, np.asarray(second, float)])
    finite = np.isfinite(values)
    places = pareto.grades(values[finite, None])[:, 0]
    values[finite] = values[finite][np.unique(places, return_index=True)[1]][places]
    return np.split(values, [len(ours)])


def welch(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """Return t and the two-sided p; NaN without two finite values on each side."""
    a, b = levelled(first, second)
    if min(len(a), len(b)) < 2 or not (np.isfinite(a).all() and np.isfinite(b).all()):
        return math.nan, math.nan
    if np.ptp(a) == np.ptp(b) == 0:
        return (0.0, 1.0) if a[0] == b[0] else (math.copysign(math.inf, a[0] - b[0]), 0.0)
    moments = [value for side in (a, b) for value in (side.mean(), side.std(ddof=1), len(side))]
    test = stats.ttest_ind_from_stats(*moments, equal_var=False)
    return float(test.statistic), float(test.pvalue)


def rank_test(first: ArrayLike, second: ArrayLike) -> tuple[float, float]:
    """Return the Mann-Whitney effect, above 0 if the first is larger, and the two-sided p."""
    a, b = levelled(first, second)
    if len(np.unique(np.concatenate([a, b]))) == 1:
        return 0.0, 1.0
    test = stats.mannwhitneyu(a, b)
    return float(test.statistic) / (len(a) * len(b)) - 0.5, float(test.pvalue)


def holm(p_values: ArrayLike) -> Floats:
    """Adjust a family of p-values by Holm's step-down method."""
    values = np.asarray(p_values, float)
    order, adjusted = np.argsort(values), np.empty(len(values))
    adjusted[order] = np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1))
    return np.minimum(adjusted, 1)


@dataclass(frozen=True)
class Friedman:
    """Friedman's test of K algorithms on N instances, with the tests that follow it."""

    ranks: Floats  # [K]; the mean rank, 1 being the best
    instances: int
    statistic: float  # chi-squared, corrected for ties
    p: float

    @property
    def error(self) -> float:
        """The standard error of a difference of two mean ranks."""
        return math.sqrt(len(self.ranks) * (len(self.ranks) + 1) / (6 * self.instances))

    @property
    def critical_difference(self) -> float:
        """By Nemenyi's test of all pairs, mean ranks that are further apart differ."""
        quantile = stats.studentized_range.ppf(1 - LEVEL, len(self.ranks), np.inf)
        return float(quantile / math.sqrt(2) * self.error)

    def against(self, control: int) -> tuple[Floats, Floats, Floats]:
        """Return each algorithm's z, its two-sided p, and that by Holm; NaN for the control."""
        others = np.arange(len(self.ranks)) != control
        z = np.where(others, (self.ranks - self.ranks[control]) / self.error, np.nan)
        p, adjusted = 2 * stats.norm.sf(abs(z)), z.copy()
        adjusted[others] = holm(p[others])
        return z, p, adjusted


def friedman(scores: ArrayLike) -> Friedman:
    """Take scores [N, K] of which more is better. Unlike SciPy's, this allows K = 2."""
    grades = pareto.grades(-np.asarray(scores, float).T).T
    ranks = stats.rankdata(grades, axis=1)
    (instances, count), centred = ranks.shape, ranks - ranks.mean()
    spread = (centred**2).sum()
    statistic = float((count - 1) * (centred.sum(0) ** 2).sum() / spread) if spread else 0.0
    return Friedman(ranks.mean(0), instances, statistic, float(stats.chi2.sf(statistic, count - 1)))
