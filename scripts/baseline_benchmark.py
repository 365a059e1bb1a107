"""Whether a change slows the kernels or searches: python scripts/baseline_benchmark.py

JAXVRP_BASELINE names another checkout. Each of the two has a process, and they take turns.
"""

from __future__ import annotations

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

from cells import BASELINE, CHECKOUTS, show

ROUNDS = int(os.environ.get("JAXVRP_ROUNDS", "20"))
PLANS, COMPARED, CALLS = 32_768, 2048, 20


def use(checkout: Path) -> None:
    sys.path[:0] = [str(checkout.resolve()), str(checkout.resolve() / "kernels")]


@cache
def works() -> dict[str, Callable[[], object]]:
    import jaxvrp  # only now, from this process's checkout

    instance = jaxvrp.read("R105")
    orders = np.tile(np.arange(1, instance.customers + 1, dtype=np.int32), (PLANS, 1))
    orders = np.random.default_rng(0).permuted(orders, axis=1)
    tours, fleet = jaxvrp.split(instance, orders), jaxvrp.read("demo-fleet")
    fleet_orders = orders[orders <= fleet.customers].reshape(PLANS, -1)
    fleet_plans = jaxvrp.split_fleet(fleet, fleet_orders)

    def often(kernel: Callable[..., object], *plans: object, of: object = instance) -> None:
        for _ in range(CALLS):
            kernel(of, *plans)

    return {
        "evaluate": lambda: often(jaxvrp.evaluate, tours),
        "evaluate_permutations": lambda: often(jaxvrp.evaluate_permutations, orders),
        "jaccard_matrix": lambda: often(jaxvrp.jaccard_matrix, tours[:COMPARED]),
        "moea": lambda: jaxvrp.solve(instance, "moea", seeds=range(30), generations=50),
        "memetic": lambda: jaxvrp.solve(instance, "memetic", generations=15),
        "evaluate, demo-fleet": lambda: often(jaxvrp.evaluate, *fleet_plans, of=fleet),
        "memetic, demo-fleet": lambda: jaxvrp.solve(fleet, "memetic", generations=15),
    }


def names() -> list[str]:
    return list(works())


def seconds(name: str) -> float:
    start = time.perf_counter()
    works()[name]()
    return time.perf_counter() - start


def compare() -> None:
    spawn, rows = multiprocessing.get_context("spawn"), []
    with ExitStack() as stack:
        sides = [
            stack.enter_context(ProcessPoolExecutor(1, spawn, use, (checkout,)))
            for checkout in CHECKOUTS.values()
        ]
        for name in sides[0].submit(names).result():
            turns = [[s.submit(seconds, name).result() for s in sides] for _ in range(ROUNDS + 1)]
            ours, theirs = np.log(turns[1:]).T  # the first turn compiles
            low, high = np.exp(stats.ttest_rel(theirs, ours).confidence_interval())
            rows.append([name, f"{np.sqrt(low * high):.2f}", f"{low:.2f} to {high:.2f}"])
    show(["on R105, unless named", "our speed over the baseline's", "95% interval"], rows)


if __name__ == "__main__":
    if not BASELINE:
        raise SystemExit("set JAXVRP_BASELINE to the folder of another checkout")
    compare()
