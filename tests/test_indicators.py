import csv
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

import jaxvrp
from helpers import ROOT, SHARED, needs_shared
from jaxvrp import indicators
from jaxvrp.analysis import statistics

REFERENCE, FOUND = [[0, 10], [2, 4], [4, 0]], [[0, 10], [3, 6]]


def test_indicators_by_hand():
    assert indicators.coverage(REFERENCE, FOUND) == 1
    assert indicators.coverage(FOUND, REFERENCE) == pytest.approx(1 / 3)
    assert indicators.convergence(FOUND, REFERENCE) == pytest.approx(np.hypot(1 / 4, 2 / 10) / 2)
    assert indicators.convergence(FOUND, REFERENCE, [1, 1]) == pytest.approx(np.sqrt(5) / 2)
    assert indicators.d1(FOUND, REFERENCE) == pytest.approx((0 + 0.25 + 0.6) / 3)
    assert indicators.d2(FOUND, REFERENCE) == pytest.approx(0.6)
    assert indicators.igd_plus(FOUND, REFERENCE) == pytest.approx((np.sqrt(5) + 6) / 3)
    assert indicators.epsilon(FOUND, REFERENCE) == 6
    assert indicators.hypervolume(FOUND, [5, 20], normalise=False) == 50 + 8
    assert indicators.hypervolume([*FOUND, [9, 0]], [5, 20]) == pytest.approx(0.58)
    assert indicators.merge([FOUND, REFERENCE]).tolist() == REFERENCE


def test_zero_ranges_one_objective_and_many():
    assert indicators.convergence([[1, 3]], [[1, 1]]) == indicators.d1([[1, 3]], [[1, 1]]) == 2
    assert indicators.igd_plus([[3]], [[1]]) == indicators.epsilon([[3]], [[1]]) == 2
    assert indicators.hypervolume([[1]], [4]) == 0.75
    assert indicators.hypervolume([[1] * 6], [2] * 6) == pytest.approx(0.5**6, rel=0.05)
    with pytest.raises(jaxvrp.InputError, match="same objectives"):
        indicators.coverage([[1, 2]], [[1]])


def test_tests_and_holms_correction():
    a, b = [1.0, 2.5, 3.0, 4.5], [4.0, 6.0, 9.0]
    assert statistics.welch(a, b) == pytest.approx(tuple(stats.ttest_ind(a, b, equal_var=False)))
    assert (
        statistics.welch([0.1 + 0.2] * 5, [0.3] * 5) == statistics.rank_test([1, 1], [1]) == (0, 1)
    )
    assert statistics.welch([1, 1], [2, 2]) == (-np.inf, 0)
    assert statistics.rank_test(a, b)[0] == pytest.approx(1 / 12 - 0.5)
    np.testing.assert_allclose(statistics.holm([0.01, 0.04, 0.03, 0.9]), [0.04, 0.09, 0.09, 0.9])


@needs_shared
def test_the_thesis_fronts_on_r105():
    fronts = defaultdict(list)
    for algorithm, run, *point in list(
        csv.reader((SHARED / "published/r105_fronts.csv").read_text().split())
    )[1:]:
        fronts[algorithm, run].append(list(map(float, point)))
    volumes = [indicators.hypervolume(front, [100, 4989.42, 13017.71]) for front in fronts.values()]
    moea, nsga2 = np.reshape(volumes, (2, 30))
    assert (moea.mean(), nsga2.mean()) == pytest.approx((0.4973, 0.4913), abs=5e-5)
    assert statistics.welch(moea, nsga2)[0] == pytest.approx(6.42, abs=0.005)
    shipped = np.loadtxt(ROOT / "data/r105_thesis_front.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(shipped, indicators.merge(fronts.values()))
