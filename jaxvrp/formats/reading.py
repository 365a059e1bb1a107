"""`read`: finds an instance, tells its format from its content and applies the user's options."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import Any

from jaxvrp.formats import benchmarks, columns, files, solomon, tables, text, vrplib
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.matrices import read_matrix
from jaxvrp.formats.stops import read_stops
from jaxvrp.model.instance import Instance, first_customers
from jaxvrp.support.errors import InputError

LOG = logging.getLogger("jaxvrp")


def locate(source: files.PathLike) -> Path:
    """A file of that name comes before the demo or a benchmark instance."""
    path = Path(source)
    if not os.path.isfile(path):  # noqa: PTH113, Path's raises for an overlong name
        if str(source) == "demo":
            return benchmarks.DATA / "demo.txt"
        if benchmark := benchmarks.by_name(str(source)):
            return benchmarks.locate(benchmark)
    return path


def parse_text(
    data: bytes, name: str, stem: str, encoding: str | None, is_header: tables.IsHeader
) -> Draft | tables.Table | None:
    used = encoding or text.guess_encoding(data)
    content = text.decode(data, name, used)
    lines = text.lines_of(content, name)
    if encoding is None and used in ("cp1252", "latin-1"):
        LOG.info("%s: read as Windows-1252; if names look wrong, give --encoding", name)
    if not lines:
        raise InputError(f"{name} is empty")
    if vrplib.looks_like(lines):
        return vrplib.read_vrplib(lines, name, stem)
    if solomon.has_headings(lines):
        return solomon.read_solomon(lines, name, stem)
    table = tables.from_text(content, name, columns.has_position)
    table = table or tables.from_text(content, name, is_header)
    if table is None and solomon.has_rows(lines):
        return solomon.read_solomon(lines, name, stem)
    return table


def parse(
    source: Any, encoding: str | None, speed: bool, distances: bool, durations: bool
) -> Draft:
    def is_header(row: tables.Row) -> bool:
        alone = len(row.cells) == 1 or row.cells[1:].count("") < len(row.cells) - 1
        return columns.has_position(row) or (
            (distances or durations) and alone and columns.has_id(row)
        )

    found: Draft | tables.Table | None
    if tables.is_frame(source):
        table = tables.from_frame(source, source.index.name is not None)
        found, name, stem = table if is_header(table.header) else None, table.source, "stops"
    elif isinstance(source, str | os.PathLike):
        path = locate(source)
        data, name, stem = files.read_bytes(path), str(source), path.stem
        if tables.is_workbook(data, name):
            found = tables.from_workbook(data, name, is_header)
        else:
            found = parse_text(data, name, stem, encoding, is_header)
    else:
        raise InputError(f"read takes a path, a name or a DataFrame, not {type(source).__name__}")
    if found is None:
        raise InputError(
            f"{name} is not a Solomon file, a VRPLIB file or a table of stops; a table needs a "
            "header with x and y, or lat and lon"
        )
    return found if isinstance(found, Draft) else read_stops(found, stem, speed, durations)


def read(
    source: Any,
    rounding: str | None = None,
    *,
    time_windows: str = "hard",
    customers: int | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    max_duration: float | None = None,
    speed: float | None = None,
    distance_matrix: Any = None,
    duration_matrix: Any = None,
    encoding: str | None = None,
) -> Instance:
    """Read a Solomon file, a VRPLIB file, a table of stops, a fetched benchmark or "demo".

    Options override what the file states, and `customers` keeps only the first so many. What was
    understood is logged to the logger "jaxvrp", and what was ignored as a warning.
    """
    given = (speed is not None, distance_matrix is not None, duration_matrix is not None)
    draft = parse(source, encoding, *given)
    options = {"rounding": rounding, "time_windows": time_windows, "vehicles": vehicles}
    options |= {"capacity": capacity, "max_duration": max_duration, "speed": speed}  # type: ignore[dict-item]
    for key, kind, matrix in (
        ("distance", "distance", distance_matrix),
        ("travel_time", "duration", duration_matrix),
    ):
        options[key] = read_matrix(matrix, draft.arguments.get("ids"), kind, encoding)
    if capacity is None and draft.arguments.get("capacity", 1) is None:
        raise InputError(f"{draft.source} has demands but no vehicle capacity; give --capacity")
    instance = draft.build({key: value for key, value in options.items() if value is not None})
    for note in draft.notes:
        LOG.log(
            logging.WARNING if note.startswith("ignored") else logging.INFO,
            "%s: %s",
            draft.source,
            note,
        )
    return instance if customers is None else first_customers(instance, customers)
