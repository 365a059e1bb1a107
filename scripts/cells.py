"""What the benchmarks share: where instances are, and results kept cell by cell."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = Path(os.environ.get("JAXVRP_DATA", SHARED / "instances"))
OUTPUT = Path(os.environ.get("JAXVRP_BENCHMARKS", ROOT / "benchmark-results"))
PATTERNS = {
    "solomon": ["solomon/*.txt"],
    "cvrp": ["cmt/*.vrp", "taillard/*.vrp"],
    "homberger": ["homberger/*_10_1.vrp"],
}


def instances(name: str) -> list[Path]:
    paths = [path for pattern in PATTERNS[name] for path in sorted(DATA.glob(pattern))]
    if not paths:
        raise SystemExit(f"no {name} instances in {DATA}; set JAXVRP_DATA (docs/benchmarks.md)")
    return paths


def published(table: str) -> dict[str, dict[str, float]]:
    """Return a table of data/ as {instance: {column: value}}."""
    with (ROOT / "data" / f"{table}.csv").open() as file:
        rows = {row.pop("instance"): row for row in csv.DictReader(file)}
    return {name: {key: float(row[key]) for key in row} for name, row in rows.items()}


def cell(group: str, name: str, compute: Callable[[], Any]) -> Any:
    """Return a stored cell, computing it first if it is missing."""
    path = OUTPUT / group / f"{name}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(compute()))
        draft.replace(path)
    return json.loads(path.read_text())
