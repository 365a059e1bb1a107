"""A front chosen on some scenarios flatters itself, so its risks are measured again on others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jaxvrp.device import fleet_batches
from jaxvrp.device.evaluator import Evaluator
from jaxvrp.model import plan
from jaxvrp.model.front import Run
from jaxvrp.model.scenarios import RISKS, fresh, mean_and_error
from jaxvrp.support.arrays import pad_to

CPU_PLANS, ACCELERATOR_PLANS = 8, 64  # in a call


def with_fresh_risks(runs: list[Run], evaluator: Evaluator) -> list[Run]:
    """The program's shapes do not depend on the front, so a later run finds it compiled."""
    instance, names = evaluator.instance, [name for name in evaluator.measures if name in RISKS]
    plans = [scored for run in runs for scored in run.front]
    days = fresh(instance.scenarios) if instance.scenarios and names else None
    if days is None or not plans:
        return runs
    tours = plan.encode(instance, [scored.routes for scored in plans])
    tours = pad_to(tours, (len(tours), max(2 * instance.customers, tours.shape[1])))
    kinds = np.zeros_like(tours)
    for row, scored in zip(kinds, plans, strict=True):
        row[: len(scored.kinds or ())] = scored.kinds or ()
    found = fleet_batches.outcomes_of(
        instance.replace(scenarios=days),
        tours,
        kinds,
        evaluator.backend,
        lambda values: np.column_stack(mean_and_error(np.asarray(values))),
        CPU_PLANS if evaluator.backend.on_cpu else ACCELERATOR_PLANS,
    )
    measured = (
        replace(scored, fresh={name: getattr(found, name)[index].tolist() for name in names})
        for index, scored in enumerate(plans)
    )
    return [replace(run, front=[next(measured) for _ in run.front]) for run in runs]
