"""What each of the memetic search's annealing lanes works on next.

A lane has a role. Fleet lanes squeeze routes out; the others anneal with the fewest routes found,
with any number, or with a number between, each on its own weighted sum of the objectives.
Between two annealings, one of these may quench a plan of the front.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.profile import InstanceProfile, profile_of
from jaxvrp.algorithms.state import State
from jaxvrp.model.population import INFEASIBLE
from jaxvrp.support.arrays import Bools, Floats, Ints

FREE, FLEET, FEWEST, BETWEEN, IDLE, QUENCH = range(6)  # checkpoints hold these numbers
ROLES = (FREE, FLEET, FEWEST, FLEET, BETWEEN, FREE, FEWEST, BETWEEN)
RELAXED = (1, 2, 7)  # lanes; some instances yield to overload and warp, others to absences
FLEET_UNTIL = (0.7, 0.25)  # progress at which fleet lanes give up, taking turns
# They give up sooner on a squeeze that stays far from its aim. Its trial lasts this many steps
# for each pair of customers, and until this progress; those that succeed come near much sooner.
TRIAL_STEPS, TRIAL_UNTIL, NEAR = 4, 0.05, 2  # the last in customers left out
FEW_BETWEEN = 1  # numbers of routes
LEAST_WEIGHT = 1e-3


def is_relaxed(lane: int) -> bool:
    return lane % len(ROLES) in RELAXED


class Trial(NamedTuple):
    """The fleet lanes' efforts to get below a number of routes."""

    routes: int = 0
    steps: int = 0  # of one lane
    closest: int = 0  # the fewest customers left out

    def after(self, routes: int, steps: int, left_out: int) -> Trial:
        if routes != self.routes:
            return Trial(routes, steps, left_out)
        return Trial(routes, self.steps + steps, min(self.closest, left_out))


@dataclass(frozen=True)
class SeedView:
    """One seed's population, as far as the lanes care."""

    profile: InstanceProfile
    names: tuple[str, ...]  # of the built-in objectives in use
    members: Ints  # [plans]; the feasible ones
    points: Floats  # [plans, names]
    routes: Ints  # [plans]
    front: Bools  # [plans]
    progress: float
    trial: Trial

    @property
    def steered(self) -> list[str]:
        return [name for name in self.names if name != "routes"]

    @property
    def distances(self) -> Floats:
        return self.points[:, self.names.index("distance")]

    @property
    def fewest(self) -> int:
        return int(self.routes.min(initial=self.profile.customers))

    @property
    def most(self) -> int:
        return int(self.routes[self.front].max(initial=self.fewest))

    @property
    def floor(self) -> int:
        """The routes down to which squeezing is of any use."""
        return self.profile.fewest_routes if "routes" in self.names else self.profile.fleet

    @property
    def has_few_between(self) -> bool:
        """One lane will do for the front between its ends; the fewest routes are the hard end."""
        return self.steered == ["distance"] and self.most - self.fewest <= FEW_BETWEEN + 1

    @property
    def needs_its_routes(self) -> bool:
        """By the bound, or to judge by the trial, no plan has fewer routes than those found."""
        routes, steps, closest = self.trial
        tried = steps >= TRIAL_STEPS * self.profile.customers**2 and self.progress >= TRIAL_UNTIL
        return self.fewest <= self.floor or (routes == self.fewest and tried and closest > NEAR)

    def role(self, lane: int) -> int:
        role, turn = ROLES[lane % len(ROLES)], lane % len(ROLES) // 2 % 2
        if self.fewest > self.profile.fleet:
            return FLEET
        if role == FLEET and (self.needs_its_routes or self.progress >= FLEET_UNTIL[turn]):
            role = (FEWEST, BETWEEN)[turn]
        if "routes" in self.names:
            spare = role == BETWEEN and ROLES.index(BETWEEN) != lane % len(ROLES)
            return FEWEST if spare and self.has_few_between else role
        # A new route begins short, so without a cap, balancing drifts towards many routes.
        return BETWEEN if "imbalance" in self.names and role != FREE else FREE

    def is_outdated(self, lane: int, role: int, cap: int) -> bool:
        beaten = cap >= self.fewest if role == FLEET else role == FEWEST and cap > self.fewest
        return beaten or role != self.role(lane)

    def cap(self, role: int, rng: np.random.Generator) -> int:
        fleet = self.profile.fleet
        if role == FLEET:
            return max(self.fewest - 1, self.floor)
        if role == BETWEEN:
            if self.steered == ["distance"] and self.most - self.fewest > 1:
                return int(rng.integers(self.fewest + 1, self.most))
            least = self.fewest if "routes" in self.names else self.profile.fewest_routes
            return min(int(rng.integers(least, self.most + 2)), fleet)
        return fleet if role == FREE else self.fewest

    def units(self, routes: int) -> Floats:
        """Return how much distance a unit of each objective is like, in the work of one step."""
        profile, units = self.profile, np.ones(len(costs.NAMES))
        units[[costs.DURATION, costs.WAITING, costs.DEVIATION]] = 1 / profile.pace
        units[costs.MAKESPAN], units[costs.IMBALANCE] = routes / profile.pace, routes
        units[costs.MISSED] = 3 * profile.arc
        units[costs.CHANGE] = profile.arc * profile.cost_data.old_arcs
        return units

    def weights(self, cap: int, rng: np.random.Generator) -> Floats:
        """Draw a direction: one objective, or a mix over the ranges that the front has now."""
        weights, units = np.zeros(len(costs.NAMES)), self.units(min(cap, self.most))
        columns = [costs.NAMES.index(name) for name in self.steered or ["distance"]]
        shares = rng.dirichlet(np.ones(len(columns)))
        if len(columns) > 1 and self.front.any():
            points = self.points[self.front][:, list(map(self.names.index, self.steered))]
            spread = np.ptp(points, axis=0) * units[columns]
            shares = shares ** rng.choice([1, 2, 8]) / np.maximum(spread, self.profile.arc)
        weights[columns] = shares / shares.sum()
        if columns != [costs.DISTANCE]:
            weights[[*columns, costs.DISTANCE]] += LEAST_WEIGHT
        return weights * units

    def ranked(self, cap: int, weights: Floats) -> Ints:
        """Return the plans within a cap, or else the smallest, best first for these weights."""
        index = np.flatnonzero(self.routes <= max(cap, self.fewest))
        cost = (self.points[index] * weights[list(map(costs.NAMES.index, self.names))]).sum(1)
        return self.members[index[np.argsort(cost.astype(np.float32), kind="stable")]]


def view_of(state: State, seed: int, progress: float) -> SeedView:
    population, names = state.population, state.context.evaluator.measures
    columns = [index for index, name in enumerate(names) if name in costs.NAMES]
    members = np.flatnonzero(population.excess[seed] < INFEASIBLE)
    return SeedView(
        profile_of(state.context),
        tuple(names[column] for column in columns),
        members,
        population.objectives[seed, members][:, columns],
        population.routes[seed, members],
        state.memory["front"][seed, members],
        progress,
        Trial(*state.memory["trials"][seed]),
    )
