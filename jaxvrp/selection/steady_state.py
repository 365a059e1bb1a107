"""Geiger's replacement of one plan at a time, and the test for entering an archive."""

from __future__ import annotations

import numpy as np

from jaxvrp.support.arrays import Bools, Floats, Ints, Keys
from jaxvrp.support.chance import scramble
from jaxvrp.support.compiled import entry, inlined


@inlined
def dominates(points: Ints, a: int, b: int) -> bool:
    no_worse, better = True, False
    for objective in range(points.shape[1]):
        no_worse &= points[a, objective] <= points[b, objective]
        better |= points[a, objective] < points[b, objective]
    return no_worse & better


@entry
def digest_plans(tours: Ints, digests: Keys) -> None:
    """Hash each tour's set of arcs, which the order of its routes does not change."""
    for plan in range(len(tours)):
        digests[plan], previous = 0, 0
        for node in tours[plan]:
            digests[plan] += scramble(np.uint64(previous << 32 | node))  # 0 for padding
            previous = node


@entry
def count_dominators(points: Ints, counts: Ints) -> None:
    for plan in range(len(points)):
        counts[plan] = 0
        for other in range(len(points)):
            counts[plan] += dominates(points, other, plan)


@entry
def replace_worst(points: Ints, digests: Keys, members: Ints, dominators: Ints) -> None:
    """Offer the children, which follow the P members in `points`, one after the other.

    A child that is no member's duplicate takes the place of the most dominated member if fewer
    members dominate it. `members` [P] and `dominators` [P] are kept up to date.
    """
    for child in range(len(members), len(points)):
        count, worst, duplicate = 0, 0, False
        for place in range(len(members)):
            count += dominates(points, members[place], child)
            duplicate |= digests[members[place]] == digests[child]
            if dominators[place] > dominators[worst]:
                worst = place
        if duplicate or count >= dominators[worst]:
            continue
        leaving = members[worst]
        for place in range(len(members)):
            member = members[place]
            dominators[place] += dominates(points, child, member) - dominates(
                points, leaving, member
            )
        members[worst], dominators[worst] = child, count - dominates(points, leaving, child)


@entry
def mark_uncovered(points: Floats, archive: Floats, uncovered: Bools) -> None:
    """Mark the points that no point of the archive equals or dominates."""
    recent = 0  # neighbouring points tend to be covered by the same member
    for index in range(len(points)):
        uncovered[index] = True
        for offset in range(len(archive)):
            member = recent + offset - (recent + offset >= len(archive)) * len(archive)
            covers = True
            for objective in range(points.shape[1]):
                covers &= archive[member, objective] <= points[index, objective]
            if covers:
                uncovered[index], recent = False, member
                break
