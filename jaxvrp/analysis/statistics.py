"""Tests of whether two algorithms' runs differ."""

from __future__ import annotations

import math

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
