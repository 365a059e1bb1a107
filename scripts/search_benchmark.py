"""Speed and memory of whole searches: python scripts/search_benchmark.py [PART...]

Memory is the peak resident size of a fresh process.
"""

from __future__ import annotations

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
from cells import run_parts, show


def gigabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e6


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def moea(seeds: int, population: int, generations: int) -> tuple[float, float]:
    """Return the microseconds a child, and the memory."""
    options: dict[str, Any] = {"population": population, "generations": generations}
    result = jaxvrp.solve(jaxvrp.read("R105"), "moea", seeds=range(seeds), **options)
    return 1e6 * result.search_seconds / (seeds * population * generations), gigabytes()


def pymoo_nsga2(eliminate_duplicates: bool) -> float:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    from jaxvrp.pymoo import operators
    from speed_peers import NumpyRouting

    search = NSGA2(pop_size=100, eliminate_duplicates=eliminate_duplicates, **operators())
    result = minimize(NumpyRouting(jaxvrp.read("R105")), search, ("n_gen", 501), seed=0)
    return 1e6 * result.exec_time / result.algorithm.evaluator.n_eval


def batch() -> None:
    (ours, memory), rows = apart(moea, 30, 100, 500), []
    for setup, eliminates in (("as by default", True), ("keeping duplicates", False)):
        theirs = apart(pymoo_nsga2, eliminates)
        rows.append(
            [
                f"{ours:.1f} us",
                f"{theirs:.0f} us, {setup}",
                f"{theirs / ours:.1f}",
                f"{memory:.2f} GB",
            ]
        )
    show(["`moea`, a child in a batch of 30 runs", "pymoo's NSGA-II", "ratio", "memory"], rows)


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


def seconds_to_search(algorithm: str, cache: str) -> str:
    caches = {"NUMBA_CACHE_DIR": cache, "JAX_COMPILATION_CACHE_DIR": cache}
    command = [sys.executable, "-m", "jaxvrp", "solve", "demo", "--algorithm", algorithm]
    start, pipe = time.perf_counter(), subprocess.PIPE
    with subprocess.Popen(
        [*command, "--generations", "3"], env=os.environ | caches, stdout=pipe, stderr=pipe
    ) as process:
        next(line for line in process.stderr or () if line.startswith(b"generation 1,"))
        seconds = time.perf_counter() - start
        process.communicate()
    return f"{seconds:.1f} s"


def start() -> None:
    rows = []
    for algorithm in ("moea", "memetic"):
        with tempfile.TemporaryDirectory() as cache:
            rows.append([algorithm, *(seconds_to_search(algorithm, cache) for _ in range(2))])
    show(["until generation 1 is done", "first ever", "later"], rows)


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
    parts = (batch, population, million, large, start, study)
    run_parts({part.__name__: part for part in parts}, sys.argv[1:])
