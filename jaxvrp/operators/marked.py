"""Murata and Itai's operators, on permutations in which a negative customer ends its route."""

from __future__ import annotations

from jaxvrp.routes.data import Data
from jaxvrp.routes.scratch import Scratch
from jaxvrp.routes.slack import Slack, admits, departure_from, visit_of
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import entry, int64, step


@step
def mark_ends(tour: Ints, marked: Ints) -> None:
    filled = 0
    for position in range(len(tour) - 1):
        if tour[position]:
            marked[filled] = tour[position] if tour[position + 1] else -tour[position]
            filled += 1


@step
def write_with_cuts(data: Data, marked: Ints, tour: Ints) -> None:
    """Lay out a tour, adding a cut wherever the next customer would break a rule."""
    tour[:] = 0
    filled = previous = 0
    slack = empty = Slack(data.ready[0], data.due[0], data.capacity)
    for gene in marked:
        customer = abs(int64(gene))
        visit, home = visit_of(data, customer), data.travel[customer, 0]
        if previous and not admits(slack, visit, data.travel[previous, customer], home):
            filled, previous, slack = filled + 1, 0, empty
        departure = departure_from(visit, slack.departure + data.travel[previous, customer])
        slack = Slack(departure, slack.latest, slack.room - visit.demand)
        tour[filled] = customer
        filled, previous = filled + 1, customer
        if gene < 0:
            filled, previous, slack = filled + 1, 0, empty


@entry
def random_marks(data: Data, scratch: Scratch, keys: Keys, tours: Ints, most: int) -> None:
    """Cut the permutation at the start of each row [2N] into about 1 to `most` routes."""
    marked = scratch.waiting[: data.customers]
    for index in range(len(tours)):
        scratch.rng[0] = keys[index]
        cuts = below(scratch.rng, most)
        for position in range(len(marked)):
            ends = below(scratch.rng, len(marked) - 1 - position) < cuts
            marked[position] = -tours[index, position] if ends else tours[index, position]
            cuts -= ends
        write_with_cuts(data, marked, tours[index])


@step
def alternate_cycles(rng: Keys, child: Ints, donor: Ints, position: Ints) -> None:
    """Take every second cycle from the donor, beginning at a random position with the child's."""
    for index in range(len(child)):
        position[abs(child[index])] = index
    offset, from_donor = below(rng, len(child)), False
    for start in range(len(child)):
        index = (start + offset) % len(child)
        if not donor[index]:
            continue
        while donor[index]:
            gene, donor[index] = donor[index], 0
            if from_donor:
                child[index] = gene
            index = int64(position[abs(gene)])
        from_donor = not from_donor


@entry
def cross_cycles(
    data: Data,
    scratch: Scratch,
    keys: Keys,
    parents: Ints,
    crossed: Bools,
    children: Ints,
    tours: Ints,
) -> None:
    marked = scratch.waiting[: data.customers]
    for index in range(len(children)):
        scratch.rng[0], donor = keys[index], children[index, : data.customers]
        mark_ends(tours[parents[index, 0]], marked)
        if crossed[index]:
            mark_ends(tours[parents[index, 1]], donor)
            alternate_cycles(scratch.rng, marked, donor, scratch.marks)
        write_with_cuts(data, marked, children[index])


@step
def random_end(rng: Keys, marked: Ints) -> int:
    """Return the position of a random mark, or -1 if there is none."""
    chosen, seen = -1, 0
    for position in range(len(marked)):
        if marked[position] < 0:
            seen += 1
            if below(rng, seen) == 0:
                chosen = position
    return chosen


@step
def move_marks(rng: Keys, marked: Ints) -> None:
    """Take a mark away, put one in, or both, which moves it."""
    inner, choice = marked[:-1], below(rng, 3)
    end = random_end(rng, inner)
    if choice != 0 and end >= 0:
        inner[end] = -inner[end]
    if choice != 1 and len(inner):
        position = below(rng, len(inner))
        inner[position] = -abs(inner[position])


@step
def reverse_route(rng: Keys, marked: Ints) -> None:
    first = last = random_end(rng, marked)
    while first > 0 and marked[first - 1] > 0:
        first -= 1
    marked[last] = -marked[last]
    for offset in range((last - first + 1) // 2):
        marked[first + offset], marked[last - offset] = (
            marked[last - offset],
            marked[first + offset],
        )
    marked[last] = -marked[last]


@entry
def mutate_marked(
    data: Data,
    scratch: Scratch,
    keys: Keys,
    children: Ints,
    split_rate: float,
    order_rate: float,
) -> None:
    marked = scratch.waiting[: data.customers]
    for index in range(len(children)):
        scratch.rng[0] = keys[index]
        splits, reverses = uniform(scratch.rng) < split_rate, uniform(scratch.rng) < order_rate
        if splits or reverses:
            mark_ends(children[index], marked)
            if splits:
                move_marks(scratch.rng, marked)
            if reverses:
                reverse_route(scratch.rng, marked)
            write_with_cuts(data, marked, children[index])
