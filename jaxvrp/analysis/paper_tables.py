"""A study's tables as papers print them: each instance's indicator, and the variants' ranks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jaxvrp.analysis import statistics
from jaxvrp.analysis.comparison import SCALES, Comparison
from jaxvrp.analysis.findings import Volumes, mean_volumes
from jaxvrp.analysis.study_tables import StudyTables
from jaxvrp.analysis.table import Estimate, Table, fixed, significant
from jaxvrp.model.pareto import margin

BY_INSTANCE = {"hypervolume": "hypervolume", "IGD+": "igd-plus"}  # with the names of their files
DECIMALS = 4
MARKS = (
    "The mean and standard deviation over the seeds. The best mean is bold. A dagger marks a "
    "variant that is worse than that at the 95% level, by the Mann-Whitney test with Holm's "
    "correction within the row."
)


def estimates(comparison: Comparison, indicator: str) -> dict[str, Estimate]:
    signed = {v: comparison.samples(indicator, v, v)[0] for v in comparison.fronts}
    leader = max(signed, key=lambda variant: signed[variant].mean())
    tests = {v: statistics.rank_test(signed[leader], signed[v]) for v in signed if v != leader}
    adjusted = dict(zip(tests, statistics.holm([p for _, p in tests.values()]), strict=True))
    top = signed[leader].mean()
    return {
        variant: Estimate(
            fixed(abs(values.mean()), DECIMALS),
            fixed(values.std(ddof=1), DECIMALS)
            if np.isfinite(values).all() and values[1:].size
            else "",
            bool(values.mean() >= top - margin(top)),
            variant in tests
            and tests[variant][0] > 0
            and bool(adjusted[variant] < statistics.LEVEL),
        )
        for variant, values in signed.items()
    }


def by_instance(
    name: str, objectives: str, comparisons: dict[str, Comparison], indicator: str
) -> Table:
    cells = {instance: estimates(each, indicator) for instance, each in comparisons.items()}
    variants = list(dict.fromkeys(variant for row in cells.values() for variant in row))
    rows = [[instance, *(row.get(v, "") for v in variants)] for instance, row in cells.items()]
    title = f"{indicator[0].upper()}{indicator[1:]} on each instance, for {objectives}"
    scale = SCALES[next(iter(comparisons.values())).scale]
    return Table(name, title, ["instance", *variants], rows, f"{MARKS} {scale}")


def by_variant(volumes: Volumes) -> dict[str, list[float]]:
    """Return each variant's scores, if there are several variants and instances to rank."""
    variants = next(iter(volumes.values()))
    ranked = len(variants) > 1 and len(volumes) > 1
    return {v: [own[v] for own in volumes.values()] for v in variants} if ranked else {}


def ranks(name: str, objectives: str, scores: dict[str, list[float]]) -> Table:
    test, variants = statistics.friedman(np.array([*scores.values()]).T), list(scores)
    best, *_ = order = np.argsort(test.ranks, kind="stable")
    z, p, adjusted = test.against(best)
    worse = (adjusted < statistics.LEVEL) & (test.p < statistics.LEVEL)
    rows = [
        [
            variants[i],
            *(fixed(values[i], 3) for values in (test.ranks, z)),
            *(significant(values[i], 3) for values in (p, adjusted)),
            "" if i == best else "yes" if worse[i] else "no",
        ]
        for i in order
    ]
    note = (
        f"By mean hypervolume on {test.instances} instances. Friedman's chi-squared is "
        f"{test.statistic:.3f}, with p = {test.p:.3g}. The tests are against the first row, and "
        "count only if that p is below 0.05."
    )
    header = ["variant", "mean rank", "z", "p", "p by Holm", "worse"]
    return Table(name, f"Ranks for {objectives}", header, rows, note)


def numbered(name: str, index: int) -> str:
    return name + f"-{index + 1}" * bool(index)


def paper_tables(tables: StudyTables) -> Iterator[Table]:
    """The tables of a second set of objectives end in -2, and so on."""
    volumes = mean_volumes(tables)
    for index, (objectives, comparisons) in enumerate(tables.groups.items()):
        if scores := by_variant(volumes[objectives]):
            yield ranks(numbered("ranks", index), objectives, scores)
        for indicator, name in BY_INSTANCE.items():
            name = numbered(f"{name}-by-instance", index)
            yield by_instance(name, objectives, comparisons, indicator)
