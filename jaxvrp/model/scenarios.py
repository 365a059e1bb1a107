"""Days on which driving and service take longer or shorter than planned."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxvrp.support import limits
from jaxvrp.support.arrays import AnyArray, Floats
from jaxvrp.support.errors import InputError
from jaxvrp.support.streams import Streams

NOISES = ("travel_noise", "service_noise", "day_noise")
OPTIONS = {name: name for name in NOISES} | {"scenarios": "count", "scenario_seed": "seed"}
RISKS = ("risk", "expected_delay", "overtime_risk")
USUAL_COUNT, LEAST_FRESH, MAX_COUNT = 512, 4096, 1_000_000
MOST_NOISE = 5.0
QUANTILES = 1 << 14  # of a log-normal; a draw is one of them
WHERE_FROM = "give --travel-noise, --service-noise, --day-noise or --scenario-matrix"


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Each noise is the coefficient of variation of a log-normal factor with mean 1.

    There is one factor for each leg, one for each service, and one for all legs of a day.
    `durations` [K, nodes, nodes] are travel times, such as past days', that stand in for the
    planned ones; then there are K scenarios, and otherwise `count`, by default 512.
    """

    travel_noise: float = 0.0
    service_noise: float = 0.0
    day_noise: float = 0.0
    _: KW_ONLY
    count: int | None = None
    seed: int = 0
    durations: Any = None

    def __post_init__(self) -> None:
        for name in NOISES:
            value = limits.as_number(given := getattr(self, name))
            if not 0 <= value <= MOST_NOISE:
                raise InputError(
                    f"the {name.replace('_', ' ')} must be from 0 to {MOST_NOISE:g}, such as 0.2 "
                    f"for 20%, not {given!r}"
                )
            object.__setattr__(self, name, value)
        object.__setattr__(self, "seed", limits.whole("the scenarios' seed", self.seed, 0, 2**62))
        if self.count is not None:
            object.__setattr__(self, "count", limits.whole("scenarios", self.count, 1, MAX_COUNT))
        if self.durations is not None and not (
            hasattr(self.durations, "__len__") and len(self.durations)
        ):
            raise InputError("durations must hold at least one matrix of travel times")
        if self.durations is not None and self.count not in (None, len(self.durations)):
            raise InputError(
                f"{self.count} scenarios were asked for, but there are {len(self)} matrices"
            )

    def __len__(self) -> int:
        return (self.count or USUAL_COUNT) if self.durations is None else len(self.durations)


def from_options(
    given: dict[str, Any], durations: Any = None, earlier: Scenarios | None = None
) -> Scenarios | None:
    """Take the `OPTIONS`. Those that are None stay as `earlier`."""
    fields = {OPTIONS[key]: given[key] for key in OPTIONS if given.get(key) is not None}
    fields |= {} if durations is None else {"durations": durations}
    if earlier is not None:
        return replace(earlier, **fields)
    if fields and not fields.keys() & {*NOISES, "durations"}:
        raise InputError(f"scenarios need something that varies; {WHERE_FROM}")
    return Scenarios(**fields) if fields else None


def fresh(scenarios: Scenarios) -> Scenarios | None:
    """Return other days of the same kind, and more of them. Given days have no others."""
    count = min(max(LEAST_FRESH, 2 * len(scenarios)), MAX_COUNT)
    if scenarios.durations is not None:
        return None
    return replace(scenarios, count=count, seed=(scenarios.seed + 1) % 2**62)


@cache
def normal_quantiles() -> Floats:
    return np.array([NormalDist().inv_cdf((i + 0.5) / QUANTILES) for i in range(QUANTILES)])


def factors(noise: float) -> Floats:
    """Return a log-normal's quantiles, or a lone 1 for no noise."""
    if not noise:
        return np.ones(1)
    values = np.exp(math.sqrt(math.log1p(noise**2)) * normal_quantiles())
    return values / values.mean()


def draws_of(scenarios: Scenarios) -> tuple[AnyArray, Floats, Floats, Floats]:
    """Return each scenario's key and its day's factor, and the factors for travel and service."""
    bits, days = (
        Streams((scenarios.seed,), 0).keys("scenarios", len(scenarios))[0],
        factors(scenarios.day_noise),
    )
    keys, picks = bits.astype(np.uint32), (bits >> np.uint64(32)) % np.uint64(len(days))
    return keys, days[picks], factors(scenarios.travel_noise), factors(scenarios.service_noise)


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    """Return the mean over the last axis and its standard error."""
    count = values.shape[-1]
    return values.mean(-1), values.std(-1) / math.sqrt(max(count - 1, 1))
