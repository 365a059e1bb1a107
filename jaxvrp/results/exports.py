"""One plan as a table of stops, a CVRPLIB solution or GeoJSON."""

from __future__ import annotations

import csv
import io
import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jaxvrp.formats import files
from jaxvrp.formats.solution import solution_text
from jaxvrp.formats.text import NUMBER
from jaxvrp.model.front import ScoredPlan
from jaxvrp.model.plan import Plan
from jaxvrp.model.summary import Call, InstanceSummary, timetable
from jaxvrp.results.result import Result
from jaxvrp.support.errors import InputError, unknown

SUFFIXES = {".csv": "csv", ".sol": "sol", ".geojson": "geojson"}


def inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky and not NUMBER.fullmatch(cell) else cell


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(inert, row) for row in rows)
    return text.getvalue()


def write_csv(path: files.PathLike, text: str) -> None:
    """Excel takes a file for UTF-8 only if it starts with a byte order mark."""
    files.write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def tidy(value: float) -> float:
    return int(rounded) if (rounded := round(float(value), 6)).is_integer() else rounded


def clock(minutes: float) -> str:
    hours, seconds = divmod(round(60 * minutes), 3600)
    return f"{hours:02}:{seconds // 60:02}:{seconds % 60:02}"


def describe(summary: InstanceSummary, route: int, stop: int, call: Call) -> dict[str, Any]:
    moment = clock if summary.clock_times else tidy
    return {
        "route": route,
        "stop": stop,
        "id": summary.id_of(call.node),
        "arrival": moment(call.arrival),
        "wait": tidy(call.wait),
        "departure": moment(call.departure),
        "demand": tidy(summary.demand[call.node]),
        "load": tidy(call.load),
        "distance": tidy(call.distance),
    }


def stops_text(summary: InstanceSummary, plan: Plan) -> str:
    axes, rows = ("lon", "lat") if summary.geographic else ("x", "y"), []
    for number, route in enumerate(plan, 1):
        for stop, call in enumerate(timetable(summary, route)):
            rows.append(describe(summary, number, stop, call))
            if summary.coordinates is not None:
                rows[-1] |= zip(axes, summary.coordinates[call.node].tolist(), strict=True)
    return csv_text([rows[0].keys(), *(row.values() for row in rows)])


def geojson_text(summary: InstanceSummary, plan: Plan) -> str:
    if summary.coordinates is None:
        raise InputError("GeoJSON needs positions, and this instance has only a matrix")
    if not summary.geographic:
        logging.getLogger("jaxvrp").warning(
            "%s has x and y on a plane, but a map will take them as longitude and latitude",
            summary.name,
        )
    points = summary.coordinates

    def feature(kind: str, nodes: int | list[int], properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": points[nodes].tolist()}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [feature("Point", 0, {"id": summary.id_of(0), "depot": True})]
    for number, route in enumerate(plan, 1):
        calls = timetable(summary, route)
        totals = {"distance": calls[-1].distance, "duration": calls[-1].arrival - calls[0].arrival}
        totals = {name: tidy(value) for name, value in (totals | {"load": calls[0].load}).items()}
        features.append(feature("LineString", [0, *route, 0], {"route": number, **totals}))
        for stop, call in enumerate(calls[1:-1], 1):
            features.append(feature("Point", call.node, describe(summary, number, stop, call)))
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def plan_text(summary: InstanceSummary, plan: Plan, kind: str) -> str:
    if kind == "sol":
        return solution_text(plan, tidy(summary.distance_of(plan)))
    if kind not in SUFFIXES.values():
        raise unknown("format", kind, SUFFIXES.values())
    return (stops_text if kind == "csv" else geojson_text)(summary, plan)


def format_of(path: files.PathLike) -> str:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell a format from {path}; end it in {', '.join(SUFFIXES)}")
    return SUFFIXES[Path(path).suffix.lower()]


def export(
    result: Result, path: files.PathLike, plan: ScoredPlan | None = None, format: str | None = None
) -> None:
    """Write one of a result's plans, by default the knee, as "csv", "sol" or "geojson"."""
    kind = format or format_of(path)
    text = plan_text(result.instance, (plan or result.pick()).routes, kind)
    (write_csv if kind == "csv" else files.write_text)(path, text)
