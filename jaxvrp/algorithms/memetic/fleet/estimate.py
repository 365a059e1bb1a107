"""A cheap estimate of a route's risks, for the annealing. The kernels have the last word.

The clock is followed by its mean and variance. Waiting cuts its lower tail off, by Clark's (1961)
moments of a normal's maximum; the upper tail, which decides lateness, is skewed as the noise is.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxvrp.model.instance import Instance
from jaxvrp.routes.fleet.data import FleetData, Records
from jaxvrp.routes.fleet.linked import FleetRoutes
from jaxvrp.support.arrays import Floats
from jaxvrp.support.compiled import inlined, int64, step
from jaxvrp.support.limits import SLACK

REACH, POINTS = 6.0, 1536  # standard deviations on either side, and entries over them
SKEW = 0.7  # a sum of some legs is as skewed as one leg with this share of their noise
TAIL = np.dtype([(name, np.float64) for name in ("chance", "excess", "wait", "spread")])


class Noise(NamedTuple):
    active: bool
    mean: Floats  # [sites, sites]; of each leg's time
    variance: Floats  # likewise, but for what all legs of a day share
    day: float
    service: float
    due: Floats
    tails: Records  # of `TAIL`, by the standard deviations from the mean to a bound


class Clock(NamedTuple):
    mean: float
    variance: float  # that is independent from leg to leg
    drift: float  # the standard deviation that the day's factor gives


def tails_of(noise: float) -> Records:
    tails, normal = np.zeros(POINTS, TAIL), NormalDist()
    skew = max(SKEW * noise, 0.01)
    width = math.sqrt(math.log1p(skew**2))
    for tail, bound in zip(
        tails, ((np.arange(POINTS) + 0.5) / POINTS * 2 - 1) * REACH, strict=True
    ):
        above, density = normal.cdf(-bound), normal.pdf(bound)
        tail["wait"] = wait = density - bound * above
        tail["spread"] = math.sqrt(max((1 + bound**2) * above - bound * density - wait**2, 0))
        level = max(1 + skew * bound, 1e-9)
        score = math.log(level) / width + width / 2
        tail["chance"] = chance = normal.cdf(-score)
        tail["excess"] = (normal.cdf(width - score) - level * chance) / skew
    return tails


def noise_of(instance: Instance, data: FleetData, active: bool) -> Noise:
    scenarios, mean, due = instance.scenarios, data.travel, instance.due.copy()
    if scenarios is None or not active:
        return Noise(False, np.zeros((1, 1)), np.zeros((1, 1)), 0.0, 0.0, due, np.zeros(1, TAIL))
    variance, day = (scenarios.travel_noise * mean) ** 2, scenarios.day_noise
    if (days := scenarios.durations) is not None:
        totals = days.sum((1, 2))
        factors = totals / totals.mean() if totals.any() else totals + 1
        usual = days.mean(0)
        own = sum((each - factor * usual) ** 2 for each, factor in zip(days, factors, strict=True))
        mean, day = np.pad(usual, (0, 1)), math.hypot(day, factors.std())
        variance = np.pad(own / len(days), (0, 1)) + (scenarios.travel_noise * mean) ** 2
    spread = math.sqrt(variance.sum() / max((mean**2).sum(), SLACK) + day**2)
    return Noise(True, mean.copy(), variance, day, scenarios.service_noise, due, tails_of(spread))


@inlined
def tail_at(noise: Noise, gap: float, deviation: float) -> Records:
    """The `gap` must be within reach."""
    return noise.tails[min(int64((gap / deviation + REACH) * (POINTS / 2 / REACH)), POINTS - 1)]


@inlined
def lateness(noise: Noise, clock: Clock, due: float) -> tuple[float, float]:
    """Return the chance of being late, and the expected lateness."""
    gap, variance = due + SLACK - clock.mean, clock.variance + clock.drift**2
    if gap * gap >= REACH**2 * variance:
        return (0.0, 0.0) if gap >= 0 else (1.0, -gap)
    tail = tail_at(noise, gap, math.sqrt(variance))
    return tail.chance, tail.excess * math.sqrt(variance)


@inlined
def after_waiting(noise: Noise, clock: Clock, ready: float) -> Clock:
    gap, variance = ready - clock.mean, clock.variance + clock.drift**2
    if gap * gap >= REACH**2 / 3 * variance:
        return Clock(ready, 0.0, 0.0) if gap > 0 else clock
    tail = tail_at(noise, gap, math.sqrt(variance))
    start = ready + tail.wait * math.sqrt(variance)
    return Clock(start, clock.variance * tail.spread**2, clock.drift * tail.spread)


@step
def estimate(
    data: FleetData, noise: Noise, routes: FleetRoutes, after: int, added: int, leaves: float
) -> tuple[float, float, float]:
    """Return the late customers and their delay that the route of a node can expect, and its
    chance of overtime; with a customer `added` at that node, unless that is 0.
    """
    node = int64(routes.route[after])
    vehicle, clock, late, delay = data.kinds[routes.kind[node]], Clock(leaves, 0.0, 0.0), 0.0, 0.0
    origin = vehicle.start
    while True:
        if added and node == after:
            customer, added = added, int64(0)
        else:
            customer = node = int64(routes.next[node])
        target = customer if customer else vehicle.end
        travel, variance = noise.mean[origin, target], noise.variance[origin, target]
        clock = Clock(
            clock.mean + travel, clock.variance + variance, clock.drift + noise.day * travel
        )
        if not customer:
            return (
                late,
                delay,
                lateness(noise, clock, min(vehicle.closes, leaves + vehicle.max_duration))[0],
            )
        chance, excess = lateness(noise, clock, noise.due[customer])
        site, late, delay = data.sites[customer], late + chance, delay + excess
        mean, variance, drift = after_waiting(noise, clock, site.ready)
        clock = Clock(mean + site.service, variance + (noise.service * site.service) ** 2, drift)
        origin = customer
