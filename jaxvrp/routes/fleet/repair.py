"""Making a plan keep its fleet's rules, and the mutations that only a fleet has."""

from __future__ import annotations

from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.routes.fleet.insertion import cheapest_insertion, insert_or_open
from jaxvrp.routes.fleet.linked import (
    FleetRoutes,
    count_routes,
    load,
    refit,
    remove_string,
    reschedule,
    route_is_feasible,
    set_kind,
    store,
)
from jaxvrp.routes.linked import heads
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Bools, Ints, Keys
from jaxvrp.support.chance import below, shuffle
from jaxvrp.support.compiled import entry, int64, step

LONGEST_CHANGE = 8  # customers that one mutation leaves out or takes on


@step
def culprit(data: FleetData, routes: FleetRoutes, head: int) -> int:
    """Return a route's first customer that breaks a rule of its own, or else its last."""
    node = head
    for _ in range(routes.size[head]):
        closed, node = routes.leg[node] > data.far, int64(routes.next[node])
        late = data.timed and routes.before[node].warp > 0
        if closed or late or not data.skilled[node, routes.kind[head]]:
            break
    return node


@step
def shed(data: FleetData, routes: FleetRoutes, removed: Ints) -> int:
    """Change kinds or leave customers out until each route holds and has a vehicle.

    List those customers in `removed`, and count them.
    """
    count = 0
    for head in range(int64(routes.end[0]) - 1, data.customers, -1):
        kind = int64(routes.kind[head])
        surplus, spare = (
            count_routes(routes) > data.vehicles,
            routes.used[kind] > data.kinds[kind].count,
        )
        sound = not spare and route_is_feasible(data, routes, head)
        if not routes.size[head] or (not surplus and (sound or refit(data, routes, head))):
            continue
        while routes.size[head] and (surplus or spare or not route_is_feasible(data, routes, head)):
            remove_string(data, routes, culprit(data, routes, head), removed[count : count + 1])
            count += 1
    return count


@step
def mutate(data: FleetData, routes: FleetRoutes, rng: Keys, wanted: Ints) -> None:
    """Give a route another kind, or leave optional customers out, or mark some as `wanted`."""
    customer, changes = (
        1 + below(rng, data.customers),
        1 + below(rng, 1 + below(rng, LONGEST_CHANGE)),
    )
    head = int64(routes.route[customer])
    if not head:
        wanted[customer] = 1
        for _ in range(changes - 1):
            other = 1 + below(rng, data.customers)
            wanted[other] = routes.route[other] == 0
    elif not data.required[customer] and (len(data.kinds) == 1 or below(rng, 2)):
        while changes and customer and not data.required[customer]:
            remove_string(data, routes, customer, wanted[:1])
            changes, customer = changes - 1, int64(routes.next[customer])
    elif below(rng, 2):
        refit(data, routes, head)
    else:
        kind = below(rng, len(data.kinds))
        for other in heads(data, routes):
            taken = routes.used[kind] >= data.kinds[kind].count
            if taken and routes.size[other] and routes.kind[other] == kind:
                set_kind(data, routes, other, int64(routes.kind[head]))
                reschedule(data, routes, other)
        set_kind(data, routes, head, kind)
        reschedule(data, routes, head)


@entry
def repair(data: FleetData, scratch: Scratch, keys: Keys, mutated: Bools, tours: Ints) -> None:
    """Shed what breaks a rule, and insert that and whoever is required where each adds least.

    A row of zeros takes on the optional customers too. Whoever fits nowhere stays left out.
    """
    routes, wanted = scratch.routes, scratch.marks
    for index in range(len(tours)):
        scratch.rng[0] = keys[index]
        load(data, routes, tours[index])
        wanted[:] = tours[index, 0] == 0
        if mutated[index]:
            mutate(data, routes, scratch.rng, wanted)
        for position in range(shed(data, routes, scratch.waiting)):
            wanted[scratch.waiting[position]] = 1
        for required in (True, False):
            count = 0
            for customer in range(1, data.customers + 1):
                scratch.waiting[count] = customer
                due = data.required[customer] == required and (required or wanted[customer] > 0)
                count += due and routes.route[customer] == 0
            shuffle(scratch.rng, scratch.waiting[:count])
            for position in range(count):
                customer = int64(scratch.waiting[position])
                insert_or_open(data, routes, cheapest_insertion(data, routes, customer), customer)
        store(data, routes, tours[index])
