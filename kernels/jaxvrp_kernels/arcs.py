"""A plan's directed arcs as bit planes.

The arcs are each customer's successor and the set of customers that start a route. Plane `b`
holds bit `b` of all successors, 32 customers to a word; the last plane holds the starts.
Shape letters: B planes, W words.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array

WORD = 32
BLOCK = 4  # words compared in one fused step


def by_customer(tour: Array, values: Array, size: int) -> Array:
    """Move values from tour positions [L] to customers 1..size, as [size]."""
    table = jnp.zeros(size + 1, values.dtype)
    return table.at[tour].set(values, mode="promise_in_bounds", wrap_negative_indices=False)[1:]


def links(tour: Array, size: int) -> tuple[Array, Array]:
    """Return each customer's successor [size] and whether it starts a route [size]."""
    padded = jnp.pad(tour, 1)
    packed = by_customer(tour, 2 * padded[2:] + (padded[:-2] == 0), size)
    return packed >> 1, packed & 1


def bit_planes(tour: Array, customers: int) -> Array:
    """Return the planes [B, W] of a tour [L]."""
    words = -(-customers // WORD)
    if words > BLOCK:
        words += -words % BLOCK
    bits = customers.bit_length()
    successor, start = links(tour, words * WORD)
    codes = (successor | start << bits).astype(jnp.uint32).reshape(words, WORD)
    plane = jnp.arange(bits + 1, dtype=jnp.uint32)[:, None, None]
    return ((codes >> plane & 1) << jnp.arange(WORD, dtype=jnp.uint32)).sum(-1, dtype=jnp.uint32)


def unpack(planes: Array, customers: int) -> tuple[Array, Array]:
    """Return the successors [N] and starts [N] held in planes [B, W]."""
    bits = planes[..., None] >> jnp.arange(WORD, dtype=jnp.uint32) & 1
    bits = bits.reshape(len(planes), -1)[:, :customers].astype(jnp.int32)
    place = jnp.arange(len(planes) - 1, dtype=jnp.int32)[:, None]
    return (bits[:-1] << place).sum(0, dtype=jnp.int32), bits[-1]


def overlap(first: Array, second: Array, customers: int) -> tuple[Array, Array]:
    """Count the arcs in both and in either plan, as [P, Q], from planes [B, W, P], [B, W, Q]."""

    def compare(ours: Array, theirs: Array) -> Array:
        # One integer carries both counts, so that the compiler fuses everything into one loop.
        counts = jnp.uint32(0)
        for word in range(ours.shape[1]):
            a, b = ours[:, word, :, None], theirs[:, word, None, :]
            differs = a[0] ^ b[0]
            for plane in range(1, len(ours) - 1):
                differs |= a[plane] ^ b[plane]
            counts += jax.lax.population_count(differs) << 16
            counts += jax.lax.population_count(a[-1] & b[-1])
        return counts

    def add_block(block: Array, counts: Array) -> Array:
        ours, theirs = (
            jax.lax.dynamic_slice_in_dim(planes, block * BLOCK, BLOCK, axis=1)
            for planes in (first, second)
        )
        return counts + compare(ours, theirs)

    if customers >= 1 << 16:
        raise ValueError(f"arc counts hold at most 65,535 customers, not {customers:,}")
    counts = compare(first[:, :BLOCK], second[:, :BLOCK])
    if first.shape[1] > BLOCK:
        counts = jax.lax.fori_loop(1, first.shape[1] // BLOCK, add_block, counts)
    shared = customers + (counts & 0xFFFF).astype(jnp.int32) - (counts >> 16).astype(jnp.int32)
    ours, theirs = (
        customers + jax.lax.population_count(planes[-1]).sum(0, dtype=jnp.int32)
        for planes in (first, second)
    )
    return shared, ours[:, None] + theirs - shared
