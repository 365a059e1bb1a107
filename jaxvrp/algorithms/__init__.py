"""The algorithms, each composed from the parts in `operators` and `selection`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from jaxvrp.algorithms import parameters, route_based
from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.cycle_nsga2 import CYCLE_NSGA2
from jaxvrp.algorithms.memetic.algorithm import MEMETIC
from jaxvrp.algorithms.molsd import MOLSD
from jaxvrp.algorithms.permutation_ga import PERMUTATION_GA
from jaxvrp.algorithms.sisr.algorithm import SISR
from jaxvrp.model.instance import Instance
from jaxvrp.support.errors import InputError, unknown

ALGORITHMS: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        MEMETIC,
        SISR,
        route_based.MOEA,
        route_based.NSGA2,
        route_based.BIEA,
        route_based.DRGA,
        route_based.SIMPLE_EA,
        PERMUTATION_GA,
        MOLSD,
        CYCLE_NSGA2,
    )
}


def configure(name: str, settings: dict[str, Any]) -> Algorithm:
    """Return an algorithm with some of its parameters changed."""
    algorithm = ALGORITHMS.get(str(name).lower())
    if algorithm is None:
        raise unknown("algorithm", name, ALGORITHMS)
    known = parameters.declared(algorithm)
    for setting in settings.keys() - known.keys():
        raise unknown(f"{algorithm.name} parameter", setting, known)
    return replace(algorithm, **settings)


def check_takes_fleet(algorithm: Algorithm, instance: Instance) -> None:
    if not algorithm.takes_fleets:
        lifts = ", or give --departure opening" * (instance.features == ("a free departure",))
        raise InputError(
            f"{algorithm.name} cannot represent {' or '.join(instance.features)}; use memetic or "
            f"a route-based algorithm such as moea{lifts}"
        )
