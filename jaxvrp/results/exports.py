"""One plan as a table of stops, a CVRPLIB solution or GeoJSON."""

from __future__ import annotations

import csv
import io
import json
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jaxvrp.formats import files
from jaxvrp.formats.solution import fleet_solution_text
from jaxvrp.formats.text import NUMBER
from jaxvrp.model.day import cargo
from jaxvrp.model.front import ScoredPlan
from jaxvrp.model.plan import with_kinds
from jaxvrp.model.summary import (
    Call,
    InstanceSummary,
    cost_of,
    duration_of,
    route_cost,
    timetable,
    vehicles_of,
)
from jaxvrp.results.result import Result
from jaxvrp.results.simulation import PERCENTILES, Simulation, run, usual_days
from jaxvrp.support.arrays import Floats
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


def by_load(summary: InstanceSummary, what: str, amounts: Floats) -> dict[str, float]:
    names = [f"{what} {load}" for load in summary.loads or ()] if len(amounts) > 1 else [what]
    return dict(zip(names, map(tidy, amounts), strict=True))


def orders(summary: InstanceSummary, node: int) -> dict[str, float]:
    delivery, pickup = cargo(summary)
    picked = {} if summary.pickup is None else by_load(summary, "pickup", pickup[node])
    return by_load(summary, "demand", delivery[node]) | picked


def describe(summary: InstanceSummary, stop: int, call: Call) -> dict[str, Any]:
    moment = clock if summary.clock_times else tidy
    late = max(call.arrival - summary.due[call.node], 0) if call.node not in summary.depots else 0
    return {
        "stop": stop,
        "id": summary.id_of(call.node),
        "arrival": moment(call.arrival),
        "wait": tidy(call.wait),
        **({"delay": tidy(late)} if summary.max_delay else {}),
        "departure": moment(call.departure),
        **orders(summary, call.node),
        **by_load(summary, "load", call.load),
        "distance": tidy(call.distance),
    }


def chances(simulation: Simulation | None, route: int, stop: int) -> dict[str, Any]:
    if simulation is None:
        return {}
    moment, times = (
        clock if simulation.instance.clock_times else tidy,
        simulation.arrivals[route - 1][stop],
    )
    spread = {
        f"arrival p{level}": moment(time) for level, time in zip(PERCENTILES, times, strict=True)
    }
    return {"on time": round(float(simulation.on_time[route - 1][stop]), 4), **spread}


def trips(
    summary: InstanceSummary, plan: ScoredPlan
) -> Iterator[tuple[dict[str, Any], list[Call], int]]:
    """Yield what names each route, its timetable and its kind."""
    pairs = with_kinds(plan)
    vehicles = vehicles_of(summary, (kind for _, kind in pairs))
    for number, ((route, kind), vehicle) in enumerate(zip(pairs, vehicles, strict=True), 1):
        named = {"route": number} | ({} if summary.plain else {"vehicle": vehicle.name})
        yield named, timetable(summary, route, kind), kind


def stops_text(summary: InstanceSummary, plan: ScoredPlan, days: Simulation | None) -> str:
    """Customers that are left out come last, with "unserved" for their vehicle."""
    rows = [
        (call.node, named | describe(summary, stop, call) | chances(days, named["route"], stop))
        for named, calls, _ in trips(summary, plan)
        for stop, call in enumerate(calls)
    ]
    rows += [
        (
            node,
            {
                "route": "",
                "vehicle": "unserved",
                "id": summary.id_of(node),
                **orders(summary, node),
            },
        )
        for node in plan.unserved
    ]
    axes = ("lon", "lat") if summary.geographic else ("x", "y")
    for node, row in rows if summary.coordinates is not None else ():
        row |= zip(axes, summary.coordinates[node].tolist(), strict=True)  # type: ignore[index]
    header = list(rows[0][1])
    return csv_text([header, *([row.get(name, "") for name in header] for _, row in rows)])


def geojson_text(summary: InstanceSummary, plan: ScoredPlan, days: Simulation | None) -> str:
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

    features = [
        feature("Point", d, {"id": summary.id_of(d), "depot": True}) for d in summary.depots
    ]
    for named, calls, kind in trips(summary, plan):
        totals = {"distance": tidy(calls[-1].distance), "duration": tidy(duration_of(calls))}
        totals |= by_load(summary, "load", calls[0].load)
        totals |= {} if summary.plain else {"cost": tidy(route_cost(summary, calls, kind))}
        features.append(feature("LineString", [call.node for call in calls], named | totals))
        for stop, call in enumerate(calls):
            if call.node not in summary.depots:
                own = describe(summary, stop, call) | chances(days, named["route"], stop)
                features.append(feature("Point", call.node, named | own))
    features += [
        feature("Point", n, {"id": summary.id_of(n), "unserved": True}) for n in plan.unserved
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def plan_text(
    summary: InstanceSummary, plan: ScoredPlan, kind: str, days: Simulation | None = None
) -> str:
    if kind == "sol":
        return fleet_solution_text(summary, plan, tidy(cost_of(summary, plan)))
    if kind not in SUFFIXES.values():
        raise unknown("format", kind, SUFFIXES.values())
    if days is None and (scenarios := usual_days(summary)):
        days = run(summary, plan, scenarios)
    return (stops_text if kind == "csv" else geojson_text)(summary, plan, days)


def format_of(path: files.PathLike) -> str:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell a format from {path}; end it in {', '.join(SUFFIXES)}")
    return SUFFIXES[Path(path).suffix.lower()]


def export(
    result: Result | Simulation,
    path: files.PathLike,
    plan: ScoredPlan | None = None,
    format: str | None = None,
) -> None:
    """Write one of a result's plans, by default the knee, as "csv", "sol" or "geojson".

    A simulation, or a result with scenarios, adds each stop's chance of being on time.
    """
    kind = format or format_of(path)
    if isinstance(result, Simulation):
        text = plan_text(result.instance, result.plan, kind, result)
    else:
        text = plan_text(result.instance, plan or result.pick(), kind)
    (write_csv if kind == "csv" else files.write_text)(path, text)
