"""Jaccard similarities from bit planes that stay on the device, tile by tile."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp.device import programs
from jaxvrp.device.backend import Backend, bucket, tour_bytes
from jaxvrp.model.plan import check_range, check_served
from jaxvrp.support.arrays import AnyArray, Bools, Floats, Ints, pad_to
from jaxvrp_kernels.jaccard import TILE

METHODS = ("jaccard", "frequency")
MATRIX_TILE = 2 * TILE
CPU_CACHE_PAIRS = 16 * TILE * TILE  # compared in one call, so that its arrays stay in the cache


class Comparer:
    """Compares the plans of one instance."""

    def __init__(self, backend: Backend, customers: int) -> None:
        self.backend, self.customers = backend, customers

    def planes(self, tours: Any) -> Any:
        """Start turning one chunk of tours into planes."""
        return self.backend.call(programs.bit_planes, None, (tours,), customers=self.customers)

    def assemble(self, chunks: dict[int, Any], seeds: int, plans: int) -> Any:
        ordered = [chunks[start] for start in sorted(chunks)]
        if len(self.backend.devices) > 1:
            ordered = self.backend.put(ordered)
        return self.backend.call(programs.assemble, ordered, seeds=seeds, plans=plans)

    def arcs(self, tours: Ints, check: bool = False) -> Any:
        """Return the planes [S, P, B, W] of tours [S, P, L], which must each be a whole plan."""
        chunks: dict[int, Any] = {}

        def work(span: slice, rows: tuple[AnyArray, ...]) -> None:
            chunk = rows[0].astype(np.int32, copy=False)
            if check:
                check_range(rows[0], self.customers)
                whole = self.backend.call(
                    programs.is_whole, None, (chunk,), customers=self.customers
                )
                check_served(np.asarray(whole), span, self.customers, "tour")
            chunks[span.start] = self.planes(chunk)

        seeds, plans, length = tours.shape
        self.backend.each_chunk((tours.reshape(-1, length),), work, tour_bytes(length), least=32)
        return self.assemble(chunks, seeds, plans)

    def means(self, arcs: Any, members: Bools, method: str = "jaccard") -> Floats:
        """Return each member's mean similarity to its seed's other members, [S, P]."""
        seeds, plans = members.shape
        counts = members.sum(1, dtype=np.int32)
        width = TILE // 4
        while width < counts.max():
            width *= 4
        order = np.argsort(~members, axis=1, kind="stable")[:, :width].astype(np.int32)
        compute = self.by_frequency if method == "frequency" else self.by_tiles
        means = np.zeros((seeds, plans))
        np.put_along_axis(means, order, compute(arcs, order, counts), axis=1)
        return np.where(members, means, 0)

    def by_tiles(self, arcs: Any, order: Ints, counts: Ints) -> Floats:
        seeds, width = order.shape
        tile = min(width, TILE)
        tiles = pad_to(order, (seeds, width + -width % tile)).reshape(seeds, -1, tile)
        needed = np.arange(tiles.shape[1]) * tile < np.maximum(counts, 1)[:, None]
        shared = (arcs, order, counts)
        means = np.zeros(tiles.shape)
        means[needed] = self.backend.map_rows(
            lambda _, rows: self.backend.call(
                programs.mean_similarity, shared, rows, customers=self.customers
            ),
            (np.nonzero(needed)[0].astype(np.int32), tiles[needed]),
            row_bytes=12 * width * arcs.shape[2] * arcs.shape[3] + 16 * tile * tile,
            cpu_rows=CPU_CACHE_PAIRS // tile**2,
            least=1,
        )
        return means.reshape(seeds, -1)[:, :width]

    def by_frequency(self, arcs: Any, order: Ints, counts: Ints) -> Floats:
        shared = (arcs, order, counts)
        return self.backend.map_rows(
            lambda _, rows: self.backend.call(
                programs.frequency_similarity, shared, rows, customers=self.customers
            ),
            (np.arange(len(order), dtype=np.int32),),
            row_bytes=4 * self.customers * (self.customers + 8 * order.shape[1]),
            least=1,
        )

    def to_candidates(self, arcs: Any, plans: Ints, candidates: Ints) -> Floats:
        """Return the similarity [S, C, T] of plans [S, C] to their candidates [S, C, T]."""
        seeds, count, size = candidates.shape
        seed = np.repeat(np.arange(seeds), count)
        rows = (seed, plans.reshape(-1, 1), candidates.reshape(-1, size))
        values = self.backend.map_rows(
            lambda _, chunk: self.tiles(arcs, arcs, chunk),
            rows,
            row_bytes=12 * (size + 1) * arcs.shape[2] * arcs.shape[3],
        )
        return values.reshape(candidates.shape)

    def among(self, arcs: Any, plans: Ints) -> Floats:
        """Return the similarities [S, K, K] of a few of each seed's plans [S, K]."""
        size = plans.shape[1]
        return self.backend.map_rows(
            lambda _, chunk: self.tiles(arcs, arcs, chunk),
            (np.arange(len(plans)), plans, plans),
            row_bytes=16 * size * (size + 2 * arcs.shape[2] * arcs.shape[3]),
            least=1,
        )

    def tiles(self, first: Any, second: Any, rows: tuple[AnyArray, ...]) -> Any:
        return self.backend.call(
            programs.similarity_tiles, (first, second, np.True_), rows, customers=self.customers
        )

    def matrix(self, first: Any, second: Any) -> Floats:
        """Return the similarities [S, P, Q] of two populations' planes."""
        matrix = np.empty((len(first), first.shape[1], second.shape[1]))
        height, width = (tile_size(size) for size in matrix.shape[1:])
        corners = np.mgrid[: len(first), : matrix.shape[1] : height, : matrix.shape[2] : width]
        seed, top, left = corners.reshape(3, -1)
        mirrored = first is second
        seed, top, left = (array[(top <= left) | (not mirrored)] for array in (seed, top, left))
        plans = np.minimum(top[:, None] + np.arange(height), matrix.shape[1] - 1)
        others = np.minimum(left[:, None] + np.arange(width), matrix.shape[2] - 1)

        def work(span: slice, rows: tuple[AnyArray, ...]) -> None:
            tiles = np.asarray(self.tiles(first, second, rows))
            for tile, s, i, j in zip(tiles, seed[span], top[span], left[span], strict=False):
                target = matrix[s, i : i + height, j : j + width]
                target[:] = tile = tile[: len(target), : target.shape[1]]
                if mirrored and i < j:
                    matrix[s, j : j + width, i : i + height] = tile.T

        row_bytes = 16 * height * width + 12 * (height + width) * first.shape[2] * first.shape[3]
        cpu_rows = max(1, CPU_CACHE_PAIRS // (height * width))
        self.backend.each_chunk((seed, plans, others), work, row_bytes, cpu_rows)
        return matrix


def tile_size(plans: int) -> int:
    return min(bucket(plans), MATRIX_TILE)
