"""The device programs that the host launches, composed from the kernels.

Each takes what all devices share, then a tuple of arrays whose first axis is sharded.
Arcs are bit planes [S, P, B, W].
"""

from __future__ import annotations

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp.model.objectives import CHANGE, AnyObjective, Objective
from jaxvrp.support.errors import InputError
from jaxvrp_kernels import Problem, Scores, arcs, edits, jaccard, retention, scoring, splitting
from jaxvrp_kernels.problem import lookup

Rows = tuple[Array, ...]
Setting = tuple[Problem, Array | None]  # and the tour that `change` is measured from


def objective_values(
    setting: Setting,
    scores: Scores[Array],
    tour: Array,
    objectives: tuple[AnyObjective, ...],
    highest: int,
) -> tuple[Array, Array]:
    """Return the objectives [M], and the number of routes or 0 if the plan is infeasible."""
    problem, baseline = setting

    def value(objective: AnyObjective) -> Array:
        if isinstance(objective, Objective):
            result = jnp.asarray(objective.function(problem, tour))
            if result.shape:
                raise InputError(
                    f"objective {objective.name} must return one number, not {result.shape}"
                )
            return result
        if objective == CHANGE and baseline is not None:
            return retention.lost_share(tour, baseline, highest)
        return getattr(scores, objective)

    values = jnp.stack([value(objective).astype(float) for objective in objectives])
    return values, scores.routes * scores.feasible


def score_tours(
    setting: Setting, rows: Rows, *, objectives: tuple[AnyObjective, ...], highest: int
) -> tuple[Array, Array]:
    def score(tour: Array) -> tuple[Array, Array]:
        return objective_values(
            setting, scoring.score_tour(setting[0], tour), tour, objectives, highest
        )

    return jax.vmap(score)(rows[0])


def split_and_score(
    setting: Setting, permutation: Array, objectives: tuple[AnyObjective, ...], highest: int
) -> tuple[Array, Array, Array]:
    scores, starts = scoring.score_permutation(setting[0], permutation)
    tour = splitting.lay_out(permutation, starts, 2 * len(permutation))
    return *objective_values(setting, scores, tour, objectives, highest), starts


def score_permutations(
    setting: Setting, rows: Rows, *, objectives: tuple[AnyObjective, ...], highest: int
) -> tuple[Array, Array, Array]:
    return jax.vmap(lambda row: split_and_score(setting, row, objectives, highest))(rows[0])


def score_reversals(
    shared: tuple[Setting, Array], rows: Rows, *, objectives: tuple[AnyObjective, ...], highest: int
) -> tuple[Array, Array]:
    """Score permutation `seed` with positions `first` to `last` reversed, for rows of those."""
    setting, permutations = shared
    position = jnp.arange(permutations.shape[1], dtype=jnp.int32)

    def score(seed: Array, first: Array, last: Array) -> tuple[Array, Array]:
        inside = (first <= position) & (position <= last)
        source = seed * len(position) + jnp.where(inside, first + last - position, position)
        permutation = lookup(permutations.ravel(), source)
        return split_and_score(setting, permutation, objectives, highest)[:2]

    return jax.vmap(score)(*rows)


def score_fields(problem: Problem, rows: Rows, *, fields: tuple[str, ...]) -> dict[str, Array]:
    scores = scoring.evaluate(problem, rows[0])
    return {name: getattr(scores, name) for name in fields}


def permutation_fields(
    problem: Problem, rows: Rows, *, fields: tuple[str, ...]
) -> dict[str, Array]:
    scores = scoring.evaluate_permutations(problem, rows[0])
    return {name: getattr(scores, name) for name in fields}


def score_stacked(problems: Problem, rows: Rows) -> Scores[Array]:
    """Score tours [P, I, L] on I stacked problems."""
    return jax.vmap(scoring.evaluate, in_axes=(0, 1), out_axes=1)(problems, rows[0])


def route_starts(problem: Problem, rows: Rows, *, reach: int | None) -> tuple[Array, Array]:
    """Split greedily, or optimally given a `reach`; also count each row's different customers."""

    def split(row: Array) -> tuple[Array, Array]:
        served = scoring.count_served(row, len(row))
        if reach is None:
            return splitting.greedy_starts(problem, row), served
        return splitting.optimal_starts(problem, row, reach), served

    return jax.vmap(split)(rows[0])


def split_by_routes(problem: Problem, rows: Rows, **static: Any) -> tuple[Array, Array]:
    return splitting.split_by_routes(problem, rows[0], **static)


def is_whole(_: None, rows: Rows, *, customers: int) -> Array:
    served = jax.vmap(partial(scoring.count_served, customers=customers))(rows[0])
    return (served == customers) & ((rows[0] > 0).sum(1, dtype=jnp.int32) == customers)


def bit_planes(_: None, rows: Rows, *, customers: int) -> Array:
    return jax.vmap(partial(arcs.bit_planes, customers=customers))(rows[0])


def assemble(chunks: list[Array], *, seeds: int, plans: int) -> Array:
    planes = jnp.concatenate(chunks)[: seeds * plans]
    return planes.reshape(seeds, plans, *planes.shape[1:])


def join(parts: tuple[Array, Array]) -> Array:
    return jnp.concatenate(parts, axis=1)


def take(shared: tuple[Array, Array]) -> Array:
    return jax.vmap(lookup)(*shared)


def planes_of(population: Array, seed: Array, index: Array) -> Array:
    """Return the planes [B, W, ...] of some of a seed's plans."""
    return jnp.moveaxis(population.at[seed, index].get(mode="promise_in_bounds"), 0, -1)


def mean_similarity(shared: tuple[Array, ...], rows: Rows, *, customers: int) -> Array:
    """For rows of (seed, some of its members), their mean similarity to its other members."""
    population, members, counts = shared

    def means(seed: Array, plans: Array) -> Array:
        ours, theirs = (planes_of(population, seed, index) for index in (plans, members[seed]))
        return jaccard.mean_to_members(ours, theirs, counts[seed], customers, counts.max())

    return jax.vmap(means)(*rows)


def frequency_similarity(shared: tuple[Array, ...], rows: Rows, *, customers: int) -> Array:
    population, members, counts = shared

    def means(seed: Array) -> Array:
        planes = planes_of(population, seed, members[seed])
        return jaccard.mean_by_frequency(planes, counts[seed], customers)

    return jax.vmap(means)(*rows)


def similarity_tiles(shared: tuple[Array, ...], rows: Rows, *, customers: int) -> Array:
    """For rows of (seed, plans [A], other plans [B]), their similarities [A, B].

    The branch on a flag that is always set keeps XLA from fusing the gathers into the comparison,
    which would repeat them for every pair and take four times as long.
    """
    (first, second, always), (seeds, plans, others) = shared, rows
    ours = jax.vmap(partial(planes_of, first))(seeds, plans)
    theirs = jax.vmap(partial(planes_of, second))(seeds, others)
    return jax.lax.cond(
        always,
        lambda: jax.vmap(partial(jaccard.pairwise, customers=customers))(ours, theirs),
        lambda: jnp.zeros((*plans.shape, others.shape[1])),
    )


def edit_distances(others: Array, rows: Rows, *, customers: int) -> Array:
    return edits.route_edit_distances(rows[0], others, customers=customers)


def route_similarity(
    old: Array, rows: Rows, *, customers: int, max_routes: int
) -> dict[str, Array]:
    def kept(tour: Array) -> Array:
        return 1 - jax.vmap(lambda before: retention.lost_share(tour, before, customers))(old)

    by_route = retention.route_similarity(rows[0], old, customers=customers, max_routes=max_routes)
    return {"kept_arcs": jax.vmap(kept)(rows[0]), "route_similarity": by_route}
