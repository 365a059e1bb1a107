"""`memetic` beside PyVRP and the papers' algorithms: python scripts/memetic_benchmark.py [PART...]

One run for each instance, with the defaults, on two threads. PyVRP has one thread, so it gets
twice the seconds. Finished runs are kept, so the script can be stopped and started again.
"""

from __future__ import annotations

import itertools
import os
import resource
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
import pyvrp_peer
from cells import ROOT, cell, run_parts, show
from jaxvrp import indicators
from jaxvrp.formats import benchmarks
from recheck import measure

THREADS = 2
SECONDS, LARGE_SECONDS, PAPER_SECONDS = 10, 60, 3
ORTEC = "ORTEC-VRPTW-ASYM-00c5356f-d1-n258-k12.txt"


def ours(path: Path, seconds: float, objectives: str = "routes,distance") -> dict[str, Any]:
    def run() -> dict[str, Any]:
        instance = jaxvrp.read(path)
        result = jaxvrp.solve(instance, "memetic", objectives, time_limit=seconds, threads=THREADS)
        return {
            "plans": [plan.routes for plan in result.front],
            "reference_point": result.reference_point,
            "seconds": result.search_seconds,
            "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        }

    return cell(f"memetic-{objectives.replace(',', '-')}", path.stem, run)


def front(path: Path, plans: list[list[list[int]]]) -> Any:
    return indicators.merge([[measure(path, plan)[:2] for plan in plans]])


def peer(path: Path, seconds: float, *setups: str) -> Any:
    return front(
        path, [p for setup in setups for p in pyvrp_peer.plans(setup, path, THREADS * seconds)]
    )


def solomon() -> None:
    totals: dict[str, Any] = defaultdict(lambda: np.zeros(3))
    verdicts, times = defaultdict(list), []
    for known in benchmarks.members("solomon"):
        path = benchmarks.locate(known)
        run = ours(path, SECONDS)
        fronts = {
            "best known": [
                [known.fewest_routes, known.fewest_routes_distance],
                [0, known.shortest_distance],
            ],
            "memetic": front(path, run["plans"]),
            "PyVRP, distance alone": peer(path, SECONDS, "shortest"),
            "PyVRP, swept over fleet sizes": peer(path, SECONDS, "sweep"),
        }
        for name, points in fronts.items():
            totals[name] += [*points[0], points[-1][1]]
        _, mine, _, swept = (
            indicators.hypervolume(p, run["reference_point"]) for p in fronts.values()
        )
        verdicts[
            "equal" if abs(mine - swept) < 1e-9 else "higher" if mine > swept else "lower"
        ].append(known.name)
        times.append(run["seconds"])
    rows = [[name, f"{t[0]:.0f}", f"{t[1]:,.1f}", f"{t[2]:,.1f}"] for name, t in totals.items()]
    show(["solver", "fewest routes", "their distance", "shortest distance"], rows)
    show(
        ["hypervolume against the sweep", "instances", "which"],
        [[k, len(v), " ".join(v)] for k, v in verdicts.items()],
    )
    print(f"search seconds: {min(times):.2f} to {max(times):.2f}\n")


def cvrp() -> None:
    gaps = {}
    for known in benchmarks.members("cmt") + benchmarks.members("taillard"):
        path = benchmarks.locate(known)
        shortest = front(path, ours(path, SECONDS)["plans"])[-1, 1]
        gaps[known.name] = 100 * (shortest / known.shortest_distance - 1)
    values = np.array(list(gaps.values()))
    worst = f"{values.max():.2f}% ({max(gaps, key=gaps.__getitem__)})"
    show(
        ["mean gap", "worst", "within 0.005%"],
        [[f"{values.mean():.3f}%", worst, (values < 0.005).sum()]],
    )


def homberger() -> None:
    rows, peak = [], 0.0
    for known in benchmarks.members("homberger"):
        path = benchmarks.locate(known)
        run = ours(path, LARGE_SECONDS)
        mine, theirs = front(path, run["plans"]), peer(path, LARGE_SECONDS, *pyvrp_peer.SETUPS)
        rows.append([known.fewest_routes, mine[0, 0], theirs[0, 0], mine[-1, 1], theirs[-1, 1]])
        peak = max(peak, run["gigabytes"])
    names = [known.name for known in benchmarks.members("homberger")]
    table = np.array(rows, float)
    show(
        [
            "instance",
            "best known routes",
            "memetic",
            "PyVRP",
            "memetic's shortest",
            "PyVRP's",
            "difference",
        ],
        [
            [name, *(f"{value:,.0f}" for value in row), f"{100 * (row[3] / row[4] - 1):+.2f}%"]
            for name, row in zip([*names, "total"], [*table, table.sum(0)], strict=True)
        ],
    )
    print(f"peak memory: {peak:.2f} GB\n")


def three_objectives() -> None:
    thesis = np.loadtxt(ROOT / "data" / "r105_thesis_front.csv", delimiter=",", skiprows=1)
    (path,) = (benchmarks.locate(b) for b in benchmarks.members("solomon") if b.name == "R105")
    plans = ours(path, SECONDS, "routes,distance,duration")["plans"]
    points = np.round([measure(path, plan) for plan in plans], 2)
    covered = f"{100 * indicators.coverage(points, thesis):.1f}%"
    show(["our plans", "the thesis' plans", "covered"], [[len(points), len(thesis), covered]])


def equal_time(instance: jaxvrp.Instance, algorithm: str, objectives: str) -> float:
    """Return a hypervolume. An algorithm that ends early starts again; fronts are merged."""
    fronts, left = [], float(PAPER_SECONDS)
    for seed in itertools.count():
        result = jaxvrp.solve(
            instance, algorithm, objectives, [seed], time_limit=left, threads=THREADS
        )
        fronts.append(result.points())
        if (left := left - result.search_seconds) < 0.05 * PAPER_SECONDS:
            break
    return indicators.hypervolume(indicators.merge(fronts), result.reference_point)


def papers() -> None:
    soft, rows = "distance,routes,window_deviation,missed_windows", []
    for customers in (30, 100):
        for label, instance, objectives, rivals in (
            (
                "soft R105",
                jaxvrp.read("R105", time_windows="soft", customers=customers),
                soft,
                ("molsd", "permutation-ga"),
            ),
            (
                "soft C101",
                jaxvrp.read("C101", time_windows="soft", customers=customers),
                soft,
                ("molsd", "permutation-ga"),
            ),
            (
                "makespan CMT3",
                jaxvrp.read("CMT3", customers=customers),
                "makespan,routes",
                ("cycle-nsga2", "moea"),
            ),
        ):
            volumes = {
                name: cell(
                    "equal-time",
                    f"{label}-{customers}-{name}",
                    partial(equal_time, instance, name, objectives),
                )
                for name in ("memetic", *rivals)
            }
            rows.append([label, customers, *(f"{name} {v:.4f}" for name, v in volumes.items())])
    show(["work", "customers", "hypervolume", "first rival", "second rival"], rows)


def ortec() -> None:
    path = Path(os.environ.get("JAXVRP_DATA", ".")) / "formats" / ORTEC
    if not path.exists():
        print(f"skipped: {path} is missing\n")
        return
    show(
        ["routes", "distance"],
        [[f"{v:,.0f}" for v in p] for p in front(path, ours(path, SECONDS)["plans"])],
    )


if __name__ == "__main__":
    parts = (solomon, cvrp, homberger, three_objectives, papers, ortec)
    run_parts({part.__name__: part for part in parts}, sys.argv[1:])
