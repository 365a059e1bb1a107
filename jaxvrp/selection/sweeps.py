"""Passes over each seed's points [S, P, M] in their lexicographic `order` [S, P]."""

from __future__ import annotations

from jaxvrp.support.arrays import Ints
from jaxvrp.support.compiled import entry, inlined


@inlined
def repeats(points: Ints, order: Ints, place: int) -> bool:
    """Say whether the point at a place in the order equals the one before it."""
    same = place > 0
    for objective in range(points.shape[1]):
        same &= points[order[place], objective] == points[order[place - 1], objective]
    return same


@entry
def count_copies(points: Ints, order: Ints, earlier: Ints, total: Ints) -> None:
    for seed in range(len(points)):
        plans, count = order[seed], 0
        for place in range(len(plans)):
            count = (count + 1) * repeats(points[seed], plans, place)
            earlier[seed, plans[place]] = count
        size = 0
        for place in range(len(plans) - 1, -1, -1):
            count = earlier[seed, plans[place]]
            total[seed, plans[place]] = size = max(size, count + 1)
            size *= count > 0


@entry
def sweep_fronts(points: Ints, order: Ints, depth: Ints, lowest: Ints) -> None:
    """With two objectives, a point joins the first front whose `lowest` [P] second value is higher.

    This is the sweep of Jensen (2003).
    """
    for seed in range(len(points)):
        plans, fronts, front = order[seed], 0, 0
        for place in range(len(plans)):
            if not repeats(points[seed], plans, place):
                value, front, end = points[seed, plans[place], 1], 0, fronts
                while front < end:
                    middle = (front + end) // 2
                    beaten = lowest[middle] <= value
                    front, end = (middle + 1, end) if beaten else (front, middle)
                lowest[front], fronts = value, max(fronts, front + 1)
            depth[seed, plans[place]] = front
