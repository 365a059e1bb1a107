"""One generation of a long annealing, in which each lane's plan is split into subproblems."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from jaxvrp.algorithms.memetic.annealing import anneal
from jaxvrp.algorithms.memetic.archive import closed_archive
from jaxvrp.algorithms.memetic.decomposition import Subproblem, decompose, recompose
from jaxvrp.algorithms.memetic.lanes import At, LaneRunner, lane_at
from jaxvrp.algorithms.memetic.profile import nearest_customers, proximity
from jaxvrp.algorithms.memetic.relaxation import heated, insistent, relax
from jaxvrp.algorithms.memetic.restarts import Restart
from jaxvrp.algorithms.memetic.roles import BETWEEN, FLEET, FREE, IDLE, SeedView, view_of
from jaxvrp.algorithms.memetic.stages import RESTED_PHASE, SWEEP_PHASE, TRIAL_PHASE, Stage
from jaxvrp.algorithms.memetic.task import Lane, Task
from jaxvrp.model.plan import count_routes
from jaxvrp.routes.data import ProblemData, for_distance, restricted
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.support.arrays import Ints

SQUEEZE_COST = 6  # a step of a squeeze, on the whole plan, in steps on a subproblem
HEAT = {0.0: 1.6, 0.92: 5.0, 1.0: 0.8}  # factors on the temperature, by phase: warm, then a quench


def heat(*phases: float) -> list[float]:
    return np.exp(np.interp(phases, list(HEAT), np.log(list(HEAT.values())))).tolist()


@dataclass(frozen=True)
class SplitAnnealing:
    """One lane's work in a generation. Its subproblems may run on any threads."""

    data: ProblemData
    pace: float
    task: Task
    lane: Lane
    subproblems: list[Subproblem]
    ends: dict[int, Lane] = field(default_factory=dict)

    def anneal(self, index: int, key: int) -> None:
        part, lane = self.subproblems[index], self.lane
        data = restricted(self.data, part.nodes)
        steps = -(-self.task.steps * data.customers // self.data.customers)
        task = self.task._replace(steps=steps, cap=part.cap, floor=part.cap + 1)
        scratch = new_scratch(data.customers)
        scratch.rng[0], best = key, np.zeros_like(part.tour)
        own = Lane(lane.weights, lane.absences[part.nodes], part.tour, best, lane.tolls.copy())
        anneal(
            data,
            None,
            nearest_customers(proximity(data, self.pace)),
            scratch,
            task,
            own,
            closed_archive(),
        )
        self.ends[index] = own

    def finish(self) -> None:
        ends = [self.ends[index] for index in range(len(self.subproblems))]
        recompose(self.subproblems, [end.tour for end in ends], self.lane.tour)
        if all(end.best.any() for end in ends):
            recompose(self.subproblems, [end.best for end in ends], self.lane.best)
        for part, end in zip(self.subproblems, ends, strict=True):
            self.lane.absences[part.nodes] = end.absences
        self.lane.tolls[:] = np.median([end.tolls for end in ends], axis=0)


@dataclass(frozen=True)
class SplitLaneRunner(LaneRunner):
    def assign(self, at: At, view: SeedView, stage: Stage, key: np.uint64) -> int:
        """Give a lane its role and cap, and with a new role the best plan for it."""
        memory, role = self.memory, stage.role(view, at[1])
        cap, was = stage.cap(view, role), memory["roles"][at]
        outdated = role != BETWEEN and memory["caps"][at] > cap
        if role == IDLE:
            memory["roles"][at] = IDLE
        elif role != was or outdated or not stage.progress:
            weights = view.weights(cap, np.random.default_rng(key))
            parents = tuple(view.ranked(cap + (role == BETWEEN), weights)[:1])
            phase = RESTED_PHASE if was == IDLE else memory["phases"][at]
            phase = 0.0 if was == FLEET or not stage.progress else phase
            phase = SWEEP_PHASE if role == BETWEEN else phase
            self.restart(at, Restart(role, cap, weights, parents, phase), key)
        elif role == BETWEEN:
            memory["caps"][at] = min(cap, memory["caps"][at])
        return role

    def split(
        self, at: At, view: SeedView, end: float, best: Ints, rng: np.random.Generator
    ) -> SplitAnnealing:
        data, lane = for_distance(self.state.context.runner.data), lane_at(self.memory, at, best)
        begin, cap, role = (self.memory[name][at] for name in ("phases", "caps", "roles"))
        task = self.parameters.annealing(view, self.pacing.steps, int(cap), begin, end)
        routes = count_routes(lane.tour)
        if data.timed or role != FREE:  # otherwise a new route is the quicker way round
            data = relax(data, view.profile, routes, lane.tolls)
        if role != BETWEEN:
            task = heated(task, data, routes, *heat(begin, end))
        task = insistent(task)._replace(ends_whole=True)
        return SplitAnnealing(
            data, view.profile.pace, task, lane, decompose(data, lane.tour, int(cap), rng)
        )

    def run(self, restarts: dict[At, Restart], children: Ints) -> Ints:
        (seeds, lanes), memory = children.shape[:2], self.memory
        keys, taken = self.state.streams.keys("lanes", lanes), np.zeros(seeds, np.int64)
        jobs: list[tuple[float, Callable[[], None]]] = []  # with their sizes; the largest go first
        annealings = []
        for seed in range(seeds):
            view = view_of(self.state, seed, self.pacing.progress)
            tried = (
                memory["roles"][seed, 0] == FREE and TRIAL_PHASE <= memory["phases"][seed, 0] < 1
            )
            free_routes = count_routes(memory["tours"][seed, 0]) * tried
            stage = Stage(*memory["stages"][seed]).updated(view, free_routes)
            progress = self.pacing.phase_after(stage.progress)
            memory["stages"][seed] = stage._replace(progress=progress)
            for at in ((seed, lane) for lane in range(lanes)):
                role = self.assign(at, view, stage, keys[at])
                if role == FLEET:
                    steps, cap = -(-self.pacing.steps // SQUEEZE_COST), int(memory["caps"][at])
                    task = self.parameters.squeeze(view, at[1], steps, cap)
                    job = partial(self.advance, at, view, task, keys[at], children[at])
                    jobs.append((np.inf, job))
                    taken[seed] += steps
                elif role != IDLE:
                    end = stage.phase_after(view, role, memory["phases"][at], progress)
                    rng = np.random.default_rng(keys[at])
                    annealings.append(each := self.split(at, view, end, children[at][0], rng))
                    for index, part in enumerate(each.subproblems):
                        job = partial(each.anneal, index, int(rng.integers(2**63)))
                        jobs.append((len(part.nodes), job))
                    memory["phases"][at] = end
                    taken[seed] += self.pacing.steps
        jobs.sort(key=operator.itemgetter(0), reverse=True)
        self.state.context.runner.workers.each(operator.call, [job for _, job in jobs])
        for each in annealings:
            each.finish()
        return taken
