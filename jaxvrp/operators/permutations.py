"""Crossovers and the swap mutation for permutations of the customers."""

from __future__ import annotations

from jaxvrp.routes.data import Data
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import below, span, uniform
from jaxvrp.support.compiled import entry, step

CROSSOVERS = ("pmx", "obx", "uobx")
PMX, OBX, UOBX = range(3)


@step
def drop_depot(tour: Ints, permutation: Ints) -> None:
    filled = 0
    for node in tour:
        if node:
            permutation[filled] = node
            filled += 1


@step
def partially_mapped(scratch: Scratch, child: Ints, donor: Ints) -> None:
    """Swap customers within the child until a random stretch equals the donor's."""
    position = scratch.marks
    for index in range(len(child)):
        position[child[index]] = index
    first, last = span(scratch.rng, len(child))
    for index in range(first, last + 1):
        source = position[donor[index]]
        position[child[index]] = source
        child[source], child[index] = child[index], donor[index]


@step
def order_based(scratch: Scratch, child: Ints, donor: Ints, share: float) -> None:
    """Mark customers with chance `share`, and reorder them in their positions as in the donor."""
    kept = scratch.marks
    for customer in donor:
        kept[customer] = uniform(scratch.rng) >= share
    moving = 0
    for index in range(len(donor)):
        donor[moving] = donor[index]
        moving += 1 - kept[donor[index]]
    moved = 0
    for index in range(len(child)):
        if not kept[child[index]]:
            child[index] = donor[moved]
            moved += 1


@entry
def cross_permutations(
    data: Data,
    scratch: Scratch,
    keys: Keys,
    parents: Ints,
    crossed: Bools,
    children: Ints,
    tours: Ints,
    kind: int,
) -> None:
    """Fill permutations [C, N] from rows `parents` [C, 2] of tours."""
    donor = scratch.waiting[: data.customers]
    for index in range(len(children)):
        scratch.rng[0], child = keys[index], children[index]
        drop_depot(tours[parents[index, 0]], child)
        if crossed[index]:
            drop_depot(tours[parents[index, 1]], donor)
            if kind == PMX:
                partially_mapped(scratch, child, donor)
            else:
                order_based(scratch, child, donor, 0.5 if kind == UOBX else uniform(scratch.rng))


@entry
def swap_two(data: Data, scratch: Scratch, keys: Keys, mutated: Bools, children: Ints) -> None:
    size = data.customers
    for index in range(len(children)):
        if mutated[index]:
            scratch.rng[0], child = keys[index], children[index]
            a = below(scratch.rng, size)
            b = (a + 1 + below(scratch.rng, size - 1)) % size
            child[a], child[b] = child[b], child[a]
