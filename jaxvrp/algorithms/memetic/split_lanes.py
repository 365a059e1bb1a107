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
from jaxvrp.algorithms.memetic.lanes import At, LaneRunner
from jaxvrp.algorithms.memetic.profile import nearest_customers
from jaxvrp.algorithms.memetic.restarts import Restart
from jaxvrp.algorithms.memetic.roles import BETWEEN, FLEET, FREE, SeedView, view_of
from jaxvrp.algorithms.memetic.stages import IDLE, SWEEP_PHASE, Stage
from jaxvrp.algorithms.memetic.task import Lane, Task
from jaxvrp.model.plan import count_routes
from jaxvrp.routes.data import ProblemData, for_distance, restricted, with_margin
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.support.arrays import Ints

SQUEEZE_COST = 6  # a step of a squeeze, on the whole plan, in steps on a subproblem
PENALTY_FACTOR = 50  # a subproblem has few routes, so a customer who is left out may stay out
MARGIN = 2  # of overload under a cap, in mean demands
FIRST_TOLL, TOLLS = 4.0, (1e-2, 1e4)  # typical arcs for a mean demand
CAPPED_HEAT = 4.0, 2.0  # factors on the first and last temperature, under a cap and with windows


@dataclass(frozen=True)
class SplitAnnealing:
    """One lane's work in a generation. Its subproblems may run on any threads."""

    data: ProblemData
    view: SeedView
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
        own = Lane(lane.weights, lane.absences[part.nodes], part.tour, best, lane.toll.copy())
        near, cost_data = nearest_customers(data.distance), self.view.profile.cost_data
        anneal(data, cost_data, near, scratch, task, own, closed_archive())
        self.ends[index] = own

    def finish(self) -> None:
        ends = [self.ends[index] for index in range(len(self.subproblems))]
        recompose(self.subproblems, [end.tour for end in ends], self.lane.tour)
        if all(end.best.any() for end in ends):
            recompose(self.subproblems, [end.best for end in ends], self.lane.best)
        for part, end in zip(self.subproblems, ends, strict=True):
            self.lane.absences[part.nodes] = end.absences
        self.lane.toll[0] = np.median([end.toll[0] for end in ends])


@dataclass(frozen=True)
class SplitLaneRunner(LaneRunner):
    def assign(self, at: At, view: SeedView, stage: Stage, key: np.uint64) -> int:
        """Give a lane its role and cap, and with a new role the best plan for it."""
        memory, first = self.memory, (at[0], 0)
        is_free = memory["roles"][first] == FREE
        role = stage.role(view, at[1], count_routes(memory["tours"][first]) * is_free)
        cap, was = stage.cap(view, role), memory["roles"][at]
        outdated = role != BETWEEN and memory["caps"][at] > cap
        if role == IDLE:
            memory["roles"][at] = IDLE
        elif role != was or outdated or not stage.progress:
            weights = view.weights(cap, np.random.default_rng(key))
            parents = tuple(view.ranked(cap + (role == BETWEEN), weights)[:1])
            phase = memory["phases"][first] if was != FLEET and stage.progress else 0.0
            phase = SWEEP_PHASE if role == BETWEEN else phase
            self.restart(at, Restart(role, cap, weights, parents, phase), key)
            memory["tolls"][at] = 0
        elif role == BETWEEN:
            memory["caps"][at] = min(cap, memory["caps"][at])
        return role

    def split(
        self, at: At, view: SeedView, end: float, best: Ints, rng: np.random.Generator
    ) -> SplitAnnealing:
        """Under a cap, routes are nearly full, and can seldom trade customers without overload."""
        memory, data = self.memory, for_distance(self.state.context.runner.data)
        begin, cap, role = (memory[name][at] for name in ("phases", "caps", "roles"))
        task = self.parameters.annealing(view, self.pacing.steps, int(cap), begin, end)
        task = task._replace(penalty=PENALTY_FACTOR * task.penalty, ends_whole=True)
        toll, demand = memory["tolls"][at[0], at[1] :][:1], float(data.demand[1:].mean())
        if role != FREE and demand and data.capacity < np.inf:
            data, unit = with_margin(data, MARGIN * demand), view.profile.arc / demand
            toll[0] = unit * np.clip(toll[0] / unit or FIRST_TOLL, *TOLLS)
        if role not in (FREE, BETWEEN) and data.timed:
            first, last = np.interp([begin, end], [0, 1], CAPPED_HEAT).tolist()
            task = task._replace(
                first_temperature=first * task.first_temperature,
                last_temperature=last * task.last_temperature,
            )
        weights, absences, tour = (memory[name][at] for name in ("weights", "absences", "tours"))
        lane = Lane(weights, absences, tour, best, toll)
        return SplitAnnealing(data, view, task, lane, decompose(data, tour, int(cap), rng))

    def run(self, restarts: dict[At, Restart], children: Ints) -> Ints:
        (seeds, lanes), memory = children.shape[:2], self.memory
        keys, taken = self.state.streams.keys("lanes", lanes), np.zeros(seeds, np.int64)
        jobs: list[Callable[[], None]] = []
        annealings = []
        for seed in range(seeds):
            view = view_of(self.state, seed, self.pacing.progress)
            stage = Stage(*memory["stages"][seed]).updated(view)
            progress = self.pacing.phase_after(stage.progress)
            memory["stages"][seed] = stage._replace(progress=progress)
            for at in ((seed, lane) for lane in range(lanes)):
                role = self.assign(at, view, stage, keys[at])
                if role == FLEET:
                    steps, cap = -(-self.pacing.steps // SQUEEZE_COST), int(memory["caps"][at])
                    task = self.parameters.squeeze(view, at[1], steps, cap)
                    jobs.insert(0, partial(self.advance, at, view, task, keys[at], children[at]))
                    taken[seed] += steps
                elif role != IDLE:
                    end = stage.phase_after(view, role, memory["phases"][at], progress)
                    rng = np.random.default_rng(keys[at])
                    annealings.append(each := self.split(at, view, end, children[at][0], rng))
                    own = rng.integers(2**63, size=len(each.subproblems))
                    jobs += (partial(each.anneal, *pair) for pair in enumerate(own))
                    memory["phases"][at] = end
                    taken[seed] += self.pacing.steps
        self.state.context.runner.workers.each(operator.call, jobs)
        for each in annealings:
            each.finish()
        return taken
