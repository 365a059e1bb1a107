"""Ruin and recreate for a fleet, annealed on a lane's aim.

Vehicles' counts and skills always hold. Any other rule may be broken for a while at a toll, which
rises while many routes break it. A plan is whole if it breaks none and lacks no required visit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.memetic.archive import Archive, is_new, keep
from jaxvrp.algorithms.memetic.fleet.aim import (
    COST,
    DISTANCE_TOLL,
    LIMIT_TOLL,
    LOAD_TOLL,
    TIME_TOLL,
    TOLLS,
    UNSERVED,
    Aim,
    appraise,
    measure,
    overstep,
)
from jaxvrp.algorithms.memetic.fleet.recreate import recreate, settle
from jaxvrp.algorithms.memetic.fleet.ruin import (
    RESHAPE_CHANCE,
    list_absent,
    remove_strings,
    reshape,
)
from jaxvrp.algorithms.memetic.fleet.task import Buffers, Task
from jaxvrp.routes.fleet.data import FleetData
from jaxvrp.routes.fleet.linked import FleetRoutes, count_routes, lay, load, store, tally_of
from jaxvrp.routes.fleet.rules import faults_of
from jaxvrp.routes.linked import heads
from jaxvrp.routes.scratch import Scratch
from jaxvrp.support.arrays import Floats, Ints
from jaxvrp.support.chance import below, uniform
from jaxvrp.support.compiled import entry, inlined, int64, step

LEAST_TOLL, MOST_TOLL, MOST_LIMIT_TOLL = 0.01, 1e4, 100.0  # in the task's units
TOLL_PERIOD = 50  # steps
# A toll's rise and fall. That of loads is slow: if it dips, a whole route melts into the others.
LOAD_FACTORS, OTHER_FACTORS = (1.01, 0.997), (1.05, 0.985)
REFIT_CHANCE = 0.5  # that ruined routes take their cheapest kinds before the insertions too
WILD_STEPS = 3  # for as many other steps as there are customers
# Up to this many customers, one route's rules and fixed cost outweigh any temperature, so a wild
# step is at times taken whatever it costs.
TINY, LEAP_CHANCE = 15, 0.25
RUINED, RECREATED, UNDONE = range(3)


class Absence(NamedTuple):
    """Sums over some customers that are left out."""

    missing: int  # required ones
    unserved: int
    prizes: float
    price: float


@inlined
def absence_of(data: FleetData, aim: Aim, customers: Ints) -> Absence:
    missing, prizes, price = 0, 0.0, 0.0
    for index in range(len(customers)):
        customer = customers[index]
        missing, prizes = missing + data.required[customer], prizes + data.sites[customer].prize
        price += aim.prices[customer]
    return Absence(missing, len(customers) - missing, prizes, price)


@step
def take_stock(
    data: FleetData, aim: Aim, tolls: Floats, routes: FleetRoutes, buffers: Buffers
) -> tuple[float, float]:
    """Appraise every route. Return their price and how many are broken, and count each fault."""
    price, broken, faulty = 0.0, 0.0, buffers.faulty
    faulty[:] = 0
    for head in heads(data, routes):
        account = buffers.accounts[head]
        appraise(data, aim, tolls, routes, head, account)
        if routes.size[head]:
            price, broken, tally = (
                price + account.price,
                broken + account.broken,
                tally_of(routes, head),
            )
            faults = faults_of(data, int64(routes.kind[head]), tally)
            faulty[LOAD_TOLL] += faults.load > 0
            faulty[TIME_TOLL] += faults.time > 0
            faulty[DISTANCE_TOLL] += faults.distance > 0
            faulty[LIMIT_TOLL] += overstep(aim, tally) > 0
    return price, broken


@inlined
def adapt(task: Task, tolls: Floats, faulty: Floats, routes: int) -> None:
    for index in range(TOLLS):
        rise, fall = LOAD_FACTORS if index == LOAD_TOLL else OTHER_FACTORS
        toll = tolls[index] * (rise if faulty[index] > task.leniency * routes else fall)
        most = MOST_LIMIT_TOLL if index == LIMIT_TOLL else MOST_TOLL
        tolls[index] = min(max(toll, LEAST_TOLL * task.units[index]), most * task.units[index])


@inlined
def exchanged(absence: Absence, before: Absence, after: Absence) -> Absence:
    return Absence(
        absence.missing + after.missing - before.missing,
        absence.unserved + after.unserved - before.unserved,
        absence.prizes + after.prizes - before.prizes,
        absence.price + after.price - before.price,
    )


@inlined
def newly_broken(buffers: Buffers) -> float:
    change = 0.0
    for index in range(buffers.counts[0]):
        saved = buffers.saved[index]
        change += buffers.accounts[saved.head].broken - saved.broken
    return change


@inlined
def offer_to_front(
    data: FleetData,
    aim: Aim,
    scratch: Scratch,
    buffers: Buffers,
    archive: Archive,
    absence: Absence,
) -> None:
    measure(data, aim, scratch.routes, buffers.accounts, buffers.figures)
    buffers.figures[UNSERVED] = absence.unserved
    buffers.figures[COST] += absence.prizes * (absence.unserved > 0)
    if is_new(archive, buffers.figures):
        keep(data, archive, scratch.routes, scratch.rng, buffers.figures)


@inlined
def restore(data: FleetData, routes: FleetRoutes, buffers: Buffers, absent: Ints) -> None:
    """Lay the changed routes as they were; `absent` were left out then."""
    for index in range(buffers.counts[0]):
        saved = buffers.saved[index]
        customers = buffers.saved_customers[saved.first : saved.last]
        lay(data, routes, saved.head, saved.kind, customers)
    for index in range(len(absent)):
        routes.route[absent[index]] = 0


@entry
def anneal(
    data: FleetData,
    aim: Aim,
    scratch: Scratch,
    buffers: Buffers,
    task: Task,
    tolls: Floats,
    tour: Ints,
    best: Ints,
    archive: Archive,
) -> None:
    """Move a tour on by the task's steps, and write the best whole plan met, if any, to `best`."""
    routes, rng, absent = scratch.routes, scratch.rng, scratch.waiting
    load(data, routes, tour)
    count = 0
    for customer in range(1, data.customers + 1):
        absent[count], count = customer, count + (routes.route[customer] == 0)
    absence, finds = absence_of(data, aim, absent[:count]), len(archive.tours) > 0
    temperature, least, price, broken = task.first_temperature, np.inf, 0.0, 0.0
    tiny = data.customers <= TINY
    cooling = (task.last_temperature / temperature) ** (1 / task.steps)
    for taken in range(task.steps):
        if taken % TOLL_PERIOD == 0:
            if taken:
                take_stock(data, aim, tolls, routes, buffers)
                adapt(task, tolls, buffers.faulty, count_routes(routes))
            price, broken = take_stock(data, aim, tolls, routes, buffers)
        centre, count, recalled = 1 + below(rng, data.customers), 0, 0
        if absence.missing or absence.unserved:
            recalled = list_absent(data, routes, rng, task, centre, absence.missing, absent)
        before = absence_of(data, aim, absent[:recalled])
        if routes.route[centre] and uniform(rng) < RESHAPE_CHANCE:
            count = reshape(data, aim, routes, buffers, rng, task, centre)
        count = remove_strings(data, routes, buffers, rng, task, centre, count)
        for index in range(recalled):
            buffers.pending[count], count = absent[index], count + 1
        allowed = before.price - temperature * math.log(1 - uniform(rng))
        temperature *= cooling
        wild = (finds or tiny) and uniform(rng) * (data.customers + WILD_STEPS) < WILD_STEPS
        if wild and tiny and uniform(rng) < LEAP_CHANCE:
            allowed = np.inf
        for stage in range(UNDONE + 1):  # a loop, so that `settle` is compiled in only once
            if stage == RECREATED and count < 0:
                restore(data, routes, buffers, absent[:recalled])
                continue
            refits = stage == RECREATED or (stage == RUINED and uniform(rng) < REFIT_CHANCE)
            rise = settle(data, aim, tolls, routes, buffers, task.twins, stage != RECREATED, refits)
            if stage == RUINED:
                cut_off = rise > data.far * aim.rates[0].distance  # by a forbidden arc
                hopeful = wild or cut_off or absence.missing > 0 or not aim.steady
                budget = np.inf if hopeful else allowed - rise
                count = recreate(data, aim, tolls, routes, buffers, rng, task, count, budget, wild)
            elif stage == RECREATED:
                after = absence_of(data, aim, buffers.pending[:count])
                now, faults = exchanged(absence, before, after), broken + newly_broken(buffers)
                if not now.missing and not faults:
                    if finds:
                        offer_to_front(data, aim, scratch, buffers, archive, now)
                    if price + rise + now.price < least - 1e-9 * abs(price):
                        least = price + rise + now.price
                        store(data, routes, best)
                cheap = now.missing == absence.missing and rise + after.price <= allowed
                if cheap or now.missing < absence.missing:
                    price, broken, absence = price + rise, faults, now
                    break
                restore(data, routes, buffers, absent[:recalled])
        for index in range(buffers.counts[0]):
            buffers.is_saved[buffers.saved[index].head] = False
        buffers.counts[0] = 0
    store(data, routes, tour)
