"""Saying why a search ended without a plan."""

from __future__ import annotations

import numpy as np

from jaxvrp.algorithms.state import Context
from jaxvrp.model import bounds, plan
from jaxvrp.model.fleet_bounds import OPTIONAL_ADVICE
from jaxvrp.model.instance import Instance, count_forbidden
from jaxvrp.model.population import INFEASIBLE
from jaxvrp.model.summary import left_out
from jaxvrp.search.loop import Snapshot

MOST_NAMED = 5  # customers


def departure_hint(instance: Instance) -> str:
    limited = np.isfinite(instance.kind_table["max_duration"]).any()
    if instance.departure == "free" or not limited:
        return ""
    waits = "a free departure" in instance.replace(departure="free").features
    return "; vehicles leave at the opening, so --departure free may help" * waits


def why_no_plan(excess: int, instance: Instance) -> str:
    if excess >= INFEASIBLE or instance.vehicles is None:
        avoids = " that avoids the forbidden arcs" * bool(count_forbidden(instance))
        return f"the search found no feasible plan{avoids}; search longer or relax the instance"
    needs = bounds.fleet_message(instance.vehicles + excess, instance.vehicles)
    advice = f"or search longer, or {OPTIONAL_ADVICE}{departure_hint(instance)}"
    return f"for the best plan found, {needs} {advice}"


def why_not_all(context: Context, snapshots: list[Snapshot]) -> str:
    """Name whom the best plan within a fleet leaves out."""
    instance, populations = context.instance, [each.state.population for each in snapshots]
    best = min(populations, key=lambda population: population.excess.min(), default=None)
    if best is None or best.excess.min() >= INFEASIBLE:
        return why_no_plan(INFEASIBLE, instance)
    tour = best.tours.reshape(best.excess.size, -1)[best.excess.argmin()]
    absent = left_out(instance, plan.to_plan(plan.untagged(tour)))
    missing = [customer for customer in absent if context.runner.data.required[customer]]
    return (
        f"the best plan found has no vehicle with the room or the time for "
        f"{bounds.listing(instance, missing, MOST_NAMED)}; add vehicles or search longer; "
        f"{bounds.optional_advice(instance, missing)}{departure_hint(instance)}"
    )
