"""From the algorithm's parameters to the task of one call of the annealing."""

from __future__ import annotations

import math
from dataclasses import dataclass

from jaxvrp.algorithms.memetic.params import (
    CHAINS,
    MINIMISATION,
    PENALTIES,
    RECREATE,
    PenaltyParams,
    RuinParams,
)
from jaxvrp.algorithms.memetic.task import Task
from jaxvrp.algorithms.profile import InstanceProfile
from jaxvrp.algorithms.schedules import level
from jaxvrp.routes.proposal import Violations
from jaxvrp.routes.slack import STRICT, Leeway
from jaxvrp.support.arrays import Floats

ANY_LEEWAY = Leeway(1e12, 1e12)
LAST_RESORT = 1e6  # as the price of leaving a customer out


@dataclass(frozen=True)
class TaskMaker:
    profile: InstanceProfile
    temperature: Floats  # by phase, in typical arcs
    absence: Floats  # likewise
    ruin: RuinParams

    def annealing(self, steps: int, cap: int, begin: float, end: float) -> Task:
        """Return the task of going from one phase to another without breaking a rule."""
        arc = self.profile.arc
        return Task(
            steps,
            cap,
            arc * level(self.temperature, begin),
            arc * level(self.temperature, end),
            arc * level(self.absence, begin),
            CHAINS.absence_rise,
            STRICT,
            Violations(arc, 1 / self.profile.pace, 1.0, 1.0),
            self.ruin,
            RECREATE,
            PENALTIES,
        )

    def relaxed(self, task: Task, penalties: PenaltyParams, routes: int) -> Task:
        """Let a plan of so many routes break rules a little, rather than leave a customer out."""
        profile, data = self.profile, self.profile.data
        work = data.customers * profile.arc * profile.pace + float(data.service[1:].sum())
        leeway = Leeway(penalties.overload / data.share, penalties.lateness * work / max(routes, 1))
        absence = task.absence * penalties.absence
        return task._replace(leeway=leeway, absence=absence, penalties=penalties)

    def heated(self, task: Task, routes: int, first: float = 1, last: float = 1) -> Task:
        """With windows, the longer the routes, the more heat it takes to change their courses."""
        data = self.profile.data
        heat = math.sqrt(data.customers / max(routes, 1) / CHAINS.short_route) if data.timed else 1
        return task._replace(
            first_temperature=heat * first * task.first_temperature,
            last_temperature=heat * last * task.last_temperature,
        )

    def perturbed(self, task: Task, for_front: bool) -> Task:
        """Add steps that meet plans to which no weighted sum leads, or leave a tiny one's rut."""
        customers = self.profile.customers
        tiny, share = (
            customers <= CHAINS.tiny,
            CHAINS.perturbations / (customers + CHAINS.perturbations),
        )
        recreate = RECREATE._replace(
            perturbation=share * (for_front or tiny), leap=CHAINS.leap * tiny
        )
        return task._replace(recreate=recreate)

    def intensification(self, steps: int, cap: int) -> Task:
        """Take hardly any step that makes the plan dearer, and leave nobody out."""
        first, last = (self.profile.arc * each for each in CHAINS.intensification)
        return self.annealing(steps, cap, 1, 1)._replace(
            first_temperature=first, last_temperature=last, absence=LAST_RESORT * self.profile.arc
        )

    def minimisation(self, steps: int, cap: int, floor: int, turn: int, relaxes: bool) -> Task:
        """Two ways take turns. Ignoring cost is the quicker where windows are what limits routes.

        Where the length of the day is, only short routes have room for everyone. That way
        `relaxes` if asked to, since a fleet's rules may let two customers in only together.
        """
        arc = self.profile.arc
        task = self.annealing(steps, cap, 0, 0)._replace(
            floor=floor,
            first_temperature=arc * MINIMISATION.temperature,
            last_temperature=arc * MINIMISATION.temperature,
            absence=arc * MINIMISATION.absence,
            absence_rise=MINIMISATION.absence_rise,
            by_absences=turn % 2 == 0,
        )
        if relaxes and not task.by_absences:
            return task._replace(leeway=ANY_LEEWAY, absence=LAST_RESORT * arc)
        return task
