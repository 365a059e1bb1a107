"""A table of stops."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jaxvrp.formats.columns import Choices, option
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.stop_table import POSITION, StopTable
from jaxvrp.formats.stop_times import StopTimes
from jaxvrp.formats.tables import Table
from jaxvrp.formats.unused_columns import check_unused, unused_columns
from jaxvrp.support.arrays import Floats

WIDEST_REGION = 5.0  # degrees


class Given(NamedTuple):
    """What the user gives beside a table."""

    choices: Choices
    time_unit: float | None  # in minutes
    capacity: bool
    speed: bool
    distances: bool
    durations: bool


def describe(stops: StopTable, draft: Draft, given: Given) -> None:
    spare = {"name"} if "id" in stops.columns else set()
    spare |= {"ready", "due"} if "window" in stops.columns else set()
    spare |= {"type"} if stops.why_depot != "marked" else set()
    used = [
        f'{field} from "{stops.heading(field)}"' for field in stops.columns if field not in spare
    ]
    draft.notes.append("columns: " + ", ".join(used))
    depot = f"the depot is on {stops.table.unit} {stops.rows[stops.depot].number}"
    if stops.why_depot == "first":
        draft.warnings.append(f"{depot}, the first stop, since none is marked or named so")
    else:
        draft.notes.append(f"{depot} ({stops.why_depot} so)")
    ignored = unused_columns(stops) + [
        stops.columns[f] for f in {"type"} & spare & stops.columns.keys()
    ]
    if ignored:
        draft.warnings.append("ignored columns: " + ", ".join(f'"{c.heading}"' for c in ignored))
    if given.capacity and "demand" not in stops.columns.keys() | given.choices.headings.keys():
        draft.warnings.append("there is no column of demands, so the capacity has no effect")


def looks_like_degrees(points: Floats) -> bool:
    """A region's stops lie close together, and far from where both axes are 0."""
    extent, far = np.ptp(points, axis=0).max(), np.sort(np.abs(points).max(0))
    in_range = far[0] <= 90 and far[1] <= 180
    return bool(in_range and extent < min(WIDEST_REGION, far[1] / 4) and (points % 1).any())


def read_stops(table: Table, name: str, given: Given) -> Draft:
    stops = StopTable(table, given.choices)
    fields = stops.columns.keys()
    found: dict[str, Any] = {"name": name, "depot": stops.depot, "ids": stops.ids()}
    found["geographic"] = "lat" in fields
    draft = Draft(
        table.source,
        found,
        {"": [row.number for row in stops.rows]},
        unit=table.unit,
        is_table=True,
    )
    if position := [stops.numbers(field) for field in POSITION if field in fields]:
        found["coordinates"] = np.column_stack(position)
    if "demand" in fields:
        found["demand"] = stops.numbers("demand")
        if found["demand"].any():
            found["capacity"] = None
    for index in np.flatnonzero(stops.numbers("pickup", 0.0))[:1]:
        raise table.error(stops.rows[index], "this stop has a pickup, which jaxvrp does not model")
    check_unused(stops, given.capacity)
    describe(stops, draft, given)
    StopTimes(stops, given.time_unit, given.speed, given.durations).enter(draft)
    planar = "x" in fields and "x" not in given.choices.headings and not given.distances
    if planar and looks_like_degrees(found["coordinates"]):
        advice = f"{option('lon', stops.heading('x'))} {option('lat', stops.heading('y'))}"
        draft.warnings.append(
            f"x and y look like degrees, but were taken as a plane; for kilometres, give {advice} "
            "(or the other way round)"
        )
    draft.ignore_at_depot("service")
    if stops.why_depot != "first":
        draft.ignore_at_depot("demand")
    elif "demand" in fields and found["demand"][0] > 0:
        message = "no stop is marked or named as the depot, and the first has a demand"
        raise table.error(stops.rows[0], f'{message}; add a row named "depot"')
    return draft
