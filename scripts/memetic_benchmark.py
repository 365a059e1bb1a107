"""`memetic` beside PyVRP and the papers' algorithms: python scripts/memetic_benchmark.py [PART...]

One run for each instance, with the defaults, on two threads. PyVRP has one thread, so it gets
twice the seconds. Finished runs are kept, so the script can be stopped and started again.
"""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
import pyvrp_peer
from cells import ROOT, cell, gigabytes, run_parts, show
from jaxvrp import indicators
from jaxvrp.formats.academic import benchmarks
from recheck import measure

THREADS = 2
PAPER_SECONDS, SECONDS, MEDIUM_SECONDS, LARGE_SECONDS, HUGE_SECONDS = 3, 10, 30, 60, 120
STEP_SIZES, STEP_GENERATIONS = (300, 3000), 6
ORTEC = "ORTEC-VRPTW-ASYM-00c5356f-d1-n258-k12.txt"


def ours(
    path: Path, seconds: float, objectives: str = "routes,distance", rounding: str = "exact"
) -> dict[str, Any]:
    def run() -> dict[str, Any]:
        instance, times = jaxvrp.read(path, rounding), []
        options: dict[str, Any] = {"time_limit": seconds, "threads": THREADS}
        result = jaxvrp.solve(
            instance, "memetic", objectives, callback=lambda p: times.append(p.seconds), **options
        )
        return {
            "plans": [plan.routes for plan in result.front],
            "seconds": result.search_seconds,
            "first_generation": times[0],
            "gigabytes": gigabytes(),
        }

    return cell(f"memetic-{objectives.replace(',', '-')}", path.stem, run)


def front(path: Path, plans: list[list[list[int]]]) -> Any:
    return indicators.merge([[measure(path, plan)[:2] for plan in plans]])


def located(name: str) -> list[tuple[benchmarks.Benchmark, Path]]:
    return [(known, benchmarks.locate(known)) for known in benchmarks.members(name)]


def gap(distance: float, best: float | None) -> float:
    return 100 * (distance / (best or np.nan) - 1)


def steps() -> None:
    """Time a step on one thread, with all that a generation costs, in alternating turns."""
    rows = []
    for objectives in ("distance", "distance,duration"):
        for share in (0.0, 1.0):
            instances = [jaxvrp.generate("random", n, window_share=share) for n in STEP_SIZES]
            turns = [[step_seconds(each, objectives) for each in instances] for _ in range(3)]
            small, large = 1e6 * np.median(turns, axis=0)
            times = f"{small:.1f} us", f"{large:.1f} us", f"{large / small:.1f}"
            rows.append([objectives, "all" if share else "none", *times])
    show(["objectives", "windows", *map(str, STEP_SIZES), "ratio"], rows)


def step_seconds(instance: jaxvrp.Instance, objectives: str) -> float:
    """Leave out the first plans and the first generation."""
    seen: list[jaxvrp.Progress] = []
    options: dict[str, Any] = {"generations": STEP_GENERATIONS, "threads": 1}
    (run,) = jaxvrp.solve(instance, "memetic", objectives, callback=seen.append, **options).runs
    each = (seen[-1].seconds - seen[0].seconds) / (STEP_GENERATIONS - 1)
    return each / (run.evaluations / STEP_GENERATIONS)


def solomon() -> None:
    solomon_totals("memetic", lambda path: ours(path, SECONDS)["plans"])


def solomon_totals(solver: str, plans: Callable[[Path], Any]) -> None:
    best, found = np.zeros((2, 3))
    for known, path in located("solomon"):
        points = front(path, plans(path))
        record = [known.fewest_routes, known.fewest_routes_distance, known.shortest_distance]
        best += np.array(record)
        found += [*points[0], points[-1, 1]]
    rows = [
        [name, f"{total[0]:.0f}", f"{total[1]:,.1f}", f"{total[2]:,.1f}"]
        for name, total in (("best known", best), (solver, found))
    ]
    show(["solver", "fewest routes", "their distance", "shortest distance"], rows)


def shortest(name: str, seconds: float) -> None:
    """Compare distance alone on a set with whole distances."""
    gaps, runs = {}, []
    for known, path in located(name):
        runs.append(ours(path, seconds, "distance", known.rounding))
        plans = (runs[-1]["plans"][0], pyvrp_peer.shortest(path, THREADS * seconds))
        lengths = [measure(path, plan, rounded=True)[1] for plan in plans]
        gaps[known.name] = [gap(length, known.shortest_distance) for length in lengths]
    gaps["mean"] = np.mean(list(gaps.values()), axis=0)
    show(
        ["instance", "memetic", "PyVRP", "ratio"],
        [[name, f"{a:.2f}%", f"{b:.2f}%", f"{a / b:.2f}"] for name, (a, b) in gaps.items()],
    )
    first, peak = (max(run[key] for run in runs) for key in ("first_generation", "gigabytes"))
    print(f"at most: first generation after {first:.1f} s, memory {peak:.2f} GB\n")


def x() -> None:
    shortest("x", MEDIUM_SECONDS)


def belgium() -> None:
    shortest("belgium", HUGE_SECONDS)


def sintef() -> None:
    rows, above, gaps = [], 0, []
    for known, path in located("sintef"):
        routes, distance = front(path, ours(path, MEDIUM_SECONDS)["plans"])[0]
        extra, off = int(routes - known.fewest_routes), gap(distance, known.fewest_routes_distance)
        rows.append([known.name, known.fewest_routes, extra, f"{off:+.2f}%"])
        above += extra
        gaps += [off] * (not extra and known.name.startswith("r"))
    total = ["total; mean of R and RC where routes match", "", above, f"{np.mean(gaps):+.2f}%"]
    show(["instance", "record routes", "routes above", "distance"], [*rows, total])


def cvrp() -> None:
    gaps = {}
    for known, path in located("cmt") + located("taillard"):
        distance = front(path, ours(path, SECONDS)["plans"])[-1, 1]
        gaps[known.name] = gap(distance, known.shortest_distance)
    values = np.array(list(gaps.values()))
    worst = f"{values.max():.2f}% ({max(gaps, key=gaps.__getitem__)})"
    show(
        ["mean gap", "worst", "within 0.005%"],
        [[f"{values.mean():.3f}%", worst, (values < 0.005).sum()]],
    )


def homberger() -> None:
    rows: dict[str, Any] = {}
    for known, path in located("homberger"):
        points = front(path, ours(path, LARGE_SECONDS)["plans"])
        theirs = measure(path, pyvrp_peer.shortest(path, THREADS * LARGE_SECONDS))[1]
        record = (known.fewest_routes, known.fewest_routes_distance)
        rows[known.name] = [*record, *points[0], len(points), points[-1, 1], theirs]
    rows["total"] = np.sum(list(rows.values()), axis=0)
    header = ["instance", "record routes", "distance", "memetic's", "distance", "plans"]
    show(
        [*header, "shortest", "PyVRP's", "difference"],
        [
            [name, *(f"{value:,.0f}" for value in row), f"{gap(*row[-2:]):+.2f}%"]
            for name, row in rows.items()
        ],
    )


def three_objectives() -> None:
    thesis = np.loadtxt(ROOT / "data" / "r105_thesis_front.csv", delimiter=",", skiprows=1)
    (path,) = (benchmarks.locate(b) for b in benchmarks.members("solomon") if b.name == "R105")
    plans = ours(path, SECONDS, "routes,distance,duration")["plans"]
    points = np.round([measure(path, plan) for plan in plans], 2)
    covered = f"{100 * indicators.coverage(points, thesis):.1f}%"
    show(["our plans", "the thesis' plans", "covered"], [[len(points), len(thesis), covered]])


def makespan() -> None:
    """No plan ends before the customer who takes longest on a route of its own."""
    instance = jaxvrp.read("RC201")
    alone = jaxvrp.encode(instance, [[[each] for each in range(1, instance.customers + 1)]])
    runs = jaxvrp.solve(instance, "memetic", "makespan", range(5)).runs
    found = ", ".join(f"{run.front[0].objectives['makespan']:.1f}" for run in runs)
    show(["bound", "five seeds"], [[f"{jaxvrp.evaluate(instance, alone).makespan[0]:.1f}", found]])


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
    sets = (solomon, x, sintef, homberger, belgium, cvrp)
    parts = (steps, *sets, three_objectives, makespan, papers, ortec)
    run_parts({part.__name__: part for part in parts}, sys.argv[1:])
