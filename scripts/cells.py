"""What the benchmarks share: where instances are, and results kept cell by cell."""

from __future__ import annotations

import json
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
OUTPUT = Path(os.environ.get("JAXVRP_BENCHMARKS", ROOT / "benchmark-results"))
BASELINE = os.environ.get("JAXVRP_BASELINE")
CHECKOUTS = {"jaxvrp": ROOT} | ({"baseline": Path(BASELINE)} if BASELINE else {})


def cell(group: str, name: str, compute: Callable[[], Any]) -> Any:
    """Return a stored cell, computing it first if it is missing."""
    path = OUTPUT / group / f"{name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(compute()))
        draft.replace(path)
    return json.loads(path.read_text())


def median_times(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """Time each piece of work in turn, after a warm-up, and return its median seconds.

    On shared cores, the least time would favour work on one core, which is more often alone.
    """

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    samples = [[seconds(work) for work in works] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def gigabytes() -> float:
    """Return this process's peak resident size."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e6


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """Do work in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def show(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table."""
    header = list(header)
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def run_parts(parts: Mapping[str, Callable[[], None]], chosen: list[str]) -> None:
    if unknown := set(chosen) - parts.keys():
        raise SystemExit(f"no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    for name in chosen or parts:
        print(f"## {name}\n", flush=True)
        parts[name]()
