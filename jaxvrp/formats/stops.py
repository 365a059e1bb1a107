"""A table of stops."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from jaxvrp.formats import cells, columns
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.tables import Row, Table, label
from jaxvrp.formats.text import shown
from jaxvrp.support import limits
from jaxvrp.support.arrays import Floats
from jaxvrp.support.errors import InputError

YES, NO = ("1", "true", "yes", "y", "x", "depot"), ("", "0", "false", "no", "n")
SUMS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
POSITION, TIMES = ("x", "y", "lon", "lat"), ("ready", "due", "service")
NUMERIC = (*POSITION, "demand", "pickup", *TIMES)


class Stops:
    def __init__(self, table: Table, timed_in_minutes: bool) -> None:
        self.table, self.columns = table, columns.assign(table)
        self.rows = list(itertools.islice(table.rows, limits.MAX_CUSTOMERS + 2))
        if len(self.rows) < 2:
            raise table.error(
                table.header, "a depot and at least one customer must follow the header"
            )
        if len(self.rows) > limits.MAX_CUSTOMERS + 1:
            raise table.error(self.rows[-1], f"the limit is {limits.MAX_CUSTOMERS:,} customers")
        self.depot, self.why_depot = self.find_depot()
        for index, row in enumerate(self.rows):
            self.check_width(row, index == self.depot)
        self.clocks = {field: self.clock_times(field) for field in TIMES if field in self.columns}
        self.has_clock = any(any(found) for found in self.clocks.values())
        self.in_minutes = timed_in_minutes or self.has_clock
        self.marks = cells.decimal_marks(c for field in NUMERIC for c in self.column(field))
        for field in POSITION:  # degrees have no thousands, nor has a column of nothing else
            matches = [cells.EITHER.fullmatch(str(cell)) for cell in self.column(field)]
            if not self.marks and (
                field in ("lat", "lon") or (all(matches) and table.delimiter == ";")
            ):
                self.marks = {match[1] for match in matches if match}

    def column(self, field: str) -> list[Any]:
        if field not in self.columns:
            return []
        index = self.columns[field]
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows]

    def heading(self, field: str) -> str:
        return str(self.table.header.cells[self.columns[field]])

    def check_width(self, row: Row, is_depot: bool) -> None:
        width = len(self.table.header.cells)
        if not self.table.delimiter:
            return
        if any(row.cells[width:]):
            message = f"there are {len(row.cells)} cells under {width} headings"
            raise self.table.error(
                row, f"{message}; put quotes around a cell that holds a delimiter"
            )
        if len(row.cells) <= max(self.columns.values()) and not is_depot:
            message = f"there are only {len(row.cells)} cells under {width} headings"
            raise self.table.error(row, f"{message}; the file may be cut short")

    def find_depot(self) -> tuple[int, str]:
        def texts(field: str) -> list[str]:
            return ["".join(columns.words_of(label(cell))) for cell in self.column(field)]

        for row, flag in zip(self.rows, texts("depot"), strict=False):
            if flag not in (*YES, *NO):
                raise self.table.error(row, f"the depot column holds {shown(flag)}; use yes or no")
        for row, kind in zip(self.rows, texts("type"), strict=False):
            if columns.FIELDS.get(kind) == "pickup":
                raise self.table.error(row, "this is a pickup, which jaxvrp does not model")
        marked = {i for i, flag in enumerate(texts("depot")) if flag in YES}
        marked |= {i for i, kind in enumerate(texts("type")) if kind in ("depot", "warehouse")}
        named = {i for field in ("id", "name") for i, t in enumerate(texts(field)) if t == "depot"}
        found = sorted(marked or named)
        if len(found) > 1:
            raise self.table.error(
                self.rows[found[1]], "a second depot; jaxvrp does not model several depots"
            )
        return (found[0], "marked" if marked else "named") if found else (0, "first")

    def fault(self, field: str, index: int, problem: object) -> InputError:
        cell = shown(str(self.column(field)[index]))
        return self.table.error(self.rows[index], f"{self.heading(field)} is {cell}, {problem}")

    def clock_times(self, field: str) -> list[tuple[float, int | None] | None]:
        found = []
        for index, cell in enumerate(self.column(field)):
            try:
                found.append(cells.to_clock(cell))
            except cells.CellError as error:
                raise self.fault(field, index, error) from None
        return found

    def numbers(self, field: str, blank: float | None = None) -> Floats:
        """Read a column. A blank stands for `blank`, and at the depot for no demand or service."""
        column = self.column(field)
        marks, values = cells.decimal_marks(column) or self.marks, np.zeros(len(column))
        clocks = self.clocks.get(field, [None] * len(column))
        for index, cell in enumerate(column):
            if cell == "" and blank is not None:
                values[index] = blank
            elif cell == "" and (index != self.depot or field in POSITION):
                raise self.table.error(self.rows[index], f"{self.heading(field)} is missing")
            elif cell != "" and not clocks[index]:
                try:
                    values[index] = cells.to_number(cell, marks, self.table.delimiter)
                except cells.CellError as error:
                    raise self.fault(field, index, error) from None
        return values

    def times(self, field: str, blank: float | None) -> Floats:
        values = self.numbers(field, blank)
        if self.in_minutes:
            values *= columns.minutes_per_unit(self.heading(field)) or 1
        windows = [c for name in ("ready", "due") for c in self.clocks.get(name, []) if c]
        days = [day for _, day in windows if day]
        for index, (cell, clock) in enumerate(
            zip(self.column(field), self.clocks[field], strict=True)
        ):
            if clock and days and not clock[1] and field != "service":
                raise self.fault(
                    field, index, "but other times have a date; give all a date or none"
                )
            if clock:
                values[index] = clock[0] + cells.MINUTES_A_DAY * (
                    clock[1] - min(days) if clock[1] and days else 0
                )
            elif windows and field != "service" and cell != "" and values[index]:
                raise self.fault(field, index, "but other times are clock times; write it as 08:30")
        return values

    def ids(self) -> list[str] | None:
        field = "id" if "id" in self.columns else "name"
        ids = [label(cell) for cell in self.column(field)]
        if ids and not ids[self.depot]:
            ids[self.depot] = "depot"
        if ids and "".join(columns.words_of(ids[-1])) in SUMS:
            message = f"{shown(ids[-1])} looks like a row of sums, not a stop; delete or rename it"
            raise self.table.error(self.rows[-1], message)
        if "" in ids:
            raise self.table.error(self.rows[ids.index("")], f"{self.heading(field)} is missing")
        return ids or None

    def notes(self) -> list[str]:
        spare = ("name",) if "id" in self.columns else ()
        used = {
            f: i
            for f, i in self.columns.items()
            if f not in spare and (f != "type" or self.why_depot == "marked")
        }
        where = f"{self.table.unit} {self.rows[self.depot].number}"
        reason = "the first stop" if self.why_depot == "first" else f"{self.why_depot} so"
        notes = [
            "columns: " + ", ".join(f'{field} from "{self.heading(field)}"' for field in used),
            f"the depot is on {where} ({reason})",
        ]
        if self.in_minutes:
            notes.append("times are minutes" + (" after midnight" if self.has_clock else ""))
        blanks = sum(cell == "" for field in ("ready", "due") for cell in self.column(field))
        if blanks:
            notes.append(f"{blanks} blank ready or due times set no limit")
        headings = enumerate(self.table.header.cells)
        if ignored := [
            f'"{cell}"' for i, cell in headings if cell != "" and i not in used.values()
        ]:
            notes.append("ignored columns: " + ", ".join(ignored))
        return notes


def read_stops(table: Table, name: str, speed: bool, durations: bool) -> Draft:
    """`speed` and `durations` say whether the user gives those."""
    stops = Stops(table, speed)
    fields = stops.columns.keys()
    found: dict[str, Any] = {"name": name, "depot": stops.depot, "ids": stops.ids()}
    found |= {
        "geographic": "lat" in fields,
        "clock_times": any(any(stops.clocks.get(f, [])) for f in ("ready", "due")),
    }
    if position := [stops.numbers(field) for field in POSITION if field in fields]:
        found["coordinates"] = np.column_stack(position)
    for field, blank in zip(TIMES, (0.0, math.inf, None), strict=True):
        if field in fields:
            found[field] = stops.times(field, blank)
    if "demand" in fields:
        found["demand"] = stops.numbers("demand")
        if found["demand"].any():
            found["capacity"] = None
    for index in np.flatnonzero(stops.numbers("pickup", 0.0))[:1]:
        raise table.error(stops.rows[index], "this stop has a pickup, which jaxvrp does not model")
    draft = Draft(
        table.source, found, {"": [row.number for row in stops.rows]}, stops.notes(), table.unit
    )
    check_time_units(stops, draft, speed or durations)
    draft.ignore_at_depot("service")
    if stops.why_depot != "first":
        draft.ignore_at_depot("demand")
    elif "demand" in fields and found["demand"][0] > 0:
        message = "no stop is marked or named as the depot, and the first has a demand"
        raise table.error(stops.rows[0], f'{message}; add a row named "depot"')
    return draft


def check_time_units(stops: Stops, draft: Draft, has_travel_times: bool) -> None:
    timed = [field for field in TIMES if field in stops.columns]
    units = {columns.minutes_per_unit(stops.heading(field)) for field in timed} - {None}
    if len(units) > 1 and not stops.in_minutes:
        raise stops.table.error(stops.table.header, "the time columns have different units")
    if has_travel_times:
        return
    if stops.has_clock or (timed and draft.arguments["geographic"]):
        raise InputError(
            f"{draft.source} has times, but nothing says how long driving takes; give --speed "
            "(distance per hour, such as 40) or --duration-matrix"
        )
    draft.notes.append("no speed is given, so travel time equals distance")
