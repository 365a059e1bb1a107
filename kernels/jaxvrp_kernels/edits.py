"""Levenshtein distances between routes, by Myers' bit-parallel method in blocks."""

from __future__ import annotations

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxvrp_kernels.arcs import WORD
from jaxvrp_kernels.batching import batched
from jaxvrp_kernels.scalar import lookup

Column = tuple[Array, Array]  # bitsets [W] of the rows where the table steps up, and down


def position_bits(route: Array, symbols: int, words: int) -> Array:
    """Return, for each symbol, the bitset [W] of its positions in the route."""
    position = jnp.arange(len(route))
    bit = jnp.uint32(1) << (position % WORD).astype(jnp.uint32)
    return jnp.zeros((symbols + 1, words), jnp.uint32).at[route, position // WORD].add(bit)


def next_column(column: Column, matches: Array) -> Column:
    """Advance the table of distances by one symbol of the second route."""

    def block(carry: Column, inputs: tuple[Array, Array, Array]) -> tuple[Column, Column]:
        (grew, shrank), (up, down, equal) = carry, inputs
        vertical = equal | down
        equal |= shrank
        horizontal = (((equal & up) + up) ^ up) | equal
        grows, shrinks = down | ~(horizontal | up), up & horizontal
        carry = (grows >> WORD - 1, shrinks >> WORD - 1)
        grows, shrinks = grows << 1 | grew, shrinks << 1 | shrank
        return carry, (shrinks | ~(vertical | grows), grows & vertical)

    top = (jnp.uint32(1), jnp.uint32(0))
    return jax.lax.scan(block, top, (*column, matches), unroll=4)[1]


def distance(matches: Array, size: Array, other: Array) -> Array:
    def step(column: Column, symbol: Array) -> tuple[Column, None]:
        up, down = next_column(column, lookup(matches, symbol))
        return (jnp.where(symbol > 0, up, column[0]), jnp.where(symbol > 0, down, column[1])), None

    none = jnp.zeros(matches.shape[1], jnp.uint32)
    column, _ = jax.lax.scan(step, (~none, none), other)
    rows = jnp.clip(size - WORD * jnp.arange(len(none)), 0, WORD).astype(jnp.uint32)
    up, down = (
        jax.lax.population_count(bits & ~(~none << rows)).sum(dtype=jnp.int32) for bits in column
    )
    return (other > 0).sum(dtype=jnp.int32) + up - down


@partial(jax.jit, static_argnames="customers")
def route_edit_distances(routes: Array, others: Array, *, customers: int) -> Array:
    """Compare routes [..., P, L] with `others` [..., Q, L], giving [..., P, Q].

    Each row is one route, padded at its end with 0.
    """

    def row(route: Array, second: Array) -> Array:
        matches = position_bits(route, customers, -(-len(route) // WORD))
        return jax.vmap(partial(distance, matches, (route > 0).sum()))(second)

    return batched(jax.vmap(row, in_axes=(0, None)), routes, others, rank=2)
