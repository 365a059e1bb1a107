"""CVRPLIB's solution files: `Route #1: 3 1` lines, then the cost."""

from __future__ import annotations

import re
from dataclasses import dataclass

from jaxvrp.formats import files
from jaxvrp.formats.text import lines_of, number_text, read_text, shown
from jaxvrp.model import plan
from jaxvrp.support.errors import InputError
from jaxvrp.support.limits import MAX_CUSTOMERS

ROUTE = re.compile(r"route\s*#?\s*\d*\s*:(.*)", re.IGNORECASE)
COST = re.compile(r"cost\b\s*[:=]?\s*(\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Solution:
    routes: plan.Plan
    cost: float | None = None
    decimals: int = 0  # to which the cost is stated


def read_solution_file(path: files.PathLike, customers: int = MAX_CUSTOMERS) -> Solution:
    routes, cost, decimals = [], None, 0
    for line in lines_of(read_text(path), str(path)):
        if match := ROUTE.fullmatch(line.text):
            words = re.split(r"[\s,;]+", match[1].strip())
            route = [line.integer(word, "a customer") for word in words if word]
            if len(route) > 1 and route[0] == route[-1] == 0:  # some solvers write the depot too
                route = route[1:-1]
            for customer in route:
                if not 1 <= customer <= customers:
                    raise line.error(f"there is no customer {customer}; they are 1 to {customers}")
            routes.append(route)
        elif match := COST.fullmatch(line.text):
            cost = line.value(match[1], "the cost")
            decimals = len(match[1].replace(",", ".").partition(".")[2])
        elif re.match(r"route\s*[#\d]|[\d\s]+$", line.text, re.IGNORECASE):
            raise line.error(
                f'expected a line such as "Route #1: 3 1" but found {shown(line.text)}'
            )
    if not routes:
        raise InputError(f'{path} has no line such as "Route #1: 3 1", so it is not a solution')
    return Solution([route for route in routes if route], cost, decimals)


def read_solution(path: files.PathLike) -> plan.Plan:
    """Return the plan in a CVRPLIB solution file."""
    return read_solution_file(path).routes


def solution_text(routes: plan.PlanLike, cost: float | None) -> str:
    plan.to_row(routes, MAX_CUSTOMERS, "the plan")
    lines = [f"Route #{n}: {' '.join(map(str, route))}" for n, route in enumerate(routes, 1)]
    return "\n".join(lines + ([] if cost is None else [f"Cost {number_text(cost)}"])) + "\n"


def write_solution(path: files.PathLike, routes: plan.PlanLike, cost: float | None = None) -> None:
    """Write a plan as a CVRPLIB solution file."""
    files.write_text(path, solution_text(routes, cost))
