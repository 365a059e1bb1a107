"""The memetic search for a fleet, as the generation loop sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.memetic.algorithm import FINDS, LARGE, Memetic, blind_children
from jaxvrp.algorithms.memetic.fleet.annealing import TINY
from jaxvrp.algorithms.memetic.fleet.directions import LIMITED
from jaxvrp.algorithms.memetic.fleet.lanes import LaneRunner, new_memory
from jaxvrp.algorithms.parameters import count, parameter
from jaxvrp.algorithms.schedules import value_at
from jaxvrp.algorithms.state import Context, Start, State
from jaxvrp.model.objectives import KNOWN
from jaxvrp.support.arrays import AnyArray, Ints, pad_to
from jaxvrp.support.streams import Streams

FIRST_PLANS = 4
TINY_STEPS = 1500  # they are cheap there, and a user can check the front by hand


def is_one_sum(context: Context) -> bool:
    """Say whether there is one objective, and that a sum over routes and customers."""
    (measure, *others) = context.evaluator.measures
    return not others and bool(measure) and KNOWN.index(measure) not in LIMITED


@dataclass(frozen=True)
class FleetMemetic(Memetic):
    lanes: int | None = parameter(None, count(1, 4096, optional=True), "annealing chains in a run")

    def lane_count(self, context: Context) -> int:
        if is_one_sum(context):
            return self.lanes or 2
        return self.lanes or (4 if context.instance.customers > LARGE else 8)

    def against_the_clock(self, context: Context, threads_per_run: int) -> Algorithm:
        """With one sum, a lane beyond the threads would only shorten the others' annealing."""
        least = 1 if is_one_sum(context) else self.lane_count(context)
        return replace(self, lanes=self.lanes or max(threads_per_run, least))

    def new_memory(self, context: Context, seeds: int, lanes: int) -> dict[str, AnyArray]:
        return new_memory(seeds, lanes, context.instance.customers)

    def start(self, context: Context, seeds: tuple[int, ...], start: Start | None) -> State:
        given = np.zeros((0, 1), np.int32) if start is None else start.tours
        tours = np.stack([pad_to(given, (len(given) + FIRST_PLANS, given.shape[1]))] * len(seeds))
        first = context.evaluator(self.repaired(context, Streams(seeds, 0), tours))
        memory = self.new_memory(context, len(seeds), self.lane_count(context))
        state = State(context, seeds, first, np.full(len(seeds), first.size), memory=memory)
        return self.keep_best(state, first)

    def lengths(self, context: Context, clocked: bool = False) -> tuple[int, float]:
        """A wide front needs many short annealings."""
        customers, objectives = context.instance.customers, len(context.evaluator.measures)
        least = 400 if customers > TINY else TINY_STEPS
        steps = max(min(20 * customers, 2000), 4 * customers, least)
        annealing = 2 * customers**2 / min(max(objectives - 1, 1), 4)
        if is_one_sum(context):
            steps, annealing = min(max(200 * customers, 2 * TINY_STEPS), 30_000), 6 * customers**2
        return self.steps or steps, self.annealing_steps or annealing

    def select_parents(self, state: State) -> Any:
        """Each lane chooses its own, once its annealing has ended."""

    def vary(self, state: State, parents: Any) -> tuple[State, Ints]:
        context, pacing = state.context, self.pacing(state)
        memory = {name: array.copy() for name, array in state.memory.items()}
        (seeds, lanes), finds = memory["phases"].shape, 0 if is_one_sum(context) else FINDS
        children = np.zeros((seeds, lanes, 1 + finds, 2 * context.instance.customers), np.int32)
        rate = value_at(self.crossover_rate, state.generation, "crossover_rate")
        LaneRunner(state, memory, pacing, self.step_parameters(context), rate).run(children)
        if state.seconds_left < math.inf:
            memory["clock"][:] = state.seconds_left, pacing.steps
        bred = children.reshape(seeds, -1, children.shape[-1])
        if not all(context.evaluator.measures):
            bred = np.concatenate([bred, blind_children(state)], axis=1)
        evaluations = state.evaluations + lanes * pacing.steps
        return replace(state, evaluations=evaluations, memory=memory), bred
