"""From the algorithm's parameters to the task of one call of the annealing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jaxvrp.algorithms.memetic.roles import SeedView
from jaxvrp.algorithms.memetic.task import Task
from jaxvrp.algorithms.schedules import Rate, value_at
from jaxvrp.support.arrays import Floats

SCHEDULE_STEPS = 1000  # one annealing, as the schedules see it
SAMPLES = 51
SQUEEZE_TEMPERATURE, SQUEEZE_PENALTY, SQUEEZE_RISE = 1.0, 20.0, 0.0002
QUENCH_TEMPERATURES, QUENCH_PENALTY = (0.02, 0.005), 1e6


def tabulate(schedule: Rate, name: str) -> Floats:
    steps = np.linspace(0, SCHEDULE_STEPS, SAMPLES).round().astype(int).tolist()
    return np.maximum([value_at(schedule, step, name, math.inf) for step in steps], 1e-12)


def level(table: Floats, phase: float) -> float:
    return float(np.interp(phase, np.linspace(0, 1, SAMPLES), table))


@dataclass(frozen=True)
class StepParameters:
    temperature: Floats  # [SAMPLES], in typical arcs
    penalty: Floats
    removed: int
    string_length: int

    def annealing(self, view: SeedView, steps: int, cap: int, begin: float, end: float) -> Task:
        """Return the task of going from one phase to another."""
        arc = view.profile.arc
        return Task(
            steps,
            cap,
            cap + 1,
            arc * level(self.temperature, begin),
            arc * level(self.temperature, end),
            arc * level(self.penalty, begin),
            float(self.removed),
            float(self.string_length),
        )

    def quench(self, view: SeedView, steps: int, cap: int) -> Task:
        """Take hardly any step that lengthens the plan, and leave nobody out."""
        first, last = (view.profile.arc * each for each in QUENCH_TEMPERATURES)
        return self.annealing(view, steps, cap, 1, 1)._replace(
            first_temperature=first,
            last_temperature=last,
            penalty=QUENCH_PENALTY * view.profile.arc,
        )

    def squeeze(self, view: SeedView, turn: int, steps: int, cap: int) -> Task:
        """Two ways take turns. Ignoring cost is the quicker where windows are what limits routes.

        Where the length of the day is, only short routes have room for everyone.
        """
        arc = view.profile.arc
        return self.annealing(view, steps, cap, 0, 0)._replace(
            floor=view.floor,
            first_temperature=arc * SQUEEZE_TEMPERATURE,
            last_temperature=arc * SQUEEZE_TEMPERATURE,
            penalty=arc * SQUEEZE_PENALTY,
            rise=SQUEEZE_RISE,
            by_absences=turn % 2 == 0,
        )
