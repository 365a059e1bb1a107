"""From a kernel for one plan to a kernel for any batch of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import chex
import jax
import jax.numpy as jnp
from jax import Array

T = TypeVar("T")


def batched(kernel: Callable[..., T], *arrays: Array, rank: int = 1) -> T:
    """Map `kernel` over all but the last `rank` axes of integer arrays."""
    batch = arrays[0].shape[: arrays[0].ndim - rank]
    for array in arrays:
        chex.assert_shape(array, (*batch, *[None] * rank))
        if not jnp.issubdtype(array.dtype, jnp.integer):
            raise TypeError(f"plans must be integer arrays, not {array.dtype}")
    for _ in batch:
        kernel = jax.vmap(kernel)
    return kernel(*(array.astype(jnp.int32) for array in arrays))
