"""Speed and memory of whole searches: python scripts/search_benchmark.py [PART...]

Memory is the peak resident size of a fresh process.
"""

from __future__ import annotations

import sys
import tempfile
import time
from typing import Any

import numpy as np

import jaxvrp
from cells import apart, gigabytes, run_parts, show

BATCH_TURNS = 3


def moea(seeds: int, population: int, generations: int) -> tuple[float, float]:
    """Return the microseconds a child, and the memory."""
    options: dict[str, Any] = {"population": population, "generations": generations}
    result = jaxvrp.solve(jaxvrp.read("R105"), "moea", seeds=range(seeds), **options)
    return 1e6 * result.search_seconds / (seeds * population * generations), gigabytes()


def pymoo_nsga2() -> float:
    """Keep duplicates, since looking for them would double its time."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    from jaxvrp.pymoo import operators
    from speed_peers import NumpyRouting

    search = NSGA2(pop_size=100, eliminate_duplicates=False, **operators())
    result = minimize(NumpyRouting(jaxvrp.read("R105")), search, ("n_gen", 501), seed=0)
    return 1e6 * result.exec_time / result.algorithm.evaluator.n_eval


def batch() -> None:
    """Take turns with the peer, and compare the medians."""
    turns = [(*apart(moea, 30, 100, 500), apart(pymoo_nsga2)) for _ in range(BATCH_TURNS)]
    ours, memory, theirs = np.median(turns, axis=0)
    ratios = ", ".join(f"{peer / own:.1f}" for own, _, peer in turns)
    row = [f"{ours:.1f} us", f"{theirs:.0f} us", f"{theirs / ours:.1f}", ratios, f"{memory:.2f} GB"]
    header = ["`moea`, a child in 30 runs", "pymoo's NSGA-II", "ratio", "in each turn", "memory"]
    show(header, [row])


def population() -> None:
    (small, _), (large, memory) = apart(moea, 1, 100, 40), apart(moea, 1, 20_000, 10)
    row = [f"{small:.1f} us", f"{large:.1f} us", f"{large / small:.2f}", f"{memory:.2f} GB"]
    show(["a child at population 100", "at 20,000", "ratio", "memory"], [row])


def score_million() -> tuple[float, float]:
    instance, order = jaxvrp.read("R105"), np.tile(np.arange(1, 101, dtype=np.int32), (1000, 1))
    tours = np.tile(
        jaxvrp.split(instance, np.random.default_rng(0).permuted(order, axis=1)), (1000, 1)
    )
    start = time.perf_counter()
    if not jaxvrp.evaluate(instance, tours).feasible.all():
        raise SystemExit("a greedy split scored as infeasible")
    return time.perf_counter() - start, gigabytes() - tours.nbytes / 1e9


def million() -> None:
    seconds, memory = apart(score_million)
    show(
        ["1,000,000 plans", "whole process beyond the input"],
        [[f"{seconds:.1f} s", f"{memory:.2f} GB"]],
    )


def solve_large(algorithm: str) -> list[object]:
    instance = jaxvrp.generate("mixed", 5000)
    result = jaxvrp.solve(instance, algorithm, time_limit=10)
    valid = jaxvrp.evaluate(
        instance, jaxvrp.encode(instance, [p.routes for p in result.front])
    ).feasible
    return [
        algorithm,
        f"{valid.sum()} of {len(valid)}",
        f"{result.search_seconds:.1f} s",
        f"{gigabytes():.2f} GB",
    ]


def large() -> None:
    header = ["5,000 customers, 10 s", "feasible plans", "search", "memory"]
    show(header, [apart(solve_large, algorithm) for algorithm in ("moea", "memetic")])


def study() -> None:
    design = {"instances": ["R105", "R106"], "seeds": 25, "algorithms": ["moea"]}
    jaxvrp.solve(jaxvrp.read("R105"), "moea", seeds=range(25), generations=60)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        begin = time.perf_counter()
        results = jaxvrp.run_study(design, folder).results.values()
        total, own = time.perf_counter() - begin, sum(result.search_seconds for result in results)
    show(
        ["a cell", "the study's overhead"],
        [[f"{own / 2:.1f} s", f"{100 * (total / own - 1):.1f}%"]],
    )


if __name__ == "__main__":
    parts = (batch, population, million, large, study)
    run_parts({part.__name__: part for part in parts}, sys.argv[1:])
