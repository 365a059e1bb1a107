"""A search that never leaves the device: 256 annealing chains inside one `jax.lax.scan`."""

import jax
import jax.numpy as jnp
import optax

import jaxvrp
import jaxvrp_kernels as kernels

CHAINS, STEPS = 256, 1500
temperature = optax.exponential_decay(30.0, STEPS, 0.01)
Chains = tuple[jax.Array, jax.Array]  # permutations and their distances


def move_one(key: jax.Array, order: jax.Array) -> jax.Array:
    source, target = jax.random.randint(key, (2,), 0, len(order))
    rest = jnp.delete(order, source, assume_unique_indices=True)
    return jnp.insert(rest, target, order[source])


@jax.jit
def search(problem: kernels.Problem, key: jax.Array) -> jax.Array:
    def step(chains: Chains, time: jax.Array) -> tuple[Chains, None]:
        (orders, lengths), keys = (
            chains,
            jax.random.split(jax.random.fold_in(key, time), CHAINS + 1),
        )
        tried = jax.vmap(move_one)(keys[1:], orders)
        new = kernels.evaluate_permutations(problem, tried).distance
        accept = new < lengths + temperature(time) * jax.random.exponential(keys[0], (CHAINS,))
        return (jnp.where(accept[:, None], tried, orders), jnp.where(accept, new, lengths)), None

    orders = jnp.tile(jnp.arange(1, len(problem.demand)), (CHAINS, 1))
    chains = (orders, kernels.evaluate_permutations(problem, orders).distance)
    (orders, lengths), _ = jax.lax.scan(step, chains, jnp.arange(STEPS))
    return kernels.split_optimal(problem, orders[lengths.argmin()])


instance = jaxvrp.read("demo", customers=25)
with jax.enable_x64(True):
    tour = jax.device_get(search(jaxvrp.to_problem(instance), jax.random.key(0)))
scores = jaxvrp.evaluate(instance, tour)
print(jaxvrp.decode(instance, tour), f"distance {scores.distance:.2f}")
