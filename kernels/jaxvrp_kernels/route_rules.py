"""A user's rule that follows each route."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rules import LENGTH_HOME, LENGTH_OUT, TIME_HOME, TIME_OUT


class Leg(NamedTuple):
    """The way from one stop to the next. Node 0 stands for the route's start and for its end."""

    origin: Array
    target: Array
    distance: Array
    time: Array  # of driving
    kind: Array  # of the vehicle, as a position in the fleet


def leg_of(problem: Problem, origin: Array, target: Array, kind: Array) -> Leg:
    times = problem.distance if problem.travel_time is None else problem.travel_time
    way = problem.distance[origin, target], times[origin, target]
    if problem.fleet is not None:
        out, home = problem.fleet.legs[kind, target], problem.fleet.legs[kind, origin]
        ends = (out[LENGTH_OUT], home[LENGTH_HOME]), (out[TIME_OUT], home[TIME_HOME])
        way = tuple(  # type: ignore[assignment]
            jnp.where(origin == 0, first, jnp.where(target == 0, last, between))
            for (first, last), between in zip(ends, way, strict=True)
        )
    return Leg(origin, target, *way, kind)


@dataclass(frozen=True)
class RouteRule:
    """An objective or a constraint that is a sum over the routes, which `memetic` can price.

    Each route begins with the `label`: a number, a small array, or a tuple of those.
    `extend(problem, label, leg)` returns the label after a leg, which has an `origin`, a `target`,
    a `distance`, a `time` and a `kind`; the last leg's target is 0. Then either
    `cost(problem, label)` gives what the route adds to an objective, or `excess(problem, label)`
    by how much it breaks a constraint, with 0 or less if it holds. All are JAX code.
    """

    name: str
    label: Any
    extend: Callable[[Problem, Any, Leg], Any]
    cost: Callable[[Problem, Any], Any] | None = None
    excess: Callable[[Problem, Any], Any] | None = None

    def __call__(self, problem: Problem, tour: Array) -> Array:
        """Return the sum over the routes of a tour [L], all driven by the first kind."""
        return follow(self, problem, tour, jnp.zeros_like(tour))


def first_label(rule: RouteRule, problem: Problem) -> Any:
    """Widen the label to the types that `extend` makes of it, so that a 0 can begin any sum."""
    label, node = jax.tree.map(jnp.asarray, rule.label), jnp.int32(0)
    for _ in range(1 + len(jax.tree.leaves(label))):
        after = jax.eval_shape(lambda own: extended(rule, problem, own, node, node, node), label)
        wider = jax.tree.map(lambda own, like: own.astype(like.dtype), label, after)
        if [a.dtype for a in jax.tree.leaves(wider)] == [a.dtype for a in jax.tree.leaves(label)]:
            return wider
        label = wider
    return label


def extended(
    rule: RouteRule, problem: Problem, label: Any, origin: Array, target: Array, kind: Array
) -> Any:
    after = rule.extend(problem, label, leg_of(problem, origin, target, kind))
    before, found = (jax.tree.map(jnp.shape, each) for each in (label, after))
    if before != found:
        raise ValueError(f"extend must return a label of the shape {before}, not {found}")
    return jax.tree.map(lambda a, b: jnp.asarray(a, jnp.result_type(a, b)), after, label)


def finished(rule: RouteRule, problem: Problem, label: Any) -> Array:
    if (rule.cost is None) == (rule.excess is None):
        raise ValueError("a rule takes either a cost or an excess")
    value = jnp.asarray((rule.cost or rule.excess)(problem, label), float)  # type: ignore[misc]
    if value.ndim:
        raise ValueError(f"its cost or excess must be one number, not {value.shape}")
    return value if rule.cost else jnp.maximum(value, 0)


def follow(rule: RouteRule, problem: Problem, tour: Array, kinds: Array) -> Array:
    """Take the kind [L] at each customer's position."""
    first, origins = first_label(rule, problem), jnp.roll(tour, 1)

    def step(carried: tuple[Any, Array], leg: tuple[Array, ...]) -> tuple[Any, None]:
        label, (origin, target, _) = extended(rule, problem, carried[0], *leg), leg
        value = jnp.where((origin > 0) & (target == 0), finished(rule, problem, label), 0)
        label = jax.tree.map(lambda own, fresh: jnp.where(target > 0, own, fresh), label, first)
        return (label, carried[1] + value), None

    legs = origins, jnp.asarray(tour), jnp.where(tour > 0, kinds, jnp.roll(kinds, 1))
    return jax.lax.scan(step, (first, jnp.zeros(())), legs)[0][1]
