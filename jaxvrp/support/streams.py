"""Random numbers that depend on (seed, generation, purpose, position) and on nothing else."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from jaxvrp.support.arrays import Floats, Ints, Keys

# SplitMix64 (Steele, Lea and Flood 2014)
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_FACTOR = np.uint64(0xBF58476D1CE4E5B9)
SECOND_FACTOR = np.uint64(0x94D049BB133111EB)
BLOCK = 16  # generations whose first keys are made together, since a call costs more than they do


def scramble(bits: Keys) -> Keys:
    bits = (bits ^ (bits >> np.uint64(30))) * FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * SECOND_FACTOR
    return bits ^ (bits >> np.uint64(31))


@lru_cache(maxsize=32)
def first_keys(seeds: tuple[int, ...], purpose: str, block: int) -> Keys:
    """Return the keys [BLOCK, S, 1] from which a block of generations counts its positions."""
    generations = np.arange(block * BLOCK, (block + 1) * BLOCK, dtype=np.uint64)
    moments = generations << np.uint64(32) | np.uint64(zlib.crc32(purpose.encode()))
    return scramble(scramble(np.array(seeds, np.uint64) + GOLDEN) ^ moments[:, None])[..., None]


@dataclass(frozen=True)
class Streams:
    """Every method returns [S, *shape]."""

    seeds: tuple[int, ...]
    generation: int

    def keys(self, purpose: str, *shape: int) -> Keys:
        block, within = divmod(self.generation, BLOCK)
        first = first_keys(self.seeds, purpose, block)[within]
        position = np.arange(1, math.prod(shape) + 1, dtype=np.uint64) * GOLDEN
        return scramble(first + position).reshape(len(self.seeds), *shape)

    def uniform(self, purpose: str, *shape: int) -> Floats:
        return (self.keys(purpose, *shape) >> np.uint64(11)) * 2.0**-53

    def below(self, purpose: str, bound: int, *shape: int) -> Ints:
        return (self.uniform(purpose, *shape) * bound).astype(np.intp)

    def permutations(self, purpose: str, count: int, customers: int) -> Ints:
        return np.argsort(self.keys(purpose, count, customers), axis=-1).astype(np.int32) + 1
