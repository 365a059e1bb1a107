"""What a user asks of every plan beyond the instance's rules: constraints, and limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from jaxvrp.model.instance import Instance
from jaxvrp.model.objectives import AnyObjective, Objective, name_of, resolve_one, with_name
from jaxvrp.support.errors import InputError

REQUIREMENTS = ("constraints", "limits")
KEPT_BY_ROUTES = ("routes", "makespan", "longest")  # a fleet can state these limits


@dataclass(frozen=True)
class Constraint(Objective):
    """A user's function whose value must not be above 0."""

    role = "constraint"


@dataclass(frozen=True)
class Requirements:
    constraints: tuple[Constraint, ...] = ()
    limits: dict[str, float] = field(default_factory=dict)  # by an objective's name

    def figures(self, objectives: tuple[AnyObjective, ...]) -> tuple[AnyObjective, ...]:
        """Return all that is computed of a plan: the objectives, then what only these need."""
        names = ["routes", *map(name_of, objectives)]
        return (*objectives, *self.constraints, *(n for n in self.limits if n not in names))

    def most(self, figure: AnyObjective) -> float:
        return 0.0 if isinstance(figure, Constraint) else self.limits.get(name_of(figure), math.inf)


def limits_text(limits: Mapping[str, float]) -> str:
    return ", ".join(f"{name} at most {value:.10g}" for name, value in limits.items())


def checked_limits(limits: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(limits := {} if limits is None else limits, Mapping):
        raise InputError(f'limits must be like {{"routes": 12, "makespan": 200}}, not {limits!r}')
    for name, value in limits.items():
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            raise InputError(f"the limit on {name} must be a number, not {value!r}")
    return {str(name): float(value) for name, value in limits.items() if value != math.inf}


def to_constraint(given: Any) -> Constraint:
    if not callable(getattr(given, "function", given)):
        raise InputError(f"a constraint must be a function of a problem and a tour, not {given!r}")
    own = with_name(given)
    if getattr(own.function, "cost", None) and hasattr(own.function, "excess"):
        raise InputError(
            f"{own.name} has a cost, so it is an objective; a constraint has an excess"
        )
    return Constraint(own.name, own.function)


def requirements_of(
    given: Mapping[str, Any], objectives: tuple[AnyObjective, ...], instance: Instance
) -> Requirements:
    """Check a user's settings. A limit may be on a built-in figure that is no objective."""
    constraints, limits = map(given.get, REQUIREMENTS)
    listed = constraints if isinstance(constraints, Iterable) else [constraints]
    own, found = [each.name for each in objectives if isinstance(each, Objective)], {}
    for word, value in checked_limits(limits).items():
        name = word if word in own else name_of(resolve_one(word, instance))
        if name not in own and (
            value < (name == "routes") or (not value and name in KEPT_BY_ROUTES)
        ):
            raise InputError(f"no plan can have {limits_text({name: value})}")
        found[name] = value
    return Requirements(() if constraints is None else tuple(map(to_constraint, listed)), found)


def narrowed(instance: Instance, limits: Mapping[str, float], fleet: bool) -> Instance:
    """Return the instance whose own rules state what they can of the limits.

    Only the code for a `fleet` can limit a route's distance.
    """
    changes: dict[str, Any] = {}
    if "routes" in limits:
        changes["vehicles"] = int(min(limits["routes"], instance.vehicles or math.inf))
    if "makespan" in limits:
        changes["max_duration"] = min(limits["makespan"], instance.max_duration)
    if "longest" in limits and fleet:
        changes["fleet"] = [
            replace(kind, max_distance=min(limits["longest"], kind.max_distance))
            for kind in instance.kinds
        ]
    return instance.replace(**changes) if changes else instance
