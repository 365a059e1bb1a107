"""Which part of the front a lane works on: weights on the sums, and limits on the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic.fleet import aim as at
from jaxvrp.algorithms.memetic.fleet.aim import Aim, Visits
from jaxvrp.algorithms.memetic.fleet.profile import FleetProfile, profile_of
from jaxvrp.algorithms.state import State
from jaxvrp.model.objectives import KNOWN
from jaxvrp.model.population import INFEASIBLE
from jaxvrp.support.arrays import Bools, Floats, Ints

LIMITED = (at.ROUTES, at.MAKESPAN, at.IMBALANCE, at.LONGEST)
WALKED = (at.DELAY, at.DEVIATION, at.MISSED, at.CHANGE)
ESTIMATED = (at.RISK, at.EXPECTED_DELAY, at.OVERTIME_RISK)
LEAST_WEIGHT = 1e-3
PUSH_CHANCE, LOOSE_CHANCE = 0.25, 0.25  # that a limit lies below the whole front, or is none
PUSHES = (0.002, 0.1)  # by what share
FEWER_CHANCE = 0.6  # that the lane for the fewest routes tries one less
SERVING_PRICE = 30.0  # typical arcs, beyond a vehicle's fixed cost, that make a lane serve anyone
SCOUT_LANE = 3  # only the first half of the lanes keep to an end, so a scout takes 7 or more


class Direction(NamedTuple):
    weights: Floats  # by objective, in the order of `KNOWN`
    limits: Floats  # likewise; a negative one is a push: that share below the best known


def units_of(profile: FleetProfile) -> Floats:
    """Return how much of each objective is like one typical arc."""
    kinds, units = profile.data.kinds, np.full(len(KNOWN), profile.arc)
    units[[at.DURATION, at.MAKESPAN, at.WAITING, at.DEVIATION, at.DELAY]] *= profile.pace
    rates = kinds["distance_cost"] + kinds["time_cost"] * profile.pace
    units[at.COST] = profile.arc * rates.mean() or kinds["fixed_cost"].mean() / 100 or 1.0
    units[[at.ROUTES, at.MISSED, at.UNSERVED]] = 0.02, 1 / 3, 0.1
    units[at.CHANGE] = 1 / profile.windows.old_arcs
    units[at.RISK], units[at.EXPECTED_DELAY] = 0.1 / profile.data.customers, 0.1 * units[at.DELAY]
    units[at.OVERTIME_RISK] = 0.1 / max(profile.fewest_routes, 1)
    return units


@dataclass(frozen=True)
class SeedView:
    """One seed's best plans, as far as the lanes care."""

    profile: FleetProfile
    columns: list[int]  # the built-in objectives in use, as positions in `KNOWN`
    members: Ints  # [plans]; those of least excess
    points: Floats  # [plans, KNOWN]; 0 for an objective that is not in use, but for the routes
    front: Bools  # [plans]
    valid: bool  # the members are
    end: int | None = None  # the objective whose end of the front a lane keeps to
    scouts: bool = False  # the lane begins each annealing from nothing

    @property
    def summed(self) -> list[int]:
        return [column for column in self.columns if column not in LIMITED]

    @property
    def is_one_sum(self) -> bool:
        return len(self.summed) == len(self.columns) == 1

    def for_lane(self, lane: int) -> SeedView:
        """Planners read a front from its ends, so the first lanes anneal those on one sum alone.

        They are the least cost or distance, and the fewest left out or else the fewest routes.
        Lanes that aim at risk avoid the tight plans near the first end, so a scout looks there too.
        """
        main = next((column for column in (at.COST, at.DISTANCE) if column in self.columns), None)
        other = next(
            (column for column in (at.UNSERVED, at.ROUTES) if column in self.columns), None
        )
        pays = self.profile.data.required.any() or self.profile.data.sites["prize"].any()
        ends = [main] * bool(pays) + [other] * (other is not None)
        if main is None or len(self.columns) == 1:
            return self
        if lane < len(ends):
            return replace(self, columns=[main], end=ends[lane])
        if lane == SCOUT_LANE and pays and self.profile.noise.active:
            return replace(self, columns=[main], end=main, scouts=True)
        return self

    def draw_limit(self, column: int, rng: np.random.Generator) -> float:
        values, draw = self.points[self.front, column], rng.random()
        if not self.valid or (draw < LOOSE_CHANCE and len(self.columns) > 1):
            return np.inf
        if draw < LOOSE_CHANCE + PUSH_CHANCE or len(self.columns) == 1:
            return -float(np.exp(rng.uniform(*np.log(PUSHES))))
        if column == at.ROUTES:
            return float(rng.integers(values.min(), values.max() + 1))
        return float(rng.choice([rng.choice(values), rng.uniform(values.min(), values.max())]))

    def draw(self, rng: np.random.Generator) -> Direction:
        """Draw one objective, or a mix over the ranges that the front has now."""
        units, columns = units_of(self.profile), self.summed or [at.DISTANCE]
        weights, limits = np.zeros(len(KNOWN)), np.full(len(KNOWN), np.inf)
        shares = rng.dirichlet(np.ones(len(columns)))
        if len(columns) > 1 and self.valid:
            spread = np.ptp(self.points[self.front][:, columns], axis=0) / units[columns]
            shares = shares ** rng.choice([1, 2, 8]) / np.maximum(spread, 1)
        weights[columns] = shares / shares.sum()
        if len(columns) > 1:
            weights[columns] += LEAST_WEIGHT
        if not (
            weights[at.DISTANCE]
            or (weights[at.COST] and self.profile.data.kinds["distance_cost"].all())
        ):
            weights[at.DISTANCE] = LEAST_WEIGHT
        for column in sorted(set(self.columns) & set(LIMITED)):
            limits[column] = self.draw_limit(column, rng)
        weights /= units
        if self.end == at.ROUTES and self.valid:
            fewest = self.points[:, at.ROUTES].min()
            limits[at.ROUTES] = -1 if rng.random() < FEWER_CHANCE else fewest
        elif self.end == at.UNSERVED:
            dearest = weights[at.COST] * self.profile.data.kinds["fixed_cost"].max()
            weights[at.UNSERVED] = SERVING_PRICE + dearest
        return Direction(weights, limits)

    def limits(self, direction: Direction) -> Floats:
        """Return the limits as they stand now, with each push below the best value so far."""
        least = self.points.min(0) if self.valid else np.full(len(KNOWN), np.inf)
        pushed = least * (1 + np.minimum(direction.limits, 0))
        pushed[at.ROUTES] = least[at.ROUTES] - 1
        limits = np.where(direction.limits < 0, pushed, direction.limits)
        routes = np.clip(limits[at.ROUTES], self.profile.fewest_routes, None)
        limits[at.ROUTES] = min(routes, self.profile.most_routes)
        return limits

    def ranked(self, direction: Direction) -> Ints:
        """Return the members' positions, best first: within the limits, and then by the weights."""
        over = np.maximum(self.points - self.limits(direction), 0) / units_of(self.profile)
        price = self.points @ direction.weights + over.sum(1) * self.profile.most_routes
        return np.argsort(price.astype(np.float32), kind="stable")

    def aim(self, direction: Direction, middle: float) -> Aim:
        """`middle` is the length around which routes are to be balanced."""
        weights, limits, data = direction.weights, self.limits(direction), self.profile.data
        rates, kinds = np.zeros(len(data.kinds), at.RATES), data.kinds
        rates["fixed"] = weights[at.COST] * kinds["fixed_cost"]
        rates["distance"] = weights[at.COST] * kinds["distance_cost"] + weights[at.DISTANCE]
        rates["duration"] = weights[at.COST] * kinds["time_cost"] + weights[at.DURATION]
        prices = weights[at.COST] * data.sites["prize"] + weights[at.UNSERVED]
        routes = max(np.median(self.points[:, at.ROUTES]), 1) if len(self.points) else 1
        parts = [1, 1, 1, -self.profile.windows.old_arcs, data.customers, 1, routes]
        visits = Visits(*(weights[[*WALKED, *ESTIMATED]] / parts).tolist())
        shortest = max(middle - limits[at.IMBALANCE] / 2, 0.0)
        return Aim(
            rates=rates,
            prices=np.where(data.required, 0, prices),
            waiting=float(weights[at.WAITING]),
            visits=visits,
            walks=bool(set(self.columns) & set(WALKED)),
            makespan=float(limits[at.MAKESPAN]),
            longest=float(min(limits[at.LONGEST], middle + limits[at.IMBALANCE] / 2)),
            shortest=float(shortest),
            pace=self.profile.pace,
            cap=int(limits[at.ROUTES]),
            steady=not (weights[at.WAITING] or shortest or any(visits[1:4])),
            windows=self.profile.windows,
            noise=self.profile.noise._replace(active=bool(set(self.columns) & set(ESTIMATED))),
        )


def view_of(state: State, seed: int) -> SeedView:
    population, measures = state.population, state.context.evaluator.measures
    least = min(int(population.excess[seed].min()), INFEASIBLE - 1)
    members = np.flatnonzero(population.excess[seed] == least)
    points = np.zeros((len(members), len(KNOWN)))
    points[:, at.ROUTES] = population.routes[seed, members]
    for measure, values in zip(measures, population.objectives[seed, members].T, strict=True):
        if measure:
            points[:, KNOWN.index(measure)] = values
    columns = list(dict.fromkeys(KNOWN.index(measure) for measure in measures if measure))
    front = state.memory["front"][seed, members]
    return SeedView(profile_of(state.context), columns, members, points, front, least == 0)
