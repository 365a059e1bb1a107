"""What each chain works on next, and its cap on routes.

Some chains minimise routes; the others anneal with the fewest routes found, with any number, or
with a number between. Between two annealings, one of these may intensify a plan of the front.
"""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.memetic.archive import IMBALANCE, ROUTES
from jaxvrp.algorithms.memetic.params import MINIMISATION
from jaxvrp.algorithms.memetic.view import FrontView

FREE, MINIMISING, FEWEST, BETWEEN, IDLE, INTENSIFYING = range(6)  # checkpoints hold these numbers
ROLES = (FREE, MINIMISING, FEWEST, MINIMISING, BETWEEN, FREE, FEWEST, BETWEEN)


def needs_its_routes(view: FrontView) -> bool:
    """By the bound, or to judge by the trial, no plan has fewer routes than those found."""
    (routes, steps, closest), params = view.trial, MINIMISATION
    tried = steps >= params.trial_steps * view.profile.customers**2
    failed = tried and view.progress >= params.trial_until and closest > params.near
    return view.fewest <= view.floor or (routes == view.fewest and failed)


def role_of(view: FrontView, chain: int) -> int:
    position = chain % len(ROLES)
    role, turn = ROLES[position], position // 2 % 2
    if not view.valid:
        return MINIMISING
    if view.breached or view.further_end(chain):
        return FREE
    if role == MINIMISING and (needs_its_routes(view) or view.progress >= MINIMISATION.until[turn]):
        role = (FEWEST, BETWEEN)[turn]
    if ROUTES in view.columns:
        # One chain will do for one number of routes between; the fewest are the hard end.
        narrow = view.sole_sum is not None and view.most - view.fewest <= 2
        return FEWEST if narrow and role == BETWEEN and position != ROLES.index(BETWEEN) else role
    # A new route begins short, so without a cap, balancing drifts towards many routes.
    return BETWEEN if IMBALANCE in view.columns and role != FREE else FREE


def is_outdated(view: FrontView, chain: int, role: int, cap: int) -> bool:
    beaten = role == FEWEST and cap > view.fewest
    beaten |= role == MINIMISING and cap >= view.fewest and not view.incomplete
    return beaten or role != role_of(view, chain)


def cap_of(view: FrontView, role: int) -> int:
    """Return the cap of any role but `BETWEEN`."""
    if role == MINIMISING:
        return max(view.fewest - 1, view.floor)
    return view.profile.fleet if role == FREE else view.fewest


def draw_cap(view: FrontView, role: int, rng: np.random.Generator) -> int:
    if role != BETWEEN:
        return cap_of(view, role)
    if view.sole_sum is not None and view.most - view.fewest > 1:
        return int(rng.integers(view.fewest + 1, view.most))
    least = view.fewest if ROUTES in view.columns else view.profile.fewest_routes
    return min(int(rng.integers(least, view.most + 2)), view.profile.fleet)
