"""What a search minimises."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from jaxvrp.model.instance import Instance
from jaxvrp.support.errors import InputError, unknown

BUILT_IN = (
    "routes",
    "distance",
    "duration",
    "makespan",
    "imbalance",
    "waiting",
    "window_deviation",
    "missed_windows",
)
CHANGE = "change"
SOFT_ONLY = ("window_deviation", "missed_windows")
COUNTS = ("routes", "missed_windows")
SOFT_DEFAULT = ("distance", "routes", *SOFT_ONLY)


@dataclass(frozen=True)
class Objective:
    """A user's objective: `function(problem, tour)` is JAX code that scores one tour [L].

    `worst` is its coordinate in the hypervolume's reference point. By default that is the largest
    value among some random plans and the plan with one route per customer.
    """

    name: str
    function: Callable[[Any, Any], Any]
    worst: float | None = None


AnyObjective = str | Objective
ObjectivesLike = str | Iterable[str | Objective | Callable[[Any, Any], Any]]


def name_of(objective: AnyObjective) -> str:
    return objective if isinstance(objective, str) else objective.name


def is_plain(names: Iterable[str]) -> bool:
    """Say whether routes and distance are the only built-in objectives among these."""
    return set(names) & {*BUILT_IN, CHANGE} <= {"routes", "distance"}


def resolve_one(given: object, instance: Instance) -> AnyObjective:
    if callable(given):
        given = Objective(getattr(given, "__name__", "custom"), given)
    if isinstance(given, Objective):
        if given.name in (*BUILT_IN, CHANGE):
            raise InputError(f'"{given.name}" is a built-in objective; give yours another name')
        return given
    name = str(given).strip().lower().replace("-", "_")
    if name not in (*BUILT_IN, CHANGE):
        raise unknown("objective", given, (*BUILT_IN, CHANGE))
    if name in SOFT_ONLY and instance.time_windows == "hard":
        raise InputError(f"{name} is always 0 under hard windows; add --time-windows soft")
    return name


def resolve(objectives: ObjectivesLike, instance: Instance) -> tuple[AnyObjective, ...]:
    """Check a user's choice, which may be one comma-separated string."""
    given = objectives.split(",") if isinstance(objectives, str) else objectives
    if not isinstance(given, Iterable):
        raise InputError(f"objectives must be a list of names or functions, not {objectives!r}")
    resolved = tuple(resolve_one(each, instance) for each in given)
    names = list(map(name_of, resolved))
    if not names or len(set(names)) < len(names):
        raise InputError(f"give at least one objective and each only once, not {names}")
    return resolved
