"""Objectives and feasibility. Under `jit`, fields that nobody reads are not computed."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.arcs import WORD, by_customer
from jaxvrp_kernels.batching import batched
from jaxvrp_kernels.problem import SLACK, Problem, lookup
from jaxvrp_kernels.splitting import Vehicle, extend, fresh_vehicle

A = TypeVar("A")
BITSET_CUSTOMERS = 256  # up to here, marking visits in bitsets beats a scatter


class Scores(NamedTuple, Generic[A]):
    """The eight objectives and the size of each violation; every field has the batch's shape."""

    feasible: A
    routes: A
    distance: A
    duration: A
    makespan: A
    imbalance: A
    waiting: A
    window_deviation: A  # 0 under hard windows
    missed_windows: A  # 0 under hard windows
    missing: A  # customers not served
    repeated: A  # visits beyond a customer's first
    overload: A  # load above capacity, summed over routes
    lateness: A  # time after hard windows close, summed over customers
    late_return: A  # time after the depot closes, summed over routes
    overtime: A  # duration above the limit, summed over routes


class Totals(NamedTuple):
    """Running sums and extremes along a tour."""

    distance: Array
    duration: Array
    makespan: Array
    longest: Array
    shortest: Array
    waiting: Array
    window_deviation: Array
    missed_windows: Array
    overload: Array
    lateness: Array
    late_return: Array
    overtime: Array
    broken: Array  # spares those who only ask for `feasible` the four sums above


def larger(a: Array, b: Array) -> Array:
    """A maximum without the cost of passing NaN on."""
    return jnp.where(a > b, a, b)


def beyond(excess: Array) -> Array:
    return jnp.where(excess > SLACK, excess, 0)


def no_totals(problem: Problem) -> Totals:
    zero = jnp.zeros((), problem.distance.dtype)
    totals = Totals(*[zero] * len(Totals._fields))
    return totals._replace(shortest=zero + jnp.inf, broken=jnp.int32(0))


def add_visit(problem: Problem, totals: Totals, node: Array, arrival: Array) -> Totals:
    """Account for the arrival at a customer; the depot adds nothing."""
    early = lookup(jnp.asarray(problem.ready).at[0].set(-jnp.inf), node) - arrival
    late = arrival - lookup(jnp.asarray(problem.due).at[0].set(jnp.inf), node)
    if problem.soft:
        deviation = beyond(larger(early, late))
        return totals._replace(
            window_deviation=totals.window_deviation + deviation,
            missed_windows=totals.missed_windows + (deviation > 0),
        )
    return totals._replace(
        waiting=totals.waiting + jnp.where(early > 0, early, 0),
        lateness=totals.lateness + beyond(late),
        broken=totals.broken | (late > SLACK),
    )


def add_route(problem: Problem, totals: Totals, ends: Array, back: Vehicle) -> Totals:
    """Account for a vehicle that is back at the depot, if `ends`."""
    duration = back.clock - problem.ready[0]
    overload = back.load - problem.capacity
    closed = totals._replace(
        distance=totals.distance + back.length,
        duration=totals.duration + duration,
        makespan=larger(totals.makespan, duration),
        longest=larger(totals.longest, back.length),
        shortest=jnp.where(back.length < totals.shortest, back.length, totals.shortest),
        overload=totals.overload + beyond(overload),
        late_return=totals.late_return + beyond(back.clock - problem.due[0]),
        overtime=totals.overtime + beyond(duration - problem.max_duration),
        broken=totals.broken | (larger(overload, back.clock - problem.closing()) > SLACK),
    )
    return Totals(
        *(
            old if new is old else jnp.where(ends, new, old)
            for new, old in zip(closed, totals, strict=True)
        )
    )


def count_served(tour: Array, customers: int) -> Array:
    """Count the different customers in a tour."""
    if customers > BITSET_CUSTOMERS:
        return by_customer(tour, jnp.ones_like(tour, jnp.int8), customers).sum(dtype=jnp.int32)
    bit = (tour - 1).astype(jnp.uint32)
    words = [  # a shift by a word's width or more gives 0
        jnp.bitwise_or.reduce(jnp.uint32(1) << (bit - first)) for first in range(0, customers, WORD)
    ]
    return jax.lax.population_count(jnp.stack(words)).sum(dtype=jnp.int32)


def summarise(problem: Problem, totals: Totals, routes: Array, tour: Array) -> Scores[Array]:
    served = count_served(tour, len(problem.demand) - 1)
    missing = problem.customers - served
    repeated = (tour > 0).sum(dtype=jnp.int32) - served
    sums = {name: getattr(totals, name) for name in Scores._fields if name in Totals._fields}
    sums["missed_windows"] = totals.missed_windows.astype(jnp.int32)
    return Scores(
        feasible=(totals.broken == 0) & (missing == 0) & (repeated == 0),
        routes=routes,
        imbalance=jnp.where(routes > 0, totals.longest - totals.shortest, 0),
        missing=missing,
        repeated=repeated,
        **sums,
    )


def score_tour(problem: Problem, tour: Array) -> Scores[Array]:
    """Score one tour [L]. The carry stands just on arrival, so most updates need no lookup."""
    Carry = tuple[Array, Array, Vehicle, Totals]
    start = fresh_vehicle(problem)

    def step(carry: Carry, following: Array) -> tuple[Carry, None]:
        previous, node, vehicle, totals = carry
        totals = add_visit(problem, totals, node, vehicle.clock)
        totals = add_route(problem, totals, (node == 0) & (previous > 0), vehicle)
        clock = vehicle.clock
        if not problem.soft:
            clock = larger(clock, lookup(problem.ready, node))
        length, travel = problem.leg(node, following)
        vehicle = Vehicle(
            jnp.where(node == 0, start.clock, clock + lookup(problem.service, node)) + travel,
            jnp.where(node == 0, 0, vehicle.load + lookup(problem.demand, node)),
            jnp.where(node == 0, 0, vehicle.length) + length,
        )
        return (node, following, vehicle, totals), None

    depot = jnp.int32(0)
    stops = jnp.pad(tour, (0, 2))
    carry, _ = jax.lax.scan(step, (depot, depot, start, no_totals(problem)), stops)
    routes = ((tour > 0) & (stops[1:-1] == 0)).sum(dtype=jnp.int32)
    return summarise(problem, carry[-1], routes, tour)


def score_permutation(problem: Problem, permutation: Array) -> tuple[Scores[Array], Array]:
    """Split a permutation [N] greedily and score it in one pass; also mark where routes start."""
    Carry = tuple[Array, Vehicle, Vehicle, Totals]

    def step(carry: Carry, customer: Array) -> tuple[Carry, Array]:
        previous, vehicle, back, totals = carry
        visit = extend(problem, previous, vehicle, customer)
        totals = add_route(problem, totals, visit.starts & (previous > 0), back)
        totals = add_visit(problem, totals, customer, visit.arrival)
        return (customer, visit.vehicle, visit.back, totals), visit.starts

    start = fresh_vehicle(problem)
    carry = (jnp.int32(0), start, start, no_totals(problem))
    (_, _, back, totals), starts = jax.lax.scan(step, carry, permutation)
    totals = add_route(problem, totals, jnp.bool_(True), back)
    routes = 1 + starts[1:].sum(dtype=jnp.int32)
    return summarise(problem, totals, routes, permutation), starts


@jax.jit
def evaluate(problem: Problem, tours: Array) -> Scores[Array]:
    """Score tours [..., L]; every field is [...]."""
    problem.check()
    return batched(lambda tour: score_tour(problem, tour), tours)


@jax.jit
def evaluate_permutations(problem: Problem, permutations: Array) -> Scores[Array]:
    """Score the greedy splits of permutations [..., N] without building the tours."""
    problem.check()
    return batched(lambda permutation: score_permutation(problem, permutation)[0], permutations)
