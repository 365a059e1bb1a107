"""A crossover and a mutation of your own, in plain Python.

Each returns a plan that serves every customer once. It may break other rules: the kernels notice,
and such a child ranks behind all feasible plans.
"""

import numpy as np

import jaxvrp

Plan = list[list[int]]


def adopt_a_route(
    instance: jaxvrp.Instance, first: Plan, second: Plan, rng: np.random.Generator
) -> Plan:
    adopted = second[rng.integers(len(second))]
    return [adopted, *([c for c in route if c not in adopted] for route in first)]


def move_next_to_nearest(instance: jaxvrp.Instance, plan: Plan, rng: np.random.Generator) -> Plan:
    moved = int(rng.integers(1, instance.customers + 1))
    plan = [[c for c in route if c != moved] for route in plan]
    near = rng.choice([c for c in np.argsort(instance.distance[moved]) if c not in (0, moved)][:5])
    route = next(route for route in plan if near in route)
    route.insert(route.index(near) + int(rng.integers(2)), moved)
    return plan


result = jaxvrp.solve(
    jaxvrp.read("demo", customers=25),
    "moea",
    crossover=adopt_a_route,
    mutation=move_next_to_nearest,
    mutation_rate=0.5,
    generations=60,
)
print(result.points())
