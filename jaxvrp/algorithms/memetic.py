"""The memetic search: children are crossed from diverse elites, then annealed in lanes.

A generation moves every lane on by one slice of steps and scores what the lanes found. A lane whose
annealing has ended starts again from new parents.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from jaxvrp.algorithms import lanes
from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.lanes import Outlook, E
from jaxvrp.algorithms.parameters import chance, count, parameter, scheduled
from jaxvrp.algorithms.schedules import Rate, Written, value_at
from jaxvrp.algorithms.state import Context, Start, State
from jaxvrp.arrays import AnyArray, Bools, Floats, Ints, pad_to, stack_padded
from jaxvrp.instance import Instance
from jaxvrp.population import INFEASIBLE, Population
from jaxvrp.selection import elites, survivors
from jaxvrp.streams import Streams
from jaxvrp.variation import aims
from jaxvrp.variation.annealing import Lane, Task, anneal
from jaxvrp.variation.harvest import Harvest
from jaxvrp.variation.route_exchange import exchange_routes

GENERATIONS = 160
SCHEDULE_STEPS = 1000  # one annealing, as the schedules see it
LEAST_PLACES = 128
PROBE_STEPS, LONGEST_SLICE = 100, 0.2  # under a time limit: the first slice; seconds for the others
KEEP = -1  # in place of a parent, for a lane that goes on


@lru_cache(maxsize=16)
def tabulate(schedule: Rate, name: str) -> Floats:
    steps = range(0, SCHEDULE_STEPS + 1, SCHEDULE_STEPS // 50)
    return np.array([value_at(schedule, step, name, math.inf) for step in steps])


def level(schedule: Rate, name: str, phase: float) -> float:
    table = tabulate(schedule, name)
    return max(float(np.interp(phase, np.linspace(0, 1, len(table)), table)), 1e-12)


@dataclass(frozen=True)
class Memetic(Algorithm):
    lanes: int | None = parameter(None, count(3, 4096, optional=True), "annealing chains in a run")
    steps: int = parameter(5000, count(1), "ruin-and-recreate steps of a lane in a generation")
    annealing_steps: int | None = parameter(None, count(1, optional=True), "steps of one annealing")
    temperature: Rate = parameter(
        Written("exponential_decay(2.0, 1000, 0.02)"),
        scheduled(math.inf),
        "in typical arcs, over steps 0 to 1000 of one annealing",
    )
    penalty: Rate = parameter(
        Written("linear_schedule(3.0, 10.0, 1000)"),
        scheduled(math.inf),
        "for leaving a customer out, likewise",
    )
    crossover_rate: Rate = parameter(0.6, chance, "chance that an annealing starts from a crossing")
    removed: int = parameter(10, count(1, 1000), "customers removed in a step, on average")
    string_length: int = parameter(10, count(1, 1000), "most customers removed from one route")
    elites: int = parameter(8, count(1, 64), "plans kept for each number of routes")

    keeps_threads_busy = True

    @property
    def default_stop(self) -> tuple[int | None, int | None]:
        return GENERATIONS, None

    def lane_count(self, instance: Instance) -> int:
        return self.lanes or (8 if instance.customers <= 400 else 3)

    def plans_in_memory(self, instance: Instance) -> int:
        return min(self.population, LEAST_PLACES) + 16 * self.lane_count(instance)

    def start(self, context: Context, seeds: tuple[int, ...], start: Start | None) -> State:
        shape, customers = (len(seeds), self.lane_count(context.instance)), context.instance.customers
        built, _ = self.repaired(context, Streams(seeds, 0), np.zeros((*shape, 1), np.int32))
        if start is not None:
            given, _ = self.repaired(context, Streams(seeds, 0), np.stack([start.tours] * len(seeds)))
            built = np.concatenate([given, built], axis=1)
        memory = {
            "tours": np.zeros((*shape, 2 * customers), np.int32),
            "absences": np.zeros((*shape, customers + 1), np.int64),
            "weights": np.zeros((*shape, len(aims.NAMES))),
            "roles": np.zeros(shape, np.int64),
            "caps": np.zeros(shape, np.int64),
            "phases": np.ones(shape),
            "clock": np.zeros((len(seeds), 3)),
        }
        first = context.evaluator(built)
        return self.keep_best(State(context, seeds, first, np.full(len(seeds), first.size), memory=memory), first)

    def pacing(self, state: State) -> tuple[int, float]:
        """Return a lane's steps in this generation, and in all that are still to come."""
        steps = min(self.steps, max(self.steps * state.context.instance.customers // 50, 1))
        left = state.generations_left * steps
        if state.seconds_left < math.inf:
            seconds_left, last_steps, pace = state.memory["clock"][0]
            if not last_steps:
                return min(steps, PROBE_STEPS), left
            pace = last_steps / max(seconds_left - state.seconds_left, 1e-6)
            left = min(left, pace * state.seconds_left)
            steps = int(max(1, min(steps, pace * LONGEST_SLICE, left / 2 + PROBE_STEPS)))
        return steps, max(left, steps)

    def cycle(self, state: State) -> float:
        customers = state.context.instance.customers
        names = set(state.context.evaluator.names) - {"routes"}
        return self.annealing_steps or E("CYC",4) * customers**2 / (1 if len(names) < 2 else 4)

    def outlook(self, state: State, seed: int) -> Outlook:
        population, names = state.population, state.context.evaluator.names
        columns = [i for i, name in enumerate(names) if name in aims.NAMES]
        feasible = population.excess[seed] < INFEASIBLE
        done = state.evaluations[seed] / state.memory["caps"].shape[1]
        return Outlook(
            state.context.terrain,
            tuple(names[column] for column in columns),
            population.objectives[seed, feasible][:, columns],
            population.routes[seed, feasible],
            state.memory["front"][seed, feasible],
            done / (done + self.pacing(state)[1]),
        )

    def select_parents(self, state: State) -> Ints:
        return np.zeros(0, np.intp)

    def restart(self, state: State, seed: int, lane: int, outlook: Outlook, memory: dict[str, AnyArray], key: np.uint64) -> None:
        rng, role = np.random.default_rng(key), outlook.role(lane)
        cap = outlook.cap(role, rng)
        weights = outlook.weights(cap, rng)
        ranked, tours = outlook.ranked(cap, weights), state.population.tours[seed]
        late = self.pacing(state)[1] < self.cycle(state)
        tour, phase = memory["tours"][seed, lane], rng.uniform(0, E("PH",0.3))
        tour[:] = 0
        if len(ranked):
            picks = ranked[(rng.random(2) ** 2 * min(len(ranked), E("TOP",12))).astype(int)]
            first = ranked[0] if late else picks[0]
            tour[:] = pad_to(tours[first, : len(tour)], tour.shape)
            if role != lanes.FLEET and not late and rng.random() < value_at(self.crossover_rate, state.generation, "crossover_rate") and picks[0] != picks[1]:
                workshop, neighbours = state.context.workshop, state.context.terrain.neighbours
                workshop.scratch.rng[0] = key
                near = neighbours[rng.integers(1, len(neighbours))]
                exchange_routes(workshop.network, workshop.scratch, near, tours[first], tours[picks[1]], tour)
                phase = E("XPH",0.35)
        if late:
            phase = E("LATE",0.7) * outlook.progress
        memory["absences"][seed, lane] = 0
        for name, value in (("roles", role), ("caps", cap), ("weights", weights), ("phases", phase)):
            memory[name][seed, lane] = value

    def vary(self, state: State, parents: Ints) -> tuple[State, Ints]:
        memory = {name: array.copy() for name, array in state.memory.items()}
        context, (seeds, count) = state.context, memory["caps"].shape
        terrain, workshop = context.terrain, context.workshop
        steps, left = self.pacing(state)
        keys = state.streams.keys("lanes", count, 2)
        outlooks = [self.outlook(state, seed) for seed in range(seeds)]
        plain = set(outlooks[0].names) <= {"routes", "distance"}
        finds = 3 if plain else 63
        children = np.zeros((seeds, count, 1 + finds, 2 * context.instance.customers), np.int32)

        def advance(at: tuple[int, int]) -> None:
            (seed, lane), outlook = at, outlooks[at[0]]
            role, cap = memory["roles"][at], memory["caps"][at]
            stale = role != outlook.role(lane)
            stale |= role == lanes.FLEET and cap >= outlook.fewest
            stale |= role == lanes.FEWEST and cap > outlook.fewest
            if stale or memory["phases"][at] >= 1 - 1e-9:
                self.restart(state, seed, lane, outlook, memory, keys[at][0])
            squeezes, begin = memory["roles"][at] == lanes.FLEET, memory["phases"][at]
            end = min(begin + steps * max(1 / self.cycle(state), (1 - begin) / left), 1)
            if squeezes:
                end = begin + steps / (E("FC",4) * self.cycle(state))
            cap = int(memory["caps"][at])
            task = Task(
                steps, cap, outlook.floor if squeezes else cap + 1, plain,
                terrain.arc * level(self.temperature, "temperature", begin),
                terrain.arc * level(self.temperature, "temperature", end),
                terrain.arc * level(self.penalty, "penalty", begin),
                float(self.removed), float(self.string_length), E("TAIL",0.1), E("NEW",0.1), E("RAMP",0.01),
            )
            front = outlook.points[(outlook.front > 0) & (outlook.routes <= terrain.fleet)]
            points = np.concatenate([np.full((finds, front.shape[1]), np.inf), front])
            columns = np.array([aims.NAMES.index(name) for name in outlook.names], np.int64)
            harvest = Harvest(columns, np.ascontiguousarray(points), children[at][1:], np.zeros(1, np.int64))
            chain = Lane(memory["weights"][at], memory["absences"][at], memory["tours"][at], children[at][0])
            workshop.scratch.rng[0] = keys[at][1]
            memory["caps"][at] = anneal(workshop.network, terrain.wishes, terrain.neighbours, workshop.scratch, workshop.spare, task, chain, harvest)
            memory["phases"][at] = end

        workshop.workers.each(advance, list(np.ndindex(seeds, count)))
        if state.seconds_left < math.inf:
            memory["clock"][:] = state.seconds_left, steps, 0
        state = replace(state, evaluations=state.evaluations + count * steps, memory=memory)
        return state, children.reshape(seeds, -1, children.shape[-1])

    def survive(self, state: State, children: Population) -> State:
        return self.keep_best(state, state.context.evaluator.join(state.population, children))

    def keep_best(self, state: State, pool: Population) -> State:
        evaluator = state.context.evaluator
        column = next((i for i, name in enumerate(evaluator.names) if name != "routes"), 0)
        fronts = [elites.leaders(*arrays, self.population) for arrays in zip(pool.objectives, pool.excess, strict=True)]
        sizes = np.where(pool.excess < INFEASIBLE, pool.routes, 0)
        chosen = list(map(elites.candidates, pool.objectives[..., column], sizes, fronts))
        index = pad_to(stack_padded(chosen), (len(chosen), elites.CANDIDATES))
        similarity = evaluator.comparer.among(pool.arcs, index)
        members, front = np.zeros((2, *pool.excess.shape), bool)
        for seed, ours in enumerate(chosen):
            front[seed, fronts[seed]] = True
            members[seed, ours[elites.spaced(sizes[seed, ours], similarity[seed], self.elites, E("CLOSE",0.8))]] = True
        index, keep = survivors.pack(members | front, LEAST_PLACES)
        marks = np.take_along_axis(front, index, axis=1) & keep
        return replace(state, population=evaluator.take(pool, index, keep), memory=state.memory | {"front": marks})

    def front(self, state: State) -> Bools:
        return state.memory["front"] & (state.population.excess == 0)


MEMETIC = Memetic("memetic", population=1000)
