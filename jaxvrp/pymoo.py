"""An adapter that lets pymoo's algorithms search permutations scored by the kernels."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxvrp.device.evaluator import Evaluator
from jaxvrp.device.inputs import backend_for
from jaxvrp.model import bounds, plan
from jaxvrp.model.instance import Instance
from jaxvrp.model.objectives import CHANGE, ObjectivesLike, resolve
from jaxvrp.model.population import Population
from jaxvrp.support import functions
from jaxvrp.support.errors import InputError

try:
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
except ImportError as error:
    raise ImportError('jaxvrp.pymoo needs the pymoo extra: pip install ".[pymoo]"') from error

__all__ = ["RoutingProblem", "operators"]

# Kept apart from the problems, which pymoo copies and pickles.
EVALUATORS: weakref.WeakKeyDictionary[Problem, tuple[str, Evaluator]] = weakref.WeakKeyDictionary()


class RoutingProblem(Problem):
    """A variable vector is a permutation of 0..N-1, which is split greedily.

    With a real fleet it is split as by `jaxvrp.split_fleet`, which also gives the kinds. If a split
    can be invalid, there is one constraint: the number of routes above the fleet.
    """

    def __init__(
        self,
        instance: Instance,
        objectives: ObjectivesLike = ("routes", "distance"),
        *,
        device: str | None = None,
    ) -> None:
        self.instance, self.device = instance, device
        self.objectives = resolve(objectives, instance)
        if CHANGE in self.objectives:
            raise InputError("the objective change needs an old plan, which only solve takes")
        customers = instance.customers
        limited = (
            not instance.plain
            or (instance.vehicles or customers) < customers
            or bounds.stranded(instance).any()
        )
        super().__init__(
            customers,
            len(self.objectives),
            n_ieq_constr=int(limited),
            xl=0,
            xu=customers - 1,
            vtype=int,
        )

    def _split(self, x: ArrayLike) -> Population:
        rows = np.atleast_2d(np.asarray(x))
        if rows.shape[1:] != (self.n_var,) or (np.sort(rows) != np.arange(self.n_var)).any():
            raise InputError(f"x must hold permutations of 0 to {self.n_var - 1}; use operators()")
        # Tracing a user's objective takes too long to repeat while nothing in it has changed.
        digest = functions.identity(self.objectives)
        if EVALUATORS.get(self, ("",))[0] != digest:
            EVALUATORS[self] = (
                digest,
                Evaluator(self.instance, self.objectives, backend_for(self.device)),
            )
        return EVALUATORS[self][1].split(rows[None].astype(np.int32) + 1)

    def _evaluate(self, x: ArrayLike, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scored = self._split(x)
        out["F"] = scored.objectives[0]
        if self.n_ieq_constr:
            out["G"] = scored.excess[0].astype(float)

    def plans(self, x: ArrayLike) -> list[plan.Plan]:
        """Return the plans of variable vectors, such as a pymoo result's `X`."""
        return list(map(plan.to_plan, plan.untagged(self._split(x).tours[0])))


def operators() -> dict[str, Any]:
    """Return keywords that make a pymoo algorithm work on permutations."""
    return {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover(),
        "mutation": InversionMutation(),
    }
