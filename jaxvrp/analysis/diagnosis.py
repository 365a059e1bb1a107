"""Saying in words what is wrong with a plan, and which rounding its stated cost uses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from jaxvrp.formats.solution import Solution
from jaxvrp.model.bounds import SLACK
from jaxvrp.model.geometry import ROUNDINGS
from jaxvrp.model.instance import Instance, label
from jaxvrp.model.plan import Plan
from jaxvrp.model.summary import summary_of, timetable


def problems(instance: Instance, plan: Plan) -> Iterator[str]:
    visits = Counter(customer for route in plan for customer in route)
    for customer in range(1, instance.customers + 1):
        if visits[customer] != 1:
            how = f"is served {visits[customer]} times" if visits[customer] else "is not served"
            yield f"{label(instance, customer)} {how}"
    summary = summary_of(instance, [plan])
    for number, route in enumerate(plan, 1):
        start, *calls, back = timetable(summary, route)
        closed = [arc for arc in pairwise([0, *route, 0]) if math.isinf(instance.distance[arc])]
        for origin, target in closed:
            arc = f"from {label(instance, origin)} to {label(instance, target)}"
            yield f"route {number} uses the forbidden arc {arc}"
        if start.load > instance.capacity + SLACK:
            yield (
                f"route {number} carries {start.load:.10g} "
                f"but the capacity is {instance.capacity:.10g}"
            )
        if closed:
            continue
        for call in calls if instance.time_windows == "hard" else ():
            if call.arrival > instance.due[call.node] + SLACK:
                yield (
                    f"route {number} is late at {label(instance, call.node)}: it arrives at "
                    f"{call.arrival:.10g} but the window closes at {instance.due[call.node]:.10g}"
                )
        if back.arrival > instance.due[0] + SLACK:
            yield (
                f"route {number} is back at {back.arrival:.10g} "
                f"but the depot closes at {instance.due[0]:.10g}"
            )
        if (duration := back.arrival - start.arrival) > instance.max_duration + SLACK:
            yield (
                f"route {number} takes {duration:.10g} "
                f"but the duration limit is {instance.max_duration:.10g}"
            )
    if instance.vehicles is not None and len(plan) > instance.vehicles:
        yield f"the plan has {len(plan)} routes but the fleet has {instance.vehicles} vehicles"


def matching_roundings(instance: Instance, solution: Solution) -> list[str]:
    """Return the roundings under which the distance is the stated cost, to its stated decimals."""

    def matches(rounding: str) -> bool:
        matrix = instance.replace(rounding=rounding).distance
        distance = sum(matrix[arc] for route in solution.routes for arc in pairwise([0, *route, 0]))
        # A whole cost is a sum of whole arcs, not a rounded sum. Others may be cut or rounded,
        # and long ones are often right to single precision only.
        margin = max(10.0 ** -max(solution.decimals, 2), 1e-6 * distance * (solution.decimals > 2))
        return solution.cost is not None and abs(distance - solution.cost) < margin

    return list(filter(matches, ROUNDINGS))
