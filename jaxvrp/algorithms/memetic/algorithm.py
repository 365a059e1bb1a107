"""The memetic search as the generation loop sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxvrp.algorithms.base import Algorithm, breed, mend
from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.decomposition import count_subproblems
from jaxvrp.algorithms.memetic.lanes import At, LaneRunner, new_memory
from jaxvrp.algorithms.memetic.pacing import Pacing, pace
from jaxvrp.algorithms.memetic.profile import profile_of
from jaxvrp.algorithms.memetic.restarts import Restart, choose_restart, due_quenches
from jaxvrp.algorithms.memetic.roles import FLEET, view_of
from jaxvrp.algorithms.memetic.savings import savings_tour
from jaxvrp.algorithms.memetic.split_lanes import SplitLaneRunner
from jaxvrp.algorithms.memetic.step_parameters import StepParameters, tabulate
from jaxvrp.algorithms.parameters import chance, count, parameter, scheduled
from jaxvrp.algorithms.schedules import Rate, Written, value_at
from jaxvrp.algorithms.state import Context, Start, State
from jaxvrp.model import bounds
from jaxvrp.model.instance import Instance
from jaxvrp.model.objectives import is_plain
from jaxvrp.model.population import INFEASIBLE, Population
from jaxvrp.operators.crossover import cross_routes
from jaxvrp.operators.moea_mutation import mutate_moea
from jaxvrp.routes.data import for_distance
from jaxvrp.selection import elites, survivors
from jaxvrp.selection.parents import random_member
from jaxvrp.support.arrays import AnyArray, Bools, Ints, pad_to, pick, stack_padded
from jaxvrp.support.streams import Streams

GENERATIONS = 180  # at most, by default
PERSISTENCE, IDLE_ANNEALINGS, LEAST_IDLE = 2, 6, 10
LEAST_PLACES = 128
LARGE = 300  # customers beyond which one long annealing beats many short ones
SPLIT_STEPS = 30, 70  # a customer's in a generation of a long annealing: by count, by the clock
FIRST_ANNEALING = 5  # where only patience ends a run, annealings grow from about this length
PLAIN_FINDS, FINDS = 3, 63  # for the front, from one lane in one generation
BLIND_CHILDREN = 512


def usual_temperature(step: int) -> float:
    return 2.5 * 0.02 ** (step / 1000)


def usual_penalty(step: int) -> float:
    return 1.0 + 2.5 * min(step / 1000, 1)


def is_split(context: Context) -> bool:
    """Say whether plans are annealed in subproblems, for which a cost must be a sum over routes."""
    return context.instance.customers > LARGE and is_plain(context.evaluator.measures)


@dataclass(frozen=True)
class Memetic(Algorithm):
    lanes: int | None = parameter(
        None,
        count(2, 4096, optional=True),
        "annealing chains in a run; 8, or fewer on a large instance",
    )
    steps: int | None = parameter(
        None, count(1, 10**9, optional=True), "a lane's steps in a generation; by the customers"
    )
    annealing_steps: int | None = parameter(
        None, count(1, optional=True), "steps of one annealing; by the customers"
    )
    temperature: Rate = parameter(
        Written("exponential_decay(2.5, 1000, 0.02)", usual_temperature),
        scheduled(math.inf),
        "in typical arcs, over steps 0 to 1000 of each annealing",
    )
    penalty: Rate = parameter(
        Written("linear_schedule(1.0, 3.5, 1000)", usual_penalty),
        scheduled(math.inf),
        "for leaving a customer out, in the same units",
    )
    crossover_rate: Rate = parameter(0.6, chance, "chance that an annealing starts from a crossing")
    removed: int = parameter(10, count(1, 1000), "customers removed in a step, on average")
    string_length: int = parameter(10, count(1, 1000), "most customers removed from one route")
    elites: int = parameter(8, count(1, 64), "plans kept for each number of routes")

    revision = 6
    takes_fleets = keeps_threads_busy = True
    least_gain = 0.005

    @property
    def default_stop(self) -> tuple[int | None, int | None]:
        return GENERATIONS, None

    def needs_fleet(self, measures: tuple[str, ...]) -> bool:
        return not set(measures) <= {*costs.NAMES, ""}

    def lane_count(self, context: Context) -> int:
        large = context.instance.customers > LARGE
        return self.lanes or (2 if is_split(context) else 4 if large else 8)

    def plans_in_memory(self, instance: Instance) -> int:
        return LEAST_PLACES + 16 * (self.lanes or 8)

    def against_the_clock(self, context: Context, threads_per_run: int) -> Algorithm:
        """Add lanes for threads that would have no work."""
        instance, each = context.instance, 1
        if is_split(context):
            loaded = instance.capacity < math.inf
            routes = bounds.fewest_routes(instance) if loaded else instance.customers
            each = count_subproblems(instance.customers, routes)
        if self.lanes is None and threads_per_run // each > self.lane_count(context):
            return replace(self, lanes=threads_per_run // each)
        return self

    def as_stored(self, setting: dict[str, Any]) -> Algorithm:
        return replace(self, lanes=self.lanes or setting.get("lanes"))

    def new_memory(self, context: Context, seeds: int, lanes: int) -> dict[str, AnyArray]:
        return new_memory(seeds, lanes, context.instance.customers)

    def resumed(self, state: State) -> State:
        blank = self.new_memory(state.context, *state.memory["phases"].shape)
        return replace(state, memory=blank | state.memory)

    def start(self, context: Context, seeds: tuple[int, ...], start: Start | None) -> State:
        """Add plans by cheapest insertion to any that are given; if large, one by savings too."""
        lanes, customers = self.lane_count(context), context.instance.customers
        given = np.zeros((0, 1), np.int32) if start is None else start.tours
        if customers > LARGE:
            saved = savings_tour(for_distance(context.runner.data), profile_of(context).neighbours)
            given = np.vstack([pad_to(given[:, : len(saved)], (len(given), len(saved))), saved])
        tours = np.stack([pad_to(given, (len(given) + lanes, given.shape[1]))] * len(seeds))
        streams = Streams(seeds, 0)
        first = self.score_first(context, streams, self.repaired(context, streams, tours))
        memory = self.new_memory(context, len(seeds), lanes)
        state = State(context, seeds, first, np.full(len(seeds), first.size), memory=memory)
        return self.keep_best(state, first)

    def lengths(self, context: Context, clocked: bool = False) -> tuple[int, float]:
        """Return a lane's steps in a generation, and in an annealing.

        A step on a weighted sum costs more, and a wide front needs many short annealings. Scoring
        a generation's plans costs more the larger they are, so then it has more steps.
        """
        customers, names = context.instance.customers, context.evaluator.measures
        if is_split(context):
            return self.steps or SPLIT_STEPS[clocked] * customers, self.annealing_steps or math.inf
        steps = min(80 * customers, max(4000, 4 * customers)) // (1 if is_plain(names) else 3)
        annealing = 2 * customers**2 / (1 if len(set(names) - {"routes"}) < 2 else 8)
        return self.steps or steps, self.annealing_steps or annealing

    def pacing(self, state: State) -> Pacing:
        steps, annealing = self.lengths(state.context, state.seconds_left < math.inf)
        if min(annealing, state.generations_left, state.seconds_left) == math.inf:
            annealing = (FIRST_ANNEALING + state.generation) * steps
        return pace(state, steps, annealing)

    def settled_at(self, context: Context, last_gain: int) -> float:
        """The later a gain came, the harder the instance, and the longer the wait for the next."""
        steps, annealing = self.lengths(context)
        return PERSISTENCE * last_gain + max(IDLE_ANNEALINGS * annealing / steps, LEAST_IDLE)

    def select_parents(self, state: State) -> dict[At, Restart]:
        """Choose anew for the lanes that have ended, or whose cap another lane has outdated."""
        if is_split(state.context):
            return {}  # its stage says what each lane does
        pacing, memory, restarts = self.pacing(state), state.memory, {}
        rate = value_at(self.crossover_rate, state.generation, "crossover_rate")
        for seed, keys in enumerate(state.streams.keys("restarts", memory["roles"].shape[1])):
            view = view_of(state, seed, pacing.progress)
            due = due_quenches(view, pacing, memory["quenched"][seed])
            for lane, key in enumerate(keys):
                role, cap, phase = (
                    memory[name][seed, lane] for name in ("roles", "caps", "phases")
                )
                if phase <= 1 - 1e-9 and not view.is_outdated(lane, role, cap):
                    continue
                if due and view.role(lane) != FLEET:
                    restarts[seed, lane] = due.pop(0)
                else:
                    rng = np.random.default_rng(key)
                    restarts[seed, lane] = choose_restart(view, lane, pacing, rate, rng)
        return restarts

    def step_parameters(self, context: Context) -> StepParameters:
        if "schedules" not in context.derived:
            names = ("temperature", "penalty")
            context.derived["schedules"] = [tabulate(getattr(self, name), name) for name in names]
        temperature, penalty = context.derived["schedules"]
        return StepParameters(temperature, penalty, self.removed, self.string_length)

    def vary(self, state: State, parents: dict[At, Restart]) -> tuple[State, Ints]:
        context, pacing, (seeds, lanes) = (
            state.context,
            self.pacing(state),
            state.memory["roles"].shape,
        )
        customers = context.instance.customers
        memory = {name: array.copy() for name, array in state.memory.items()}
        parameters = self.step_parameters(context)
        runner = SplitLaneRunner if is_split(context) else LaneRunner
        finds = PLAIN_FINDS if is_plain(context.evaluator.measures) else FINDS
        children = np.zeros((seeds, lanes, 1 + finds, 2 * customers), np.int32)
        steps = runner(state, memory, pacing, parameters).run(parents, children)
        if state.seconds_left < math.inf:
            memory["clock"][:] = state.seconds_left, pacing.steps
        bred = children.reshape(seeds, -1, children.shape[-1])
        if not set(context.evaluator.measures) <= set(costs.NAMES):
            bred = np.concatenate([bred, blind_children(state)], axis=1)
        return replace(state, evaluations=state.evaluations + steps, memory=memory), bred

    def survive(self, state: State, children: Population) -> State:
        return self.keep_best(state, state.context.evaluator.join(state.population, children))

    def keep_best(self, state: State, pool: Population) -> State:
        evaluator = state.context.evaluator
        column = next((i for i, name in enumerate(evaluator.measures) if name != "routes"), 0)
        members, front = np.zeros((2, *pool.excess.shape), bool)
        for marks, points, excess in zip(front, pool.objectives, pool.excess, strict=True):
            marks[elites.leaders(points, excess, self.population)] = True
        sizes = np.where(pool.excess < INFEASIBLE, pool.routes, 0)
        chosen = list(map(elites.candidates, pool.objectives[..., column], sizes, front))
        index = pad_to(stack_padded(chosen), (len(chosen), elites.CANDIDATES))
        for seed, similarity in enumerate(evaluator.comparer.among(pool.arcs, index)):
            kept = elites.spaced(sizes[seed, chosen[seed]], similarity, self.elites)
            members[seed, chosen[seed][kept]] = True
        index, keep = survivors.pack(members | front, LEAST_PLACES)
        memory = state.memory | {"front": pick(front, index) & keep}
        return replace(state, population=evaluator.take(pool, index, keep), memory=memory)

    def front(self, state: State) -> Bools:
        return state.memory["front"] & (state.population.excess == 0)


def blind_children(state: State) -> Ints:
    """Vary the front as the MOEA does, since lanes cannot aim at a user's own objective."""
    streams = state.streams
    parents = random_member(state.memory["front"], streams.uniform("blind", 2 * BLIND_CHILDREN))
    crossed = streams.uniform("blind crossing", BLIND_CHILDREN) < 0.25
    length = 2 * state.context.instance.customers
    children = breed(
        state, cross_routes, parents.reshape(*crossed.shape, 2), crossed, length, False, False
    )
    rows = (streams.keys("mutation", BLIND_CHILDREN), ~crossed, children)
    state.context.runner.apply(mutate_moea, rows, False)
    mend(state.context, streams, children, ~crossed)
    return children


MEMETIC = Memetic("memetic", population=1000)
