"""Two rules that follow a route, so that insertion can price them."""

from typing import Any

import jax.numpy as jnp

import jaxvrp
from jaxvrp_kernels import Problem

instance = jaxvrp.read("demo", customers=25)
EMPTY, FULL = 0.2, 0.6  # kilograms of CO2 for a unit of distance


def drive(problem: Problem, label: Any, leg: Any) -> Any:
    """An order is on board all the way from the depot to its stop."""
    length, carried = label
    length += leg.distance
    return length, carried + length * problem.demand[leg.target] / problem.capacity


emissions = jaxvrp.RouteRule(
    "emissions", (0, 0), drive, cost=lambda _, label: EMPTY * label[0] + (FULL - EMPTY) * label[1]
)

GOODS = jnp.zeros((instance.customers + 1, 2)).at[1:9, 0].set(1).at[9:13, 1].set(1)
apart = jaxvrp.RouteRule(
    "food and bleach apart",  # customers 1 to 8 never share a route with 9 to 12
    jnp.zeros(2),
    lambda _, on_board, leg: on_board + GOODS[leg.target],
    excess=lambda _, on_board: on_board.min(),
)

result = jaxvrp.solve(
    instance, objectives=["distance", emissions], constraints=[apart], generations=10
)
for plan in result.front:
    print(plan.objectives)
