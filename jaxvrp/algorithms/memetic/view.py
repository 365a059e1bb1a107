"""An instance and one seed's population, as far as the chains care."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic.archive import IMBALANCE, LONGEST, MAKESPAN, ROUTES
from jaxvrp.algorithms.profile import InstanceProfile, profile_of
from jaxvrp.algorithms.state import Context, State
from jaxvrp.model.objectives import FOLLOWED, KNOWN, is_plain
from jaxvrp.model.population import INFEASIBLE
from jaxvrp.model.scenarios import RISKS
from jaxvrp.routes.fleet import fleet_data
from jaxvrp.routes.following import followed_of
from jaxvrp.support.arrays import Bools, Floats, Ints

LIMITED = {MAKESPAN, IMBALANCE, LONGEST}  # objectives that are no sums over routes


class Trial(NamedTuple):
    """The efforts of route minimisation to get below a number of routes."""

    routes: int = 0
    steps: int = 0  # of one chain
    closest: int = 0  # the fewest customers left out

    def after(self, routes: int, steps: int, left_out: int) -> Trial:
        if routes != self.routes:
            return Trial(routes, steps, left_out)
        return Trial(routes, self.steps + steps, min(self.closest, left_out))


@dataclass(frozen=True)
class FrontView:
    profile: InstanceProfile
    columns: list[int]  # the built-in objectives in use, as positions in `KNOWN`
    members: Ints  # [plans]; the complete ones, or with a fleet those that lack least
    points: Floats  # [plans, KNOWN]; 0 for an objective that is not in use, but for the routes
    front: Bools  # [plans]
    valid: bool  # some member is
    chains: int
    progress: float
    trial: Trial

    @property
    def steered(self) -> list[int]:
        """The objectives that a weight or a limit serves; routes have their cap."""
        return [column for column in self.columns if column != ROUTES]

    @property
    def sole_sum(self) -> int | None:
        """The only steered objective, if that is a sum."""
        return self.steered[0] if len(self.steered) == 1 and not LIMITED & {*self.steered} else None

    @property
    def routes(self) -> Floats:
        return self.points[:, ROUTES]

    @property
    def fewest(self) -> int:
        return int(self.routes.min(initial=self.profile.customers))

    @property
    def most(self) -> int:
        return int(self.routes[self.front].max(initial=self.fewest))

    @property
    def incomplete(self) -> bool:
        """No plan serves all required customers yet."""
        return not self.valid and self.fewest <= self.profile.fleet

    @property
    def floor(self) -> int:
        """The routes down to which minimising them is of any use."""
        wanted = ROUTES in self.columns and not self.incomplete
        return self.profile.fewest_routes if wanted else self.profile.fleet

    def within(self, cap: int) -> Ints:
        """Return the positions of the members within a cap, or else of the smallest."""
        return np.flatnonzero(self.routes <= max(cap, self.fewest))


def columns_of(context: Context) -> list[int]:
    return list(dict.fromkeys(KNOWN.index(each) for each in context.evaluator.measures if each))


def search_profile(context: Context) -> InstanceProfile:
    """Return the profile with the least data that can price the objectives."""
    if "search profile" not in context.derived:
        profile, evaluator = profile_of(context), context.evaluator
        data, measures = profile.data, set(evaluator.measures)
        if data.fleet is None and not is_plain(measures):
            data = fleet_data(context.instance, False)
        if measures & set(FOLLOWED):
            risks = bool(measures & set(RISKS))
            followed = followed_of(context.instance, data, evaluator.baseline, risks)
            data = data._replace(followed=followed)
        context.derived["search profile"] = replace(profile, data=data)
    return context.derived["search profile"]


def view_of(state: State, seed: int, progress: float) -> FrontView:
    population, evaluator, memory = state.population, state.context.evaluator, state.memory
    excess = population.excess[seed]
    most = min(excess.min() if evaluator.fleet else INFEASIBLE, INFEASIBLE - 1)
    members = np.flatnonzero(excess <= most)
    points = np.zeros((len(members), len(KNOWN)))
    points[:, ROUTES] = population.routes[seed, members]
    for measure, values in zip(evaluator.measures, population.objectives[seed].T, strict=True):
        if measure:
            points[:, KNOWN.index(measure)] = values[members]
    return FrontView(
        search_profile(state.context),
        columns_of(state.context),
        members,
        points,
        memory["front"][seed, members],
        not excess.min(),
        memory["phases"].shape[1],
        progress,
        Trial(*memory["trials"][seed]),
    )
