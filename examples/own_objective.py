"""An objective of your own: JAX code that scores one tour."""

import jax
import jax.numpy as jnp

import jaxvrp
from jaxvrp_kernels import Problem


def longest_leg(problem: Problem, tour: jax.Array) -> jax.Array:
    """A tour ends in 0, so rolling it by one gives each stop's predecessor."""
    return jnp.max(problem.distance[jnp.roll(tour, 1), tour])


instance = jaxvrp.read("demo", customers=25)
result = jaxvrp.solve(instance, "moea", ["distance", longest_leg], generations=100)
for plan in result.front:
    print(plan.objectives)
