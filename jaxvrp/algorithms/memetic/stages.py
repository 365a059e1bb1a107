"""The course of a search for routes and distance on a large instance.

There is time for one long annealing only. First all lanes squeeze routes out. Then one anneals
with the fewest routes and one with any number; at the end, that one sweeps the numbers between.
If it needs hardly more routes, it rests, and later goes on from the other's plan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from jaxvrp.algorithms.memetic.decomposition import count_subproblems
from jaxvrp.algorithms.memetic.roles import BETWEEN, FEWEST, FLEET, FREE, IDLE, SeedView

# Shares of the long annealing:
SQUEEZE_PATIENCE, SQUEEZE_UNTIL, REST_UNTIL, SWEEP_FROM = 0.15, 0.4, 0.68, 0.88
# Phases of the first lane's annealing:
TRIAL_PHASE, RESTED_PHASE, SWEEP_PHASE = 0.06, 0.55, 0.75
NARROW = 1.25  # times the fewest routes


class Stage(NamedTuple):
    progress: float  # of the long annealing, from 0 to 1
    last_gain: float  # when the fewest routes last fell
    fewest: float
    free_routes: float = 0  # of the first lane at the end of its trial

    def updated(self, view: SeedView, free_routes: int) -> Stage:
        """Begin anew after the end, which a search without a limit reaches."""
        if self.progress >= 1:
            return Stage(0.0, 0.0, view.fewest)
        gained = view.fewest != self.fewest and self.squeezes(view)
        last_gain = self.progress if gained else self.last_gain
        return Stage(self.progress, last_gain, view.fewest, self.free_routes or free_routes)

    def squeezes(self, view: SeedView) -> bool:
        hopeful = self.progress < min(self.last_gain + SQUEEZE_PATIENCE, SQUEEZE_UNTIL)
        return view.fewest > view.profile.fleet or (hopeful and view.fewest > view.floor)

    def role(self, view: SeedView, lane: int) -> int:
        if self.squeezes(view):
            return FLEET
        if "routes" not in view.names:
            return IDLE if lane == 1 and is_shared(view, view.most) else FREE
        if lane % 2:
            return FEWEST
        rests = 0 < self.free_routes <= NARROW * view.fewest and self.progress < REST_UNTIL
        if not lane and rests and is_shared(view, view.fewest):
            return IDLE
        return BETWEEN if is_wide(view) and self.progress >= SWEEP_FROM else FREE

    def cap(self, view: SeedView, role: int) -> int:
        if role == BETWEEN:
            between, left = view.most - view.fewest - 1, (1 - self.progress) / (1 - SWEEP_FROM)
            return view.fewest + max(math.ceil(between * left), 1)
        if role == FLEET:
            return max(view.fewest - 1, view.floor)
        return view.profile.fleet if role == FREE else view.fewest

    def phase_after(self, view: SeedView, role: int, phase: float, progress: float) -> float:
        """Advance a lane's annealing so that it ends when its role does."""
        if role == BETWEEN:
            return SWEEP_PHASE
        sweeps = role == FREE and is_wide(view) and self.progress < SWEEP_FROM
        left = (SWEEP_FROM if sweeps else 1) - self.progress
        return phase + (1 - phase) * min((progress - self.progress) / left, 1)


def is_shared(view: SeedView, routes: int) -> bool:
    """Say whether a plan has work for a second thread, so that a lane's rest speeds it up."""
    return count_subproblems(view.profile.customers, routes) > 1


def is_wide(view: SeedView) -> bool:
    return "routes" in view.names and view.most > view.fewest + 1
