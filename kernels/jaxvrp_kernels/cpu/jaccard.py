"""Bit planes, and their comparison: one plan against a tile of 32 others at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from jaxvrp_kernels.cpu.compiled import inlined, node_at, unsigned
from jaxvrp_kernels.cpu.lanes import LANES, count_bits, count_ones, load, not_zero, repeat, store
from jaxvrp_kernels.jaccard import FRACTION_BITS

VISITED = 1 << 30


def bit_planes(call: Any) -> int:
    _, _, (tours,), (planes, served_column) = call[0]
    bits, words = planes.shape[1] - 1, planes.shape[2]
    codes = np.empty(1 + words * LANES, np.int32)  # each customer's successor and start
    for row in range(len(tours)):
        for word in range(words):
            store(codes, 1 + word * LANES, repeat(0))
        tour, node, marks, served = tours[row], 0, VISITED, 0
        for position in range(len(tour)):
            following = node_at(tour, position, len(codes) - 1)
            codes[unsigned(node)] = following | marks
            node, marks = following, VISITED | (node == 0) << bits
        codes[unsigned(node)] = marks
        for word in range(words):
            some = load(codes, 1 + word * LANES)
            for plane in range(bits + 1):
                planes[row, unsigned(plane), unsigned(word)] = not_zero(some & repeat(1 << plane))
        for customer in range(1, len(codes)):
            served += codes[unsigned(customer)] != 0
        served_column[row] = served
    return 1


@inlined
def fill_tile(tile: Any, members: Any, first: int, size: int) -> Any:
    """Copy some members [Q, B, W] so that each word of theirs is one value of lanes.

    Returns how many routes each has.
    """
    (_, planes, words), routes = members.shape, repeat(0)
    for word in range(words):
        for plane in range(planes):
            for lane in range(size):
                place = unsigned((word * planes + plane) * LANES + lane)
                tile[place] = members[unsigned(first + lane), unsigned(plane), unsigned(word)]
        routes = routes + count_bits(load(tile, (word * planes + planes - 1) * LANES))
    return routes


@inlined
def count_overlap(ours: Any, tile: Any, their_routes: Any, customers: int, counts: Any) -> None:
    """Write the arcs in both plans [32], then those in either [32], of a plan [B, W] and a tile."""
    planes, words = ours.shape
    ones, twos, routes = repeat(0), repeat(0), 0
    for word in range(words):
        differs, start = repeat(0), word * planes * LANES
        for plane in range(planes - 1):
            our_bits = repeat(ours[unsigned(plane), unsigned(word)])
            differs = differs | (load(tile, start + plane * LANES) ^ our_bits)
        our_starts = ours[unsigned(planes - 1), unsigned(word)]
        same, common = differs ^ repeat(-1), load(tile, start + (planes - 1) * LANES)
        common, routes = common & repeat(our_starts), routes + count_ones(our_starts)
        # A carry-save adder halves the counting of bits, which is the dearest step.
        twos = twos + count_bits((same & common) | (ones & (same ^ common)))
        ones = ones ^ same ^ common
    shared = twos + twos + count_bits(ones) - repeat(words * LANES - customers)
    store(counts, 0, shared)
    store(counts, LANES, repeat(2 * customers + routes) + their_routes - shared)


@inlined
def tile_size(members: Any) -> int:
    return members.shape[1] * members.shape[2] * LANES


def pairwise(call: Any) -> int:
    _, (members, given), (plans,), (matrix,) = call[0]
    tile, counts = np.zeros(tile_size(members), np.int32), np.empty(2 * LANES, np.int32)
    for first in range(0, len(members), LANES):
        size = min(LANES, len(members) - first)
        routes = fill_tile(tile, members, first, size)
        for row in range(len(plans)):
            count_overlap(plans[row], tile, routes, given[0], counts)
            for lane in range(size):
                share = counts[unsigned(lane)] / counts[unsigned(LANES + lane)]
                matrix[row, unsigned(first + lane)] = share
    return 1


def similarity_sums(call: Any) -> int:
    _, (members, given), (plans, asked), (wholes, fractions) = call[0]
    tile, counts = np.zeros(tile_size(members), np.int32), np.empty(2 * LANES, np.int32)
    count = min(np.int64(given[1]), len(members))
    for row in range(len(plans)):
        wholes[row] = fractions[row] = 0
    for first in range(0, count, LANES):
        size = min(LANES, count - first)
        routes = fill_tile(tile, members, first, size)
        for row in range(len(plans)):
            if not asked[row]:
                continue
            count_overlap(plans[row], tile, routes, given[0], counts)
            total = np.int32(0)
            for lane in range(LANES):
                shared, union = counts[unsigned(lane)], counts[unsigned(LANES + lane)]
                fixed = np.int32(
                    np.float32(shared) * np.float32(1 << FRACTION_BITS) / np.float32(union)
                )
                total = np.int32(total + fixed * (lane < size))
            total += fractions[row]
            wholes[row] += total >> FRACTION_BITS
            fractions[row] = total & ((1 << FRACTION_BITS) - 1)
    return 1
