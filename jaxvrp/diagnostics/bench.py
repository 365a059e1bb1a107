"""Kernel throughput, and where a generation of the MOEA spends its time."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxvrp.algorithms.route_based import MOEA
from jaxvrp.algorithms.state import Context, State
from jaxvrp.device import batches
from jaxvrp.device.backend import Backend
from jaxvrp.device.evaluator import Evaluator
from jaxvrp.device.placement import find_devices
from jaxvrp.model.generator import generate
from jaxvrp.model.instance import Instance
from jaxvrp.operators.runner import OperatorRunner
from jaxvrp.routes.data import problem_data
from jaxvrp.search.loop import next_generation
from jaxvrp.support import limits
from jaxvrp.support.streams import Streams
from jaxvrp.support.workers import Workers, thread_count

ROUNDS = 3
WARM_GENERATIONS = 3
MATRIX_PLANS = 2048


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the least seconds of a few calls after one that compiles, and the outcome."""
    samples = []
    for _ in range(ROUNDS + 1):
        start = time.perf_counter()
        outcome = jax.block_until_ready(work())
        samples.append(time.perf_counter() - start)
    return min(samples[1:]), outcome


def throughput(instance: Instance, plans: int, device: str | None) -> dict[str, float]:
    """Time the public functions, with their checks and transfers."""
    orders = Streams((0,), 0).permutations("bench", plans, instance.customers)[0]
    splitting, tours = timed(lambda: batches.split(instance, orders, device=device))
    few = tours[:MATRIX_PLANS]
    return {
        "scored_per_second": plans
        / timed(lambda: batches.evaluate(instance, tours, device=device))[0],
        "split_per_second": plans / splitting,
        "pairs_per_second": len(few) ** 2
        / timed(lambda: batches.jaccard_matrix(instance, few, device=device))[0],
    }


class TimingEvaluator(Evaluator):
    """Adds up the time spent waiting for the device."""

    seconds = 0.0

    def waited(self, work: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        outcome = work(*arguments)
        jax.block_until_ready(getattr(outcome, "arcs", None))
        self.seconds += time.perf_counter() - start
        return outcome

    def __call__(self, tours: Any, arcs: bool = True) -> Any:
        return self.waited(super().__call__, tours, arcs)

    def similarity(self, *arguments: Any) -> Any:  # type: ignore[override]
        return self.waited(super().similarity, *arguments)


def generation(
    instance: Instance, population: int, seeds: int, backend: Backend
) -> dict[str, float]:
    """Time the stages one after the other, without the overlap that a search has."""
    algorithm = replace(MOEA, population=population)
    evaluator = TimingEvaluator(instance, ("routes", "distance"), backend)
    context = Context(instance, evaluator, OperatorRunner(problem_data(instance), backend.workers))
    state = algorithm.start(context, tuple(range(seeds)), None)
    for _ in range(WARM_GENERATIONS):
        state = next_generation(algorithm, state)

    def stages(state: State) -> list[float]:
        state.population.derived.pop("similarity", None)
        evaluator.seconds, start = 0.0, time.perf_counter()
        parents = algorithm.select_parents(state)
        chosen = time.perf_counter()
        state, children = algorithm.vary(state, parents)
        variation = time.perf_counter() - chosen
        algorithm.survive(state, evaluator(children))
        return [
            variation,
            evaluator.seconds,
            time.perf_counter() - start - variation - evaluator.seconds,
        ]

    variation, device, selection = np.median([stages(state) for _ in range(ROUNDS + 1)][1:], axis=0)
    tours, scores = state.population.tours, state.population.objectives
    transfer, _ = timed(lambda: (backend.put(tours), np.asarray(backend.put(scores))))
    return {
        "variation_seconds": float(variation),
        "transfer_seconds": transfer,
        "kernels_seconds": max(float(device) - transfer, 0.0),
        "selection_seconds": float(selection),
    }


def measure(
    customers: int, population: int, seeds: int, threads: int | None, device: str | None
) -> dict[str, float]:
    instance = generate("mixed", customers)
    limits.check_batch(
        limits.whole("population", population, 1), limits.whole("runs", seeds, 1), customers
    )
    return {
        "customers": customers,
        "population": population,
        "runs": seeds,
        **throughput(instance, population * seeds, device),
        **generation(
            instance,
            population,
            seeds,
            Backend(find_devices(device), Workers(thread_count(threads))),
        ),
    }
