"""Cutting a permutation of the customers into routes.

Where no feasible cut exists, the tour that comes back is infeasible; `evaluate` says so.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple, TypeVar

import chex
import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.batching import batched
from jaxvrp_kernels.problem import SLACK, Problem, lookup

T = TypeVar("T")


class Vehicle(NamedTuple):
    clock: Array
    load: Array
    length: Array


class Visit(NamedTuple):
    """A vehicle's call at a customer."""

    arrival: Array
    vehicle: Vehicle  # on leaving the customer
    back: Vehicle  # if it went straight home from there
    allowed: Array  # in time and within capacity
    starts: Array  # the first call of its route


def fresh_vehicle(problem: Problem) -> Vehicle:
    zero = jnp.zeros((), problem.distance.dtype)
    return Vehicle(problem.ready[0], zero, zero)


def choose(condition: Array, chosen: T, other: T) -> T:
    result: T = jax.tree.map(partial(jnp.where, condition), chosen, other)
    return result


def visit(problem: Problem, previous: Array, vehicle: Vehicle, customer: Array) -> Visit:
    length, travel = problem.leg(previous, customer)
    arrival = start = vehicle.clock + travel
    load = vehicle.load + lookup(problem.demand, customer)
    allowed = load - problem.capacity <= SLACK
    if not problem.soft:
        start = jnp.maximum(arrival, lookup(problem.ready, customer))
        allowed &= arrival - lookup(problem.due, customer) <= SLACK
    served = Vehicle(start + lookup(problem.service, customer), load, vehicle.length + length)
    length, travel = problem.leg(customer, 0)
    back = Vehicle(served.clock + travel, load, served.length + length)
    return Visit(arrival, served, back, allowed, previous == 0)


def can_end(problem: Problem, call: Visit) -> Array:
    return call.allowed & (call.back.clock - problem.closing() <= SLACK)


def extend(problem: Problem, previous: Array, vehicle: Vehicle, customer: Array) -> Visit:
    """Append a customer to the open route if that can still end there, else start a route."""
    onward = visit(problem, previous, vehicle, customer)
    anew = visit(problem, jnp.int32(0), fresh_vehicle(problem), customer)
    return choose(can_end(problem, onward), onward, anew)


def lay_out(permutation: Array, starts: Array, length: int) -> Array:
    """Return the tour [length] of a permutation [N] with a mark [N] on each route's start."""
    position = jnp.arange(len(permutation)) + jnp.cumsum(starts.at[0].set(False), dtype=jnp.int32)
    return jnp.zeros(length, jnp.int32).at[position].set(permutation, mode="drop")


def greedy_starts(problem: Problem, permutation: Array) -> Array:
    def step(carry: tuple[Array, Vehicle], customer: Array) -> tuple[tuple[Array, Vehicle], Array]:
        call = extend(problem, *carry, customer)
        return (customer, call.vehicle), call.starts

    return jax.lax.scan(step, (jnp.int32(0), fresh_vehicle(problem)), permutation)[1]


def last_routes(
    problem: Problem, permutation: Array, before: Array, reach: int, counted: bool
) -> tuple[Array, Array]:
    """Run the shortest-path recursion over prefixes of a permutation.

    `before` [K] holds the cost of the empty prefix; if `counted`, entry k is for k routes. A ring
    of `reach` vehicles follows the routes that could end at the current customer. Returns the whole
    permutation's cost [K], and the size of the best last route of every prefix [N, K].
    """
    Carry = tuple[Array, Vehicle, Array]
    slots = jnp.arange(reach, dtype=jnp.int32)

    def step(carry: Carry, inputs: tuple[Array, Array, Array]) -> tuple[Carry, Array]:
        best, vehicles, open_cost = carry
        index, previous, customer = inputs
        size = (index - slots) % reach + 1
        vehicles = choose(size == 1, fresh_vehicle(problem), vehicles)
        calls = visit(problem, jnp.where(size == 1, 0, previous), vehicles, customer)
        if counted:
            best = jnp.roll(best, 1).at[0].set(jnp.inf)
        open_cost = jnp.where(size == 1, best[:, None], open_cost)
        open_cost = jnp.where(calls.allowed, open_cost, jnp.inf)
        cost = jnp.where(can_end(problem, calls), open_cost + calls.back.length, jnp.inf)
        best = cost.min(-1)
        last = jnp.where(cost == best[:, None], size, reach).min(-1)
        return (best, calls.vehicle, open_cost), last

    vehicles = jax.tree.map(lambda value: jnp.full(reach, value), fresh_vehicle(problem))
    closed = jnp.full((len(before), reach), jnp.inf, before.dtype)
    index = jnp.arange(len(permutation), dtype=jnp.int32)
    inputs = (index, jnp.roll(permutation, 1), permutation)
    carry, last = jax.lax.scan(step, (before, vehicles, closed), inputs)
    return carry[0], last


def trace_starts(last: Array, routes: Array | int, counted: bool) -> Array:
    """Walk back through the sizes of last routes [N, K] and mark the starts [N]."""

    def step(carry: tuple[Array, Array], sizes: Array) -> tuple[tuple[Array, Array], Array]:
        left, count = carry
        left = jnp.where(left == 0, sizes[count], left) - 1
        return (left, jnp.maximum(count - counted * (left == 0), 0)), left == 0

    return jax.lax.scan(step, (jnp.int32(0), jnp.int32(routes)), last, reverse=True)[1]


def optimal_starts(problem: Problem, permutation: Array, reach: int) -> Array:
    before = jnp.zeros(1, problem.distance.dtype)
    _, last = last_routes(problem, permutation, before, reach, counted=False)
    return trace_starts(last, 0, counted=False)


def count_customers(problem: Problem, permutations: Array) -> int:
    problem.check()
    customers = len(problem.demand) - 1
    chex.assert_axis_dimension(permutations, -1, customers)
    return customers


@jax.jit
def split_greedy(problem: Problem, permutations: Array) -> Array:
    """Start a route whenever the next customer does not fit: [..., N] to [..., 2N]."""
    length = 2 * count_customers(problem, permutations)
    return batched(lambda row: lay_out(row, greedy_starts(problem, row), length), permutations)


@partial(jax.jit, static_argnames="reach")
def split_optimal(problem: Problem, permutations: Array, *, reach: int | None = None) -> Array:
    """Cut for the least distance: [..., N] to [..., 2N].

    `reach` bounds the customers in a route; time is N x `reach` a plan, memory N + `reach`.
    """
    customers = count_customers(problem, permutations)

    def split(row: Array) -> Array:
        return lay_out(row, optimal_starts(problem, row, reach or customers), 2 * customers)

    return batched(split, permutations)


@partial(jax.jit, static_argnames=("max_routes", "reach"))
def split_by_routes(
    problem: Problem, permutations: Array, *, max_routes: int, reach: int | None = None
) -> tuple[Array, Array]:
    """Cut for the least distance with exactly 1, 2, ..., K = `max_routes` routes.

    Returns tours [..., K, N + K] and distances [..., K]. Where a count is impossible, the tour is
    all zeros and the distance infinite.
    """
    customers = count_customers(problem, permutations)
    before = jnp.full(max_routes + 1, jnp.inf, problem.distance.dtype).at[0].set(0)

    def split(row: Array) -> tuple[Array, Array]:
        best, last = last_routes(problem, row, before, reach or customers, counted=True)
        tours = jax.vmap(
            lambda routes: lay_out(row, trace_starts(last, routes, True), customers + max_routes)
        )(jnp.arange(1, max_routes + 1))
        return jnp.where(jnp.isfinite(best[1:, None]), tours, 0), best[1:]

    return batched(split, permutations)
