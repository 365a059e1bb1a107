"""An objective and a constraint of your own: JAX code that scores one tour."""

import jax
import jax.numpy as jnp

import jaxvrp
from jaxvrp_kernels import Problem


def longest_leg(problem: Problem, tour: jax.Array) -> jax.Array:
    """A tour ends in 0, so rolling it by one gives each stop's predecessor."""
    return jnp.max(problem.distance[jnp.roll(tour, 1), tour])


def at_most_five_stops(problem: Problem, tour: jax.Array) -> jax.Array:
    """Count the stops that come sixth or later on their routes."""
    position = jnp.arange(len(tour))
    depot_before = jax.lax.cummax(jnp.where(tour == 0, position, -1))
    return jnp.sum(position - depot_before > 5)


instance = jaxvrp.read("demo", customers=25)
result = jaxvrp.solve(
    instance, objectives=["distance", longest_leg], constraints=[at_most_five_stops], generations=10
)
for plan in result.front:
    print(plan.objectives)
