"""Edit distance between plans. The kernel compares each pair of different routes only once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxvrp.device import programs
from jaxvrp.device.backend import Backend
from jaxvrp.selection.assignment import new_matching, plan_distances
from jaxvrp.support.arrays import Floats, Ints, pad_to, power_of_two

FORMS = ("assignment", "nearest")
BLOCK_ROUTES = 3000  # compared with as many at a time, which bounds the memory
TILE = 120


@dataclass(frozen=True)
class PlanBlock:
    """Consecutive plans of a population."""

    start: int
    routes: Ints  # [U, longest]; the different routes, the empty one first
    plans: Ints  # [plans, most routes]; rows of `routes`


def to_blocks(tours: Ints) -> list[PlanBlock]:
    present = tours > 0
    starts = present & ~np.pad(present, ((0, 0), (1, 0)))[:, :-1]
    route = np.cumsum(starts, axis=1) - 1
    position = np.arange(tours.shape[1])
    position = position - np.maximum.accumulate(np.where(starts, position, 0), axis=1)
    most, longest = int(route.max()) + 1, power_of_two(max(position[present].max() + 1, 8))
    blocks, size = [], max(1, BLOCK_ROUTES // most)
    for start in range(0, len(tours), size):
        plan, place = np.nonzero(present[start : start + size])
        at = (plan + start, place)
        rows = np.zeros((1 + min(size, len(tours) - start) * most, longest), np.int32)
        rows[1 + plan * most + route[at], position[at]] = tours[at]
        packed = rows.view(f"V{4 * longest}")[:, 0]
        _, first, index = np.unique(packed, return_index=True, return_inverse=True)
        blocks.append(PlanBlock(start, rows[first], index[1:].reshape(-1, most)))
    return blocks


@dataclass(frozen=True)
class EditDistance:
    backend: Backend
    customers: int
    form: str

    def between_routes(self, routes: Ints, others: Ints) -> Ints:
        """Use tiles of one shape, so that the number of routes causes no compiling."""
        cost = np.empty((len(routes), len(others)), np.int32)
        height = TILE * len(self.backend.devices)

        def fill(corner: tuple[int, int]) -> None:
            rows, columns = slice(corner[0], corner[0] + height), slice(corner[1], corner[1] + TILE)
            ours = pad_to(routes[rows], (height, routes.shape[1]))
            theirs = pad_to(others[columns], (TILE, others.shape[1]))
            tile = self.backend.call(
                programs.edit_distances, theirs, (ours,), customers=self.customers
            )
            target = cost[rows, columns]
            target[:] = self.backend.fetch(tile)[: len(target), : target.shape[1]]

        corners = [
            (i, j) for i in range(0, len(routes), height) for j in range(0, len(others), TILE)
        ]
        if routes is others:
            self.backend.workers.each(fill, [(i, j) for i, j in corners if j + TILE > i])
            return np.triu(cost) + np.triu(cost, 1).T
        self.backend.workers.each(fill, corners)
        return cost

    def within(self, ours: PlanBlock, theirs: PlanBlock, pairs: Ints) -> Floats:
        """Measure pairs [K, 2] of plans, counted from the start of each block."""
        out = np.empty(len(pairs))
        if len(pairs):
            cost = self.between_routes(ours.routes, theirs.routes)
            work, pairs = new_matching(ours.plans.shape[1]), np.ascontiguousarray(pairs)
            plan_distances(cost, work, ours.plans, theirs.plans, pairs, out, self.form == "nearest")
        return out

    def of_pairs(self, tours: Ints, pairs: Ints) -> Floats:
        """Measure from the first to the second plan of pairs [K, 2] of rows of tours [P, L]."""
        distances, blocks = np.empty(len(pairs)), to_blocks(tours)
        block_of = pairs // len(blocks[0].plans)
        for i, ours in enumerate(blocks):
            for j, theirs in enumerate(blocks):
                inside = (block_of == (i, j)).all(1)
                local = pairs[inside] - (ours.start, theirs.start)
                distances[inside] = self.within(ours, theirs, local)
        return distances

    def all_pairs(self, tours: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield (from, to, distance) for every ordered pair of different rows of tours [P, L]."""
        symmetric, blocks = self.form == "assignment", to_blocks(tours)
        for i, ours in enumerate(blocks):
            for theirs in blocks[i * symmetric :]:
                pairs = np.indices((len(ours.plans), len(theirs.plans))).reshape(2, -1).T
                if ours is theirs:
                    pairs = pairs[(np.less if symmetric else np.not_equal)(*pairs.T)]
                distances = self.within(ours, theirs, pairs)
                origin, target = (pairs + np.array([ours.start, theirs.start])).T
                yield origin, target, distances
                if symmetric:
                    yield target, origin, distances

    def means(self, tours: Ints) -> Floats:
        """Return each plan's mean distance [P] to the others."""
        sums = np.zeros(len(tours))
        for origin, _, distances in self.all_pairs(tours):
            sums += np.bincount(origin, distances, len(tours))
        return sums / max(len(tours) - 1, 1)
