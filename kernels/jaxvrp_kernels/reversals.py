"""The neighbours of a permutation that reversing one stretch of it gives."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array, ShapeDtypeStruct

from jaxvrp_kernels.forms import Kernel
from jaxvrp_kernels.problem import lookup


def gather(shared: tuple[Array], rows: tuple[Array, ...]) -> Array:
    (permutations,), (index, first, last) = shared, (row[:, None] for row in rows)
    position = jnp.arange(permutations.shape[1], dtype=jnp.int32)
    inside = (first <= position) & (position <= last)
    source = index * len(position) + jnp.where(inside, first + last - position, position)
    return lookup(permutations.ravel(), source)


REVERSE = Kernel(gather, "reversals.reverse")


def reversed_rows(permutations: Array, index: Array, first: Array, last: Array) -> Array:
    """Return rows `index` [R] of permutations, with positions `first` to `last` reversed."""
    shape = ShapeDtypeStruct(permutations.shape[1:], jnp.int32)
    return REVERSE([permutations], [index, first, last], (shape,), work=shape.size // 2 + 1)[0]
