"""The reference point of hypervolumes: the plan with one route per customer, as in the thesis."""

from __future__ import annotations

import numpy as np

from jaxvrp.device.evaluator import Evaluator
from jaxvrp.model.instance import Instance, closing_time
from jaxvrp.model.objectives import CHANGE, Objective
from jaxvrp.support.arrays import Floats
from jaxvrp.support.streams import Streams

SAMPLED_PLANS = 31


def depot_legs(matrix: Floats) -> Floats:
    """Return the arcs [2, N + 1] from and to the depot; the longest stands for a forbidden one."""
    legs = np.stack([matrix[0], matrix[:, 0]])
    if np.isinf(legs).any():
        legs[np.isinf(legs)] = matrix.max(where=np.isfinite(matrix), initial=0)
    return legs


def built_in_worst(instance: Instance) -> dict[str, float]:
    """Use a bound instead for the objectives in which that plan is good rather than bad."""
    ready, due, opening = instance.ready[1:], instance.due[1:], instance.ready[0]
    (out, home), lengths = depot_legs(instance.travel_time), depot_legs(instance.distance)
    arrival = opening + out[1:]
    start = np.maximum(arrival, ready)
    durations = start + instance.service[1:] + home[1:] - opening
    distance = (lengths[0] + lengths[1]).sum()
    horizon = min(closing_time(instance) - opening, durations.sum())
    deviation = np.maximum(np.maximum(ready - arrival, opening + horizon - due), 0)
    return {
        "routes": instance.customers,
        "distance": distance,
        "duration": durations.sum(),
        "makespan": horizon,
        "imbalance": distance,
        "waiting": (start - arrival).sum(),
        "window_deviation": deviation.sum(),
        "missed_windows": instance.customers,
        CHANGE: 1,
    }


def sampled_worst(evaluator: Evaluator) -> list[float]:
    customers = evaluator.instance.customers
    sample = evaluator.split(Streams((0,), 0).permutations("reference", SAMPLED_PLANS, customers))
    alone = np.arange(1, customers + 1, dtype=np.int32)[:, None] * np.array([1, 0], np.int32)
    singles = evaluator(alone.reshape(1, 1, -1), arcs=False)
    return np.maximum(sample.objectives[0].max(0), singles.objectives[0, 0]).tolist()


def reference_point(evaluator: Evaluator) -> tuple[float, ...]:
    known = built_in_worst(evaluator.instance)
    point = [
        objective.worst if isinstance(objective, Objective) else known[objective]
        for objective in evaluator.objectives
    ]
    sampled = sampled_worst(evaluator) if None in point else point
    return tuple(float(b if a is None else a) for a, b in zip(point, sampled, strict=True))  # type: ignore[arg-type]
