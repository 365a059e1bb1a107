"""Jaccard similarity of plans: shared directed arcs over all arcs, the depot's included."""

from __future__ import annotations

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.arcs import bit_planes, overlap, unpack
from jaxvrp_kernels.batching import batched

TILE = 120  # plans compared at a time; not a power of two, whose strides clash in a CPU cache
FRACTION_BITS = 23  # the most for which a tile's sum fits in an int32


def population_planes(tours: Array, customers: int) -> Array:
    """Return planes [B, W, P] of tours [P, L]. Plans come last, so that comparing vectorises."""
    return jnp.moveaxis(jax.vmap(partial(bit_planes, customers=customers))(tours), 0, -1)


def pairwise(first: Array, second: Array, customers: int) -> Array:
    """Return the similarities [P, Q] of planes [B, W, P] and [B, W, Q]."""
    shared, union = overlap(first, second, customers)
    return shared.astype(float) / union.astype(float)


def mean_to_members(
    plans: Array, members: Array, count: Array | int, customers: int, most: Array | int
) -> Array:
    """Return the mean similarity [P] of some members [B, W, P] to the other members.

    The members are the first `count` of [B, W, Q]; `most` bounds `count` over a whole batch.
    Sums are fixed-point integers, so they depend neither on the batch's shape nor on the devices.
    """
    tile = min(TILE, members.shape[-1])
    members = jnp.pad(members, ((0, 0), (0, 0), (0, -members.shape[-1] % tile)))
    one = 1 << FRACTION_BITS

    def add_tile(index: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        others = jax.lax.dynamic_slice_in_dim(members, index * tile, tile, axis=-1)
        shared, union = overlap(others, plans, customers)
        fixed = (shared.astype(jnp.float32) * one / union.astype(jnp.float32)).astype(jnp.int32)
        present = index * tile + jnp.arange(tile) < count
        fraction = sums[1] + jnp.where(present[:, None], fixed, 0).sum(0, dtype=jnp.int32)
        return sums[0] + (fraction >> FRACTION_BITS), fraction & (one - 1)

    zeros = jnp.zeros(plans.shape[-1], jnp.int32)
    whole, fraction = jax.lax.fori_loop(0, (most + tile - 1) // tile, add_tile, (zeros, zeros))
    total = (whole - 1).astype(float) + fraction.astype(float) / one
    return jnp.where(count > 1, total / jnp.maximum(count - 1, 1), 1.0)


def mean_by_frequency(members: Array, count: Array | int, customers: int) -> Array:
    """Estimate `mean_to_members` for all members [B, W, Q] from how often each arc is used."""
    successor, start = jax.vmap(partial(unpack, customers=customers), in_axes=-1)(members)
    present = (jnp.arange(len(start)) < count).astype(jnp.int32)[:, None]
    origin = jnp.arange(customers)
    uses = jnp.zeros((customers, customers + 1), jnp.int32).at[origin, successor].add(present)
    starts = (start * present).sum(0)
    arcs = customers + start.sum(1)
    shared = (uses[origin, successor] + start * starts).sum(1) - arcs
    union = (count - 2) * arcs + customers * count + starts.sum() - shared
    return jnp.where(count > 1, shared / jnp.maximum(union, 1), 1.0)


@partial(jax.jit, static_argnames="customers")
def jaccard_matrix(tours: Array, others: Array | None = None, *, customers: int) -> Array:
    """Compare tours [..., P, L] with `others` [..., Q, L] or themselves, giving [..., P, Q]."""

    def matrix(first: Array, second: Array) -> Array:
        ours, theirs = (population_planes(plans, customers) for plans in (first, second))
        return pairwise(ours, theirs, customers)

    return batched(matrix, tours, tours if others is None else others, rank=2)


@partial(jax.jit, static_argnames="customers")
def mean_similarity(tours: Array, *, customers: int) -> Array:
    """Return each plan's mean similarity to the others, [..., P], to 1e-6, in linear memory."""

    def means(population: Array) -> Array:
        planes = population_planes(population, customers)
        return mean_to_members(planes, planes, len(population), customers, len(population))

    return batched(means, tours, rank=2)


@partial(jax.jit, static_argnames="customers")
def frequency_similarity(tours: Array, *, customers: int) -> Array:
    """Estimate `mean_similarity` in linear time, as mean shared arcs over mean united arcs."""

    def means(population: Array) -> Array:
        planes = population_planes(population, customers)
        return mean_by_frequency(planes, len(population), customers)

    return batched(means, tours, rank=2)


@partial(jax.jit, static_argnames="customers")
def diversity(tours: Array, *, customers: int) -> Array:
    """Return one minus the mean similarity of each population [..., P, L], as [...]."""
    return 1 - mean_similarity(tours, customers=customers).mean(-1)
