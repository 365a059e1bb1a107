"""The figures of docs/reproduction.md: python scripts/reproduce.py [PART...]

Runs the studies in scripts/studies into one folder, so that they share their runs and resume.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np

import jaxvrp
from cells import OUTPUT, ROOT, median_times, run_parts, show
from jaxvrp import indicators
from jaxvrp.analysis import statistics
from jaxvrp.analysis.study_tables import ALL, StudyTables
from jaxvrp.analysis.table import Table
from jaxvrp.formats import benchmarks
from jaxvrp.study.store import Study
from recheck import measure

THESIS_POINT = (100, 4989.42, 13017.71)  # of R105's three-objective hypervolumes


def run(name: str) -> Study:
    study = jaxvrp.run_study(ROOT / "scripts" / "studies" / f"{name}.toml", OUTPUT / "studies")
    if study.failures:
        raise SystemExit(f"{name}: {study.failures}")
    return study


def overall(table: Table, first: str | None = None) -> None:
    """Print a table's rows for all categories together, perhaps only those of one variant."""
    show(
        table.header[1:],
        [row[1:] for row in table.rows if row[0] == ALL and first in (None, row[1])],
    )


def totals(name: str) -> None:
    tables = StudyTables(run(name).results)
    show(tables.totals().header, tables.totals().rows)
    overall(tables.gaps())


def three_objectives() -> None:
    result = run("thesis-r105").results["R105", "moea"]
    volumes = [
        indicators.hypervolume(result.points(i), THESIS_POINT) for i in range(len(result.runs))
    ]
    show(["runs", "mean hypervolume"], [[len(volumes), f"{np.mean(volumes):.4f}"]])


def contest(name: str, favourite: str) -> None:
    tables = StudyTables(run(name).results)
    overall(tables.indicators())
    wins = tables.wins("hypervolume")
    show(wins.header[1:], [row[1:] for row in wins.rows if row[0] == ALL and favourite in row[1:3]])


def rule_costs() -> None:
    instance = jaxvrp.read("R110")
    rules = [("F", "nearest"), ("J-A", "nearest"), ("E-A", "nearest"), ("E-A", "assignment")]
    works = [
        partial(jaxvrp.solve, instance, "biea", second_parent=r, edit_distance=f) for r, f in rules
    ]
    times = median_times(*works, rounds=1)
    show(
        ["rule", "edit distance", "seconds for 100 x 500"],
        [[*rule, f"{t:.2f}"] for rule, t in zip(rules, times, strict=True)],
    )


def objective_sets() -> None:
    """Measure every front in all three objectives, and average coverage over all pairs of runs."""
    study, covers = run("thesis-objectives"), defaultdict(list)
    for known in (b for b in benchmarks.members("solomon") if b.name in study.instances):
        scored = partial(measure, benchmarks.locate(known))
        fronts = {
            variant: [
                [scored(p.routes) for p in run.front]
                for run in study.results[known.name, variant].runs
            ]
            for variant in study.variants
        }
        for pair in product(("RDT", "DT"), ("RD", "RT")):
            sides = [
                [[indicators.coverage(a, b) for b in fronts[y]] for a in fronts[x]]
                for x, y in (pair, pair[::-1])
            ]
            t, p = statistics.welch(*np.mean(sides, axis=2))
            covers[pair].append(
                [*np.mean(sides, axis=(1, 2)), p < 0.05 and t > 0, p < 0.05 and t < 0]
            )
    rows = [
        [*pair, *np.mean(v, 0)[:2].round(3), *np.sum(v, 0)[2:].astype(int)]
        for pair, v in covers.items()
    ]
    show(["A", "B", "A covers of B", "B covers of A", "wins of A", "wins of B"], rows)


def soft_windows() -> None:
    study, groups = run("soft-windows"), defaultdict(list)
    for instance, comparison in StudyTables(study.results).comparisons:
        layout, _, _, width = instance.split(";")
        group = (
            "clustered" if layout == "C" else f"random, {'tight' if int(width) <= 30 else 'wide'}"
        )
        for name in (group, "all"):
            groups[name].append(
                [comparison.values("d1", variant).mean() for variant in study.variants]
            )
    rows = []
    for name, values in groups.items():
        leads = np.bincount(np.argmin(values, 1), minlength=len(study.variants))
        rows.append(
            [name, *(f"{d:.3f} ({n})" for d, n in zip(np.mean(values, 0), leads, strict=True))]
        )
    show(["mean d1 (classes led)", *study.variants], rows)
    d1 = dict(zip(study.variants, np.transpose(groups["all"]), strict=True))
    show(
        ["classes on which it beats PMX", "of"],
        [[f"{k} {(d1[k] < d1['pmx']).sum()}", len(d1[k])] for k in ("obx", "uobx")],
    )


def two_fold() -> None:
    samples = {
        variant: [np.mean(values) for values in (result.replan or {})["run_similarity"].values()]
        for (_, variant), result in run("two-fold").results.items()
    }
    means = [f"{np.mean(values):.3f}" for values in samples.values()]
    show(
        [*samples, "t", "p"], [[*means, *(f"{v:.3g}" for v in statistics.welch(*samples.values()))]]
    )


if __name__ == "__main__":
    run_parts(
        {
            **{
                name: partial(totals, name)
                for name in ("thesis-moea", "thesis-biea", "drga", "thesis-cvrp")
            },
            "thesis-r105": three_objectives,
            "thesis-selection": partial(contest, "thesis-selection", "moea"),
            "similarity-rules": partial(contest, "similarity-rules", "J-A"),
            "rule-costs": rule_costs,
            "drga-cap": partial(contest, "drga-cap", "drga"),
            "thesis-objectives": objective_sets,
            "soft-windows": soft_windows,
            "two-fold": two_fold,
        },
        sys.argv[1:],
    )
