"""An instance with a fleet as compiled code sees it.

A site is a node of the instance, or the one after those, where open routes end at no cost.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.model import day
from jaxvrp.model.fleet_bounds import required_customers
from jaxvrp.model.instance import Instance, read_only
from jaxvrp.routes.data import transposed
from jaxvrp.support.arrays import Bools, Floats

SITE = np.dtype([(name, np.float64) for name in ("service", "ready", "deadline", "prize")])
Records = Any  # a NumPy array of records, whose fields compiled code reads as attributes


class FleetData(NamedTuple):
    """A forbidden arc is longer than any kind may drive, so the limit on distance keeps it out."""

    customers: int
    distance: Floats  # [from, to]
    distance_into: Floats  # [to, from]
    travel: Floats
    travel_into: Floats
    far: float  # no route without a forbidden arc is this long
    timed: bool  # if not, routes keep no times: nothing is due, and no objective asks
    sites: Records  # of `SITE`
    required: Bools  # [sites]
    kinds: Records  # of `day.KIND`
    skilled: Bools  # [sites, K]
    vehicles: int
    capacity: Floats  # [K, D]
    delivery: Floats  # [sites, D]
    pickup: Floats
    collects: bool  # if not, the load is greatest at the start
    shares: Floats  # [D]; a unit of each load, in typical orders


def matrices(instance: Instance) -> tuple[Floats, Floats, float]:
    """Return finite distances and travel times between sites, and `far`."""
    distance, travel = (np.pad(m, (0, 1)) for m in (instance.distance, instance.travel_time))
    closed = np.isinf(distance)
    if (collects := np.append(day.collecting(instance), False)).any():
        delivers = np.arange(len(collects)) <= instance.customers
        delivers[0], delivers[collects] = False, False
        closed |= collects[:, None] & delivers
        closed[list(instance.depots)] |= collects
    far = float(distance.max(1, where=~closed, initial=0).sum() + 1)
    distance[closed], travel[closed] = 2 * far, 0
    return (
        distance,
        distance if instance.travel_time is instance.distance and not closed.any() else travel,
        far,
    )


def loads_of(instance: Instance) -> tuple[Floats, Floats, Floats]:
    """Return the capacities, deliveries and pickups. Backhauls never meet deliveries on board."""
    capacity, (delivery, pickup) = day.capacities(instance), day.cargo(instance)
    if instance.backhauls:
        capacity, delivery = np.tile(capacity, 2), np.hstack([delivery, pickup])
        pickup = np.zeros_like(delivery)
    return capacity, *(np.pad(part, ((0, 1), (0, 0))) for part in (delivery, pickup))  # type: ignore[return-value]


def fleet_data(instance: Instance, leaves_out: bool) -> FleetData:
    (distance, travel, far), (capacity, delivery, pickup) = matrices(instance), loads_of(instance)
    sites, kinds, into = (
        np.zeros(len(distance), SITE),
        instance.kind_table.copy(),
        transposed(distance),
    )
    columns = (instance.service, *day.deadlines(instance), day.prizes(instance))
    for name, values in zip(SITE.names or (), columns, strict=True):
        sites[name][:-1] = values
    kinds["end"][kinds["end"] == day.OPEN] = len(distance) - 1
    kinds["max_distance"] = np.minimum(kinds["max_distance"], far)
    orders = np.maximum(delivery, pickup)
    fields: dict[str, Any] = {
        "distance": distance,
        "distance_into": into,
        "travel": travel,
        "travel_into": into if travel is distance else transposed(travel),
        "sites": sites,
        "required": np.append(required_customers(instance, leaves_out), False),
        "kinds": kinds,
        "skilled": np.pad(day.skilled(instance).T, ((0, 1), (0, 0))),
        "capacity": capacity,
        "delivery": delivery,
        "pickup": pickup,
        "shares": np.maximum((orders > 0).sum(0), 1) / np.where(orders.any(0), orders.sum(0), 1),
    }
    fields = {name: read_only(np.ascontiguousarray(array).view()) for name, array in fields.items()}
    limits = (sites["deadline"][1 : instance.customers + 1], kinds["closes"], kinds["max_duration"])
    return FleetData(
        customers=instance.customers,
        far=far,
        timed=bool(np.isfinite(np.concatenate(limits)).any() or kinds["time_cost"].any()),
        vehicles=min(instance.vehicles or instance.customers, instance.customers),
        collects=bool(pickup.any()),
        **fields,
    )
