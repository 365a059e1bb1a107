"""Letting an annealing overload routes and be late for a while, at tolls that adapt."""

from __future__ import annotations

import math

import numpy as np

from jaxvrp.algorithms.memetic.profile import InstanceProfile
from jaxvrp.algorithms.memetic.task import Task
from jaxvrp.routes.data import ProblemData, relaxed
from jaxvrp.support.arrays import Floats

MARGIN = 1.5  # of overload, in mean demands
LEEWAY = 0.06  # of lateness at a stop, as a share of a typical route's driving and service
FIRST_TOLL, TOLLS = 4.0, (1e-2, 1e4)  # in typical arcs, for a mean demand or an arc's time
PENALTY_FACTOR = 50
SHORT_ROUTE = 11  # customers


def relax(data: ProblemData, profile: InstanceProfile, routes: int, tolls: Floats) -> ProblemData:
    """Return the data for a plan of so many routes. Set a lane's tolls, or keep them in range."""
    demand = float(data.demand[1:].mean()) * (data.capacity < np.inf)
    work = data.customers * profile.arc * profile.pace + float(data.service[1:].sum())
    units = np.array([profile.arc / (demand or 1.0), 1 / profile.pace])
    tolls[:] = units * np.clip(np.where(tolls > 0, tolls / units, FIRST_TOLL), *TOLLS)
    return relaxed(data, MARGIN * demand, LEEWAY * work / max(routes, 1))


def insistent(task: Task) -> Task:
    """Make leaving a customer out the last resort."""
    return task._replace(penalty=PENALTY_FACTOR * task.penalty)


def heated(task: Task, data: ProblemData, routes: int, first: float = 1, last: float = 1) -> Task:
    """With windows, the longer the routes, the more heat it takes to change their courses."""
    if not data.timed:
        return task
    heat = math.sqrt(data.customers / max(routes, 1) / SHORT_ROUTE)
    return task._replace(
        first_temperature=heat * first * task.first_temperature,
        last_temperature=heat * last * task.last_temperature,
    )
