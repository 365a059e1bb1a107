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


def scramble(bits: Keys) -> Keys:
    bits = (bits ^ (bits >> np.uint64(30))) * FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * SECOND_FACTOR
    return bits ^ (bits >> np.uint64(31))


@lru_cache(maxsize=16)
def seed_keys(seeds: tuple[int, ...]) -> Keys:
    return scramble(np.array(seeds, np.uint64) + GOLDEN)


@dataclass(frozen=True)
class Streams:
    """Every method returns [S, *shape]."""

    seeds: tuple[int, ...]
    generation: int

    def keys(self, purpose: str, *shape: int) -> Keys:
        moment = np.uint64(self.generation << 32 | zlib.crc32(purpose.encode()))
        base = scramble(seed_keys(self.seeds) ^ moment)
        position = np.arange(1, math.prod(shape) + 1, dtype=np.uint64) * GOLDEN
        return scramble(base[:, None] + position).reshape(len(self.seeds), *shape)

    def uniform(self, purpose: str, *shape: int) -> Floats:
        return (self.keys(purpose, *shape) >> np.uint64(11)) * 2.0**-53

    def below(self, purpose: str, bound: int, *shape: int) -> Ints:
        return (self.uniform(purpose, *shape) * bound).astype(np.intp)

    def permutations(self, purpose: str, count: int, customers: int) -> Ints:
        return np.argsort(self.keys(purpose, count, customers), axis=-1).astype(np.int32) + 1
