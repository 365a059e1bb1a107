import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize

import jaxvrp
import reference
from jaxvrp.pymoo import RoutingProblem, operators

DIRECTIONS = np.linspace([0, 1], [1, 0], 8)


@pytest.mark.parametrize("make", [SPEA2, lambda **options: NSGA3(DIRECTIONS, **options)])
def test_pymoos_algorithms_run_on_the_kernels(small, make):
    problem = RoutingProblem(small, "distance,duration")
    found = minimize(problem, make(pop_size=20, **operators()), ("n_gen", 5), seed=0)
    scores = [reference.score(small, plan) for plan in problem.plans(found.X)]
    assert all(score["feasible"] for score in scores)
    np.testing.assert_allclose(
        found.F, [[score["distance"], score["duration"]] for score in scores]
    )


def test_real_valued_operators_are_refused(small):
    with pytest.raises(jaxvrp.InputError, match="permutations"):
        RoutingProblem(small).evaluate(np.full((2, 12), 0.5))


def test_only_a_fleet_limit_is_a_constraint_so_moead_runs(small):
    problem = RoutingProblem(small)
    found = minimize(problem, MOEAD(DIRECTIONS, n_neighbors=3, **operators()), ("n_gen", 2), seed=0)
    assert all(reference.score(small, plan)["feasible"] for plan in problem.plans(found.X))
    limited = RoutingProblem(small.replace(vehicles=2)).evaluate(np.arange(12))
    assert limited[1] == limited[0][0] - 2 > 0
