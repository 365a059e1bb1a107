"""The mutations that only a fleet has: of a route's kind, and of who is left out."""

from __future__ import annotations

from jaxvrp.routes.data import Data
from jaxvrp.routes.editing import remove_string
from jaxvrp.routes.labels import reschedule
from jaxvrp.routes.linked import Routes, heads, is_free, set_kind
from jaxvrp.routes.repair import complete, load_given, refit
from jaxvrp.routes.scratch import Scratch
from jaxvrp.routes.tours import store
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import below
from jaxvrp.support.compiled import entry, int64, step

LONGEST_CHANGE = 8  # customers that one mutation leaves out or takes on


@step
def mutate(data: Data, routes: Routes, rng: Keys, wanted: Ints) -> None:
    """Give a route another kind, or leave optional customers out, or mark some as `wanted`."""
    customer, kinds = 1 + below(rng, data.customers), len(data.fleet.kinds)
    changes, head = 1 + below(rng, 1 + below(rng, LONGEST_CHANGE)), int64(routes.route[customer])
    if not head:
        wanted[customer] = 1
        for _ in range(changes - 1):
            other = 1 + below(rng, data.customers)
            wanted[other] = routes.route[other] == 0
    elif not data.required[customer] and (kinds == 1 or below(rng, 2)):
        while changes and customer and not data.required[customer]:
            remove_string(data, routes, customer, wanted[:1])
            changes, customer = changes - 1, int64(routes.next[customer])
    elif below(rng, 2):
        refit(data, routes, head)
    else:
        kind = below(rng, kinds)
        for other in heads(data, routes):
            taken = not is_free(data, routes, kind)
            if taken and routes.size[other] and routes.fleet.kind[other] == kind:
                set_kind(data, routes, other, int64(routes.fleet.kind[head]))
                reschedule(data, routes, other)
        set_kind(data, routes, head, kind)
        reschedule(data, routes, head)


@entry
def mutate_fleet(data: Data, scratch: Scratch, keys: Keys, mutated: Bools, tours: Ints) -> None:
    """Mutate the marked tours, and repair all."""
    for index in range(len(tours)):
        scratch.rng[0] = keys[index]
        load_given(data, scratch, tours[index])
        if mutated[index]:
            mutate(data, scratch.routes, scratch.rng, scratch.marks)
        complete(data, scratch, False)
        store(data, scratch.routes, tours[index])
