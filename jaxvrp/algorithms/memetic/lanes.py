"""Running one generation of every lane."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.annealing import anneal
from jaxvrp.algorithms.memetic.archive import Archive
from jaxvrp.algorithms.memetic.pacing import Pacing
from jaxvrp.algorithms.memetic.profile import measure_instance, profile_of
from jaxvrp.algorithms.memetic.recreate import Lane, Task, new_buffers
from jaxvrp.algorithms.memetic.restarts import Restart
from jaxvrp.algorithms.memetic.roles import FLEET, SeedView
from jaxvrp.algorithms.memetic.route_exchange import exchange_routes
from jaxvrp.algorithms.schedules import Rate, value_at
from jaxvrp.algorithms.state import State
from jaxvrp.model.instance import Instance
from jaxvrp.routes.data import problem_data
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.support.arrays import AnyArray, Floats, Ints, pad_to

SCHEDULE_STEPS = 1000  # one annealing, as the schedules see it
SAMPLES = 51
SQUEEZE_ANNEALINGS = 8  # a fleet lane tries for as long as this many annealings take

At = tuple[int, int]  # a seed's position and a lane


def tabulate(schedule: Rate, name: str) -> Floats:
    steps = np.linspace(0, SCHEDULE_STEPS, SAMPLES).round().astype(int).tolist()
    return np.maximum([value_at(schedule, step, name, math.inf) for step in steps], 1e-12)


def level(table: Floats, phase: float) -> float:
    return float(np.interp(phase, np.linspace(0, 1, SAMPLES), table))


def new_memory(seeds: int, lanes: int, customers: int) -> dict[str, AnyArray]:
    return {
        "tours": np.zeros((seeds, lanes, 2 * customers), np.int32),
        "absences": np.zeros((seeds, lanes, customers + 1), np.int64),
        "weights": np.zeros((seeds, lanes, len(costs.NAMES))),
        "roles": np.zeros((seeds, lanes), np.int64),
        "caps": np.zeros((seeds, lanes), np.int64),
        "phases": np.ones((seeds, lanes)),
        "clock": np.zeros((seeds, 2)),  # seconds left before the last generation, and its steps
    }


class StepParameters(NamedTuple):
    """The algorithm's parameters that shape a step."""

    temperature: Floats  # [SAMPLES], in typical arcs
    penalty: Floats
    removed: int
    string_length: int


@dataclass(frozen=True)
class LaneRunner:
    """One generation's work. It writes to `memory`, which is a copy of the state's."""

    state: State
    memory: dict[str, AnyArray]
    pacing: Pacing
    parameters: StepParameters

    def restart(self, at: At, restart: Restart) -> None:
        runner, memory = self.state.context.runner, self.memory
        tour, parents = memory["tours"][at], self.state.population.tours[at[0], [*restart.parents]]
        if len(parents) == 2:
            near = profile_of(self.state.context).neighbours
            exchange_routes(runner.data, runner.scratch, near, parents[0], parents[1], tour)
        else:
            tour[:] = pad_to(parents[0, : len(tour)], tour.shape) if len(parents) else 0
        memory["roles"][at], memory["caps"][at] = restart.role, restart.cap
        memory["weights"][at], memory["phases"][at] = restart.weights, restart.phase
        memory["absences"][at] = 0

    def next_task(self, at: At, view: SeedView) -> Task:
        pacing, parameters, arc = self.pacing, self.parameters, view.profile.arc
        begin, cap = self.memory["phases"][at], int(self.memory["caps"][at])
        end, floor = pacing.phase_after(begin), cap + 1
        if self.memory["roles"][at] == FLEET:
            end = begin + pacing.steps / (SQUEEZE_ANNEALINGS * pacing.annealing)
            floor = view.floor
        self.memory["phases"][at] = end
        return Task(
            pacing.steps,
            cap,
            floor,
            costs.is_plain(view.names),
            arc * level(parameters.temperature, begin),
            arc * level(parameters.temperature, end),
            arc * level(parameters.penalty, begin),
            float(parameters.removed),
            float(parameters.string_length),
        )

    def advance(
        self, at: At, view: SeedView, restart: Restart | None, key: np.uint64, children: Ints
    ) -> None:
        """Write the lane's best plan to `children[0]`, and its finds for the front to the rest."""
        runner, profile, memory = self.state.context.runner, view.profile, self.memory
        runner.scratch.rng[0] = key
        if restart:
            self.restart(at, restart)
        front = view.points[view.front & (view.routes <= profile.fleet)]
        points = np.full((len(children) - 1 + len(front), len(view.names)), np.inf)
        points[len(children) - 1 :] = front
        columns = np.array([costs.NAMES.index(name) for name in view.names], np.int64)
        memory["caps"][at] = anneal(
            runner.data,
            profile.cost_data,
            profile.neighbours,
            runner.scratch,
            new_buffers(runner.data.customers),
            self.next_task(at, view),
            Lane(memory["weights"][at], memory["absences"][at], memory["tours"][at], children[0]),
            Archive(columns, points, children[1:], np.zeros(1, np.int64)),
        )


def compile_annealing() -> None:
    """Anneal a plan of one customer for no steps, with arguments of the usual types."""
    instance = Instance([[0, 0], [1, 0]])
    profile, memory = measure_instance(instance, None), new_memory(1, 1, 1)
    tours, indices = memory["tours"][0], np.zeros(1, np.int64)
    anneal(
        problem_data(instance),
        profile.cost_data,
        profile.neighbours,
        new_scratch(1),
        new_buffers(1),
        Task(0, 1, 2, True, 1.0, 1.0, 1.0, 1.0, 1.0),
        Lane(memory["weights"][0, 0], memory["absences"][0, 0], tours[0], tours[0]),
        Archive(indices, np.zeros((1, 1)), tours, indices),
    )
