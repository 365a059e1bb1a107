"""Running one generation of every lane of a fleet's search."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from itertools import pairwise, product

import numpy as np

from jaxvrp.algorithms.memetic.archive import Archive
from jaxvrp.algorithms.memetic.fleet import aim as at
from jaxvrp.algorithms.memetic.fleet import breeding
from jaxvrp.algorithms.memetic.fleet.annealing import anneal
from jaxvrp.algorithms.memetic.fleet.directions import Direction, SeedView, view_of
from jaxvrp.algorithms.memetic.fleet.task import Task, new_buffers
from jaxvrp.algorithms.memetic.lanes import At
from jaxvrp.algorithms.memetic.pacing import Pacing
from jaxvrp.algorithms.memetic.restarts import CROSSED, LAST_POLISH, LATEST_REHEAT, MATES
from jaxvrp.algorithms.memetic.step_parameters import StepParameters, level
from jaxvrp.algorithms.state import State
from jaxvrp.model import plan
from jaxvrp.model.objectives import KNOWN
from jaxvrp.routes.fleet.repair import repair
from jaxvrp.support.arrays import AnyArray, Ints

FIRST_TOLL = 6.0  # in `toll_units`
# A small instance's annealing is over before a toll can rise far. So up to this many customers half
# of them begin with tolls up to this many times as high, and beyond that ever fewer.
SMALL, MOST_STRICTNESS = 30, 300.0
HEAT = 2.0, 0.8  # factors on the schedule's temperature, at an annealing's start and its end
LENIENCY, STRICT_FROM = 0.1, 0.9  # at the start, and the phase by which it is gone
# Routes of optional customers melt easily but hardly form, so an annealing begins with their prices
# doubled, and is at the true ones by this phase.
TRUE_PRICES_FROM = 0.7
NEWCOMER_CHANCE = 0.2  # of annealing from the start again, so as not to inbreed
# A step on one sum is cheap, so a lane at an end of the front takes this many times the steps, and
# anneals this many times as long, if that fits into the run this often.
END_STEPS, END_LENGTH, END_ANNEALINGS = 2, 2, 2.5
SCOUT_STEPS = 4  # likewise


def new_memory(seeds: int, lanes: int, customers: int) -> dict[str, AnyArray]:
    return {
        "tours": np.zeros((seeds, lanes, 2 * customers), np.int32),
        "directions": np.zeros((seeds, lanes, 2, len(KNOWN))),
        "middles": np.zeros((seeds, lanes)),  # see `SeedView.aim`
        "phases": np.ones((seeds, lanes)),
        "tolls": np.zeros((seeds, lanes, at.TOLLS)),
        "clock": np.zeros((seeds, 2)),  # seconds left before the last generation, and its steps
    }


def toll_units(view: SeedView) -> AnyArray:
    """An aim counts in typical arcs."""
    arc, pace = view.profile.arc, view.profile.pace
    return np.array([1, 1 / (arc * pace), 1 / arc, 1 / arc])


@dataclass(frozen=True)
class LaneRunner:
    """One generation's work. It writes to `memory`, which is a copy of the state's."""

    state: State
    memory: dict[str, AnyArray]
    pacing: Pacing
    parameters: StepParameters
    crossover_rate: float

    def parent(
        self, seed: int, view: SeedView, direction: Direction, rng: np.random.Generator
    ) -> tuple[list[breeding.Route], float]:
        """Return the routes to start from, and the phase; the later, the more of them survives."""
        tours = self.state.population.tours[seed, view.members[view.ranked(direction)[:MATES]]]
        if not len(tours) or (view.scouts and not self.pacing.late):
            return [], 0.0
        if self.pacing.late:
            return breeding.routes_in(tours[0]), LAST_POLISH * self.pacing.progress
        first, second = (rng.random(2) ** 2 * len(tours)).astype(int)
        if not self.state.generation or (view.is_one_sum and rng.random() < NEWCOMER_CHANCE):
            return breeding.routes_in(tours[first]), 0.0
        ours, theirs = breeding.routes_in(tours[first]), breeding.routes_in(tours[second])
        if first != second and rng.random() < self.crossover_rate:
            return breeding.cross(view.profile, ours, theirs, rng), CROSSED
        return ours, rng.uniform(0, LATEST_REHEAT)

    def restart(self, lane: At, view: SeedView, rng: np.random.Generator) -> None:
        memory, direction = self.memory, view.draw(rng)
        routes, memory["phases"][lane] = self.parent(lane[0], view, direction, rng)
        memory["directions"][lane] = direction
        memory["tolls"][lane] = max(FIRST_TOLL, direction.weights[at.UNSERVED]) * toll_units(view)
        if rng.random() < min(SMALL / view.profile.data.customers, 1) ** 2 / 2:
            memory["tolls"][lane] *= MOST_STRICTNESS ** rng.random()
        breeding.write(routes, memory["tours"][lane])
        distance = view.profile.data.distance
        paths = ([0, *plan.untagged(np.array(route)), 0] for route in routes)
        lengths = [sum(distance[arc] for arc in pairwise(path)) for path in paths]
        memory["middles"][lane] = np.quantile(lengths or [0], rng.random()) * rng.uniform(0.9, 1.1)

    def task(self, lane: At, view: SeedView) -> Task:
        begin, profile, given = self.memory["phases"][lane], view.profile, self.parameters
        end = self.memory["phases"][lane] = self.pacing.phase_after(begin)
        first, last = (
            level(given.temperature, p) * HEAT[0] ** (1 - p) * HEAT[1] ** p for p in (begin, end)
        )
        return Task(
            self.pacing.steps,
            first,
            last,
            float(given.removed),
            float(given.string_length),
            LENIENCY * max(1 - begin / STRICT_FROM, 0) * view.is_one_sum,
            toll_units(view),
            profile.neighbours,
            profile.companions,
            profile.twins,
        )

    def advance(self, lane: At, view: SeedView, key: np.uint64, children: Ints) -> None:
        """Write the lane's best plan to `children[0]`, and its finds for the front to the rest."""
        memory, rng, data = self.memory, np.random.default_rng(key), view.profile.data
        if memory["phases"][lane] > 1 - 1e-9:
            self.restart(lane, view, rng)
        aim = view.aim(Direction(*memory["directions"][lane]), memory["middles"][lane])
        ends_at = self.pacing.phase_after(memory["phases"][lane])
        aim = aim._replace(prices=aim.prices * max(2 - ends_at / TRUE_PRICES_FROM, 1))
        tour, scratch = memory["tours"][lane], self.state.context.runner.scratch
        breeding.write(
            breeding.within_fleet(view.profile, breeding.routes_in(tour), aim.cap, rng), tour
        )
        # Estimated risks can be compared only with each other, not with the front's.
        comparable = view.valid and not view.profile.noise.active
        front = view.points[view.front & comparable][:, view.columns]
        points = np.vstack([np.full((len(children) - 1, len(view.columns)), np.inf), front])
        finds = children[1:] if view.columns and view.end is None else children[:0]
        archive = Archive(np.array(view.columns, np.int64), points, finds, np.zeros(1, np.int64))
        task, scratch.rng[0] = self.task(lane, view), key
        buffers = new_buffers(data, task)
        anneal(data, aim, scratch, buffers, task, memory["tolls"][lane], tour, children[0], archive)
        if not view.valid and not children[0].any():  # so that a failure can name who is left out
            children[0] = tour
            repair(data, scratch, np.array([key]), np.zeros(1, bool), children[:1])

    def work(self, lane: At, view: SeedView, key: np.uint64, children: Ints) -> None:
        runner, (steps, left, done, annealing) = self, astuple(self.pacing)
        if 2 * lane[1] < self.memory["phases"].shape[1]:
            view = view.for_lane(lane[1])
        if view.end is not None:
            times = SCOUT_STEPS if view.scouts else END_STEPS
            steps, left, done = times * steps, times * left, times * done
            annealing = min(END_LENGTH * annealing, (done + left) / END_ANNEALINGS)
            runner = replace(self, pacing=Pacing(steps, left, done, annealing))
        runner.advance(lane, view, key, children)

    def run(self, children: Ints) -> None:
        """Fill the children [S, lanes, C, 2N]."""
        seeds, lanes = children.shape[:2]
        views = [view_of(self.state, seed) for seed in range(seeds)]
        keys = self.state.streams.keys("lanes", lanes)
        self.state.context.runner.workers.each(
            lambda lane: self.work(lane, views[lane[0]], keys[lane], children[lane]),
            list(product(range(seeds), range(lanes))),
        )
