"""Running one generation of every lane."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numba
import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.annealing import anneal, walk
from jaxvrp.algorithms.memetic.archive import Archive, closed_archive
from jaxvrp.algorithms.memetic.pacing import Pacing
from jaxvrp.algorithms.memetic.profile import measure_instance, profile_of
from jaxvrp.algorithms.memetic.relaxation import heated, insistent, relax
from jaxvrp.algorithms.memetic.restarts import Restart
from jaxvrp.algorithms.memetic.roles import FLEET, QUENCH, SeedView, is_relaxed, view_of
from jaxvrp.algorithms.memetic.route_exchange import exchange_routes
from jaxvrp.algorithms.memetic.step_parameters import StepParameters
from jaxvrp.algorithms.memetic.task import Lane, Task, new_buffers
from jaxvrp.algorithms.state import State
from jaxvrp.model.instance import Instance
from jaxvrp.model.objectives import is_plain
from jaxvrp.routes.data import for_distance, problem_data
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.support.arrays import AnyArray, Ints, pad_to

SQUEEZE_ANNEALINGS = 8  # a fleet lane tries for as long as this many annealings take
QUICK_TOLLS: dict[str, Any] = {"toll_rise": 1.01, "toll_fall": 0.997}  # for a short annealing

At = tuple[int, int]  # a seed's position and a lane


def new_memory(seeds: int, lanes: int, customers: int) -> dict[str, AnyArray]:
    return {
        "tours": np.zeros((seeds, lanes, 2 * customers), np.int32),
        "absences": np.zeros((seeds, lanes, customers + 1), np.int64),
        "weights": np.zeros((seeds, lanes, len(costs.NAMES))),
        "roles": np.zeros((seeds, lanes), np.int64),
        "caps": np.zeros((seeds, lanes), np.int64),
        "phases": np.ones((seeds, lanes)),
        "tolls": np.zeros((seeds, lanes, 2)),
        "quenched": np.zeros((seeds, customers + 1)),  # see `restarts.due_quenches`
        "trials": np.zeros((seeds, 3), np.int64),  # see `roles.Trial`
        "stages": np.zeros((seeds, 4)),  # of a long annealing: see `stages.Stage`
        "clock": np.zeros((seeds, 2)),  # seconds left before the last generation, and its steps
    }


def lane_at(memory: dict[str, AnyArray], at: At, best: Ints) -> Lane:
    weights, absences, tour = (memory[name][at] for name in ("weights", "absences", "tours"))
    return Lane(weights, absences, tour, best, memory["tolls"][at])


@dataclass(frozen=True)
class LaneRunner:
    """One generation's work. It writes to `memory`, which is a copy of the state's."""

    state: State
    memory: dict[str, AnyArray]
    pacing: Pacing
    parameters: StepParameters

    def restart(self, at: At, restart: Restart, key: np.uint64) -> None:
        runner, memory = self.state.context.runner, self.memory
        runner.scratch.rng[0] = key
        tour, parents = memory["tours"][at], self.state.population.tours[at[0], [*restart.parents]]
        if len(parents) == 2:
            near = profile_of(self.state.context).neighbours
            exchange_routes(runner.data, runner.scratch, near, parents[0], parents[1], tour)
        else:
            tour[:] = pad_to(parents[0, : len(tour)], tour.shape) if len(parents) else 0
        memory["roles"][at], memory["caps"][at] = restart.role, restart.cap
        memory["weights"][at], memory["phases"][at] = restart.weights, restart.phase
        memory["absences"][at] = memory["tolls"][at] = 0
        if restart.role == QUENCH:
            memory["quenched"][at[0], restart.cap] = restart.distance

    def next_task(self, at: At, view: SeedView) -> Task:
        pacing, begin = self.pacing, self.memory["phases"][at]
        role, cap = self.memory["roles"][at], int(self.memory["caps"][at])
        if role == FLEET:
            self.memory["phases"][at] += pacing.steps / (SQUEEZE_ANNEALINGS * pacing.annealing)
            return self.parameters.squeeze(view, at[1] // 2, pacing.steps, cap)
        if role == QUENCH:
            return self.parameters.quench(view, pacing.steps, cap)
        end = self.memory["phases"][at] = pacing.phase_after(begin)
        return self.parameters.annealing(view, pacing.steps, cap, begin, end)

    def advance(self, at: At, view: SeedView, task: Task, key: np.uint64, children: Ints) -> None:
        """Write the lane's best plan to `children[0]`, and its finds for the front to the rest."""
        runner, profile, memory = self.state.context.runner, view.profile, self.memory
        runner.scratch.rng[0] = key
        front = view.points[view.front & (view.routes <= profile.fleet)]
        points = np.full((len(children) - 1 + len(front), len(view.names)), np.inf)
        points[len(children) - 1 :] = front
        columns = np.array([costs.NAMES.index(name) for name in view.names], np.int64)
        data, lane, plain = runner.data, lane_at(memory, at, children[0]), is_plain(view.names)
        if plain:
            data = for_distance(data)
        if plain and memory["roles"][at] not in (FLEET, QUENCH) and is_relaxed(at[1]):
            routes = min(task.cap, view.most)
            data = relax(data, profile, routes, lane.tolls)
            task = heated(insistent(task), data, routes)._replace(**QUICK_TOLLS)
        memory["caps"][at] = anneal(
            data,
            None if plain else profile.cost_data,
            profile.neighbours,
            runner.scratch,
            task,
            lane,
            Archive(columns, points, children[1:], np.zeros(1, np.int64)),
        )

    def note_trial(self, seed: int, view: SeedView) -> None:
        tours = self.memory["tours"][seed, self.memory["roles"][seed] == FLEET]
        if len(tours):
            left_out = view.profile.customers - np.count_nonzero(tours, axis=1).max()
            self.memory["trials"][seed] = view.trial.after(view.fewest, self.pacing.steps, left_out)

    def run(self, restarts: dict[At, Restart], children: Ints) -> Ints:
        """Fill the children [S, lanes, C, 2N], and return the steps [S] that the seeds took."""
        seeds, lanes = children.shape[:2]
        views = [view_of(self.state, seed, self.pacing.progress) for seed in range(seeds)]
        keys = self.state.streams.keys("lanes", 2 * lanes).reshape(seeds, lanes, 2)

        def work(at: At) -> None:
            if at in restarts:
                self.restart(at, restarts[at], keys[at][0])
            view = views[at[0]]
            self.advance(at, view, self.next_task(at, view), keys[at][1], children[at])

        places = product(range(seeds), range(lanes))
        slowest_first = sorted(places, key=lambda at: not is_relaxed(at[1]))
        self.state.context.runner.workers.each(work, slowest_first)
        for seed, view in enumerate(views):
            self.note_trial(seed, view)
        return np.full(seeds, lanes * self.pacing.steps)


def compile_crossover() -> None:
    """Compile `exchange_routes` for arguments of the usual types."""
    instance, tours = Instance([[0, 0], [1, 0]]), np.array([[1, 0]] * 3, np.int32)
    near = measure_instance(instance, None).neighbours
    exchange_routes(problem_data(instance), new_scratch(1), near, *tours)


def compile_annealing(plain: bool) -> None:
    """Compile `walk` for arguments of the usual types."""
    instance = Instance([[0, 0], [1, 0]])
    profile, memory = measure_instance(instance, None), new_memory(1, 1, 1)
    arguments = (
        problem_data(instance),
        None if plain else profile.cost_data,
        profile.neighbours,
        new_scratch(1),
        new_buffers(1),
        Task(1, 1, 2, 1.0, 1.0, 1.0, 1.0, 1.0),
        lane_at(memory, (0, 0), np.zeros(2, np.int32)),
        closed_archive(),
    )
    walk.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]
