"""Seeded instances in the style of Solomon's. A seed gives the same instance on every machine."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jaxvrp.model.fleet import VehicleKind
from jaxvrp.model.instance import Instance, plain_capacity
from jaxvrp.support import limits
from jaxvrp.support.arrays import Floats
from jaxvrp.support.errors import InputError, unknown
from jaxvrp.support.streams import Streams


class Family(NamedTuple):
    """At up to 100 customers; the map and the day grow with more."""

    letter: str
    clustered: float  # share of the customers
    side: int
    horizon: int
    service: int
    width: int


LAYOUTS = {
    "clustered": Family("C", 1.0, 100, 1236, 90, 180),
    "random": Family("R", 0.0, 70, 230, 10, 30),
    "mixed": Family("RC", 0.5, 100, 240, 10, 30),
}
CLUSTER_SIZE, CLUSTER_RADIUS, LARGEST_DEMAND = 10, 7, 35


def parse_class(text: str) -> tuple[str, int, float, float]:
    """Read Geiger's `layout;customers;share with windows;mean width`."""
    layouts = {sizes.letter: layout for layout, sizes in LAYOUTS.items()}
    try:
        letter, customers, share, width = (part.strip() for part in text.split(";"))
        return layouts[letter.upper()], int(customers), float(share), float(width)
    except (ValueError, KeyError):
        raise InputError(f'"{text}" is not a class such as R;30;0.70;10 or C;20;1.00;60') from None


def scatter(streams: Streams, sizes: Family, customers: int, side: float) -> Floats:
    points = side * streams.uniform("positions", customers, 2)[0]
    grouped = round(sizes.clustered * customers)
    centres = streams.uniform("centres", -(-grouped // CLUSTER_SIZE), 2)[0]
    centres = CLUSTER_RADIUS + (side - 2 * CLUSTER_RADIUS) * centres
    offsets = CLUSTER_RADIUS * (streams.uniform("offsets", grouped, 2, 2)[0].sum(-1) - 1)
    points[:grouped] = centres[np.arange(grouped) // CLUSTER_SIZE] + offsets
    order = streams.permutations("order", 1, customers)[0, 0] - 1
    return np.round(np.vstack([[side / 2, side / 2], points[order]]))


def generate(
    layout: str = "mixed",
    customers: int = 100,
    *,
    seed: int = 0,
    window_share: float = 1.0,
    window_width: float | None = None,
    horizon: float | None = None,
    capacity: float = 200,
    name: str | None = None,
    kinds: int = 1,
    depots: int = 1,
    prize_share: float = 0.0,
    pickup_share: float = 0.0,
    skill_share: float = 0.0,
) -> Instance:
    """Make a "clustered", "random" or "mixed" instance in which every customer can be served.

    `layout` may also be a class of Geiger's such as "R;30;0.70;10", which sets the customers,
    the share of them that have a window, and the windows' width. Each depot has `kinds` sizes of
    vehicle, of which only the smallest reaches the `skill_share` of the customers.
    """
    if ";" in layout:
        name = layout if name is None else name
        layout, customers, window_share, window_width = parse_class(layout)
    if layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    sizes, streams = LAYOUTS[layout], Streams((limits.whole("seed", seed, 0, 2**63 - 1),), 0)
    limits.check_customers(limits.whole("customers", customers, 1))
    if not 0 <= window_share <= 1:
        raise InputError(f"the share of customers with windows is {window_share}, not from 0 to 1")
    growth = max(1.0, math.sqrt(customers / 100))
    day = round(sizes.horizon * growth) if horizon is None else limits.positive("horizon", horizon)
    width = sizes.width if window_width is None else window_width
    if not 0 <= width <= day:
        raise InputError(f"the windows' width is {width:g}, not from 0 to the horizon of {day:g}")

    points = scatter(streams, sizes, customers, sizes.side * growth)
    earliest = np.ceil(np.sqrt(((points[1:] - points[0]) ** 2).sum(1)))
    latest = day - sizes.service - earliest
    if (latest < earliest).any():
        needed = 2 * earliest.max() + sizes.service
        raise InputError(f"the horizon is {day:g}, but the farthest customer needs {needed:g}")
    middle = np.floor(earliest + (latest - earliest) * streams.uniform("windows", customers)[0])
    ready = np.clip(middle - width // 2, 0, np.maximum(latest - width, 0))
    has_window = streams.permutations("chosen", 1, customers)[0, 0] <= round(
        window_share * customers
    )
    largest = min(LARGEST_DEMAND, limits.positive("capacity", capacity))
    demand = np.minimum(1 + streams.below("demands", LARGEST_DEMAND, customers)[0], largest)
    plain = Instance(
        points,
        demand=np.r_[0, demand],
        ready=np.r_[0, np.where(has_window, ready, 0)],
        due=np.r_[day, np.where(has_window, ready + width, day)],
        service=sizes.service,
        capacity=capacity,
        name=f"{layout}-{customers}-{seed}" if name is None else name,
    )
    shares = {"prize": prize_share, "pickup": pickup_share, "skill": skill_share}
    if (kinds, depots) == (1, 1) and not any(shares.values()):
        return plain
    return with_fleet(
        plain,
        streams,
        limits.whole("kinds", kinds, 1, 20),
        limits.whole("depots", depots, 1, 100),
        shares,
    )


def with_fleet(
    plain: Instance, streams: Streams, kinds: int, depots: int, shares: dict[str, float]
) -> Instance:
    """Larger vehicles cost more, but less for each unit that they hold."""
    customers, points, capacity = (
        plain.customers,
        np.asarray(plain.coordinates),
        plain_capacity(plain),
    )

    def padded(values: Floats, further: float = 0.0) -> Floats:
        return np.r_[values, np.full(depots - 1, further)]

    def chosen(name: str) -> Floats:
        if not 0 <= shares[name] <= 1:
            raise InputError(f"the {name} share is {shares[name]}, not from 0 to 1")
        ranks = streams.permutations(name, 1, customers)[0, 0]
        return padded(np.r_[0, ranks <= round(shares[name] * customers)])

    side, demand = 2 * points[0, 0], padded(plain.demand)
    further = np.round(side * (0.15 + 0.7 * streams.uniform("depots", depots, 2)[0, 1:]))
    scale = 8 if kinds > 1 else 1  # keeps all costs whole, as PyVRP needs them
    fleet = [
        VehicleKind(
            f"size {size + 1}" + f" at depot {depot + 1}" * (depots > 1),
            customers,
            capacity * (1 + size / 2),
            start=depot,
            fixed_cost=scale * round(side * (1 + size / 4)) * (kinds > 1),
            distance_cost=scale + size,
            skills=("narrow",) * (size == 0),
        )
        for depot in range(depots)
        for size in range(kinds)
    ]
    worth = padded(np.r_[0, 1 + streams.below("prizes", round(side / 3), customers)[0]])
    return Instance(
        np.vstack([points, further]),
        demand=demand,
        ready=padded(plain.ready),
        due=padded(plain.due, plain.due[0]),
        service=padded(plain.service),
        depot=[0, *range(customers + 1, customers + depots)],
        name=plain.name,
        fleet=fleet,
        prize=scale * chosen("prize") * worth,
        pickup=chosen("pickup") * padded(np.r_[0, plain.demand[:0:-1]]),
        skills=[["narrow"] * int(marked) for marked in chosen("skill")],
    )
