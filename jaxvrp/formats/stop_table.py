"""The cells of a table of stops, by field, with errors that name their row."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from jaxvrp.formats import cells, columns, headings
from jaxvrp.formats.columns import TIMES, Choices, option
from jaxvrp.formats.tables import Row, Table, label
from jaxvrp.formats.text import shown
from jaxvrp.formats.units import UNITS, words_of
from jaxvrp.support import limits
from jaxvrp.support.arrays import Floats
from jaxvrp.support.errors import InputError

T = TypeVar("T")
YES = headings.word_set(
    "1 true yes y x depot ja oui si s\u00ed sim wahr vrai + * \u2713 \u2714 \u2611 \u2705 \u221a"
)
NO = headings.word_set("0 false no n nein non falsch faux - \u2013 \u2014 \u2610") | {""}
SUMS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
DEPOT_WORDS = {"depot", "warehouse"}
POSITION = ("x", "y", "lon", "lat")
NUMERIC = (*POSITION, "demand", "pickup", *TIMES)


def with_units(header: Row, row: Row) -> Row | None:
    """Return the header joined with a row under it, if that row holds only units."""
    pairs = list(itertools.zip_longest(header.cells, row.cells, fillvalue=""))
    units = ["" if cell == heading else label(cell).strip("()[]") for heading, cell in pairs]
    words = [word for unit in units for word in words_of(unit)]
    if not any(map(words_of, units[1:])) or not set(words) <= UNITS | {"units", "pallets", "text"}:
        return None
    joined = [
        f"{h} ({unit})" if words_of(unit) else h for (h, _), unit in zip(pairs, units, strict=True)
    ]
    return Row(header.number, joined)


class StopTable:
    def __init__(self, table: Table, choices: Choices) -> None:
        self.rows = list(itertools.islice(table.rows, limits.MAX_CUSTOMERS + 3))
        if self.rows and (header := with_units(table.header, self.rows[0])):
            renamed = dict(
                zip(map(columns.key_of, table.header.cells), map(label, header.cells), strict=False)
            )
            choices = choices.renamed(lambda heading: renamed.get(columns.key_of(heading), heading))
            table, self.rows = replace(table, header=header), self.rows[1:]
        if len(self.rows) < 2:
            raise table.error(
                table.header, "a depot and at least one customer must follow the header"
            )
        if len(self.rows) > limits.MAX_CUSTOMERS + 1:
            raise table.error(self.rows[-1], f"the limit is {limits.MAX_CUSTOMERS:,} customers")
        self.table, self.choices = table, choices
        self.all_columns = [
            columns.to_column(
                i, heading, [row.cells[i] if i < len(row.cells) else "" for row in self.rows]
            )
            for i, heading in enumerate(table.header.cells)
        ]
        self.columns = columns.assign(table, self.all_columns, choices)
        self.depot, self.why_depot = self.find_depot()
        for index, row in enumerate(self.rows):
            self.check_width(row, index == self.depot)
        self.cells = {field: column.cells for field, column in self.columns.items()}
        if "window" in self.columns:
            self.cells["ready"], self.cells["due"] = map(
                list, zip(*self.each("window", cells.to_range), strict=True)
            )
            self.columns |= dict.fromkeys(("ready", "due"), self.columns["window"])
        self.marks = cells.decimal_marks(c for field in NUMERIC for c in self.column(field))
        for field in POSITION:  # degrees have no thousands, nor has a column of nothing else
            matches = [cells.EITHER.fullmatch(str(cell)) for cell in self.column(field)]
            if not self.marks and (
                field in ("lat", "lon") or (all(matches) and table.delimiter == ";")
            ):
                self.marks = {match[1] for match in matches if match}

    def column(self, field: str) -> list[Any]:
        return self.cells.get(field, [])

    def heading(self, field: str) -> str:
        return self.columns[field].heading

    def check_width(self, row: Row, is_depot: bool) -> None:
        width = len(self.table.header.cells)
        if not self.table.delimiter:
            return
        if any(row.cells[width:]):
            message = f"there are {len(row.cells)} cells under {width} headings"
            raise self.table.error(
                row, f"{message}; put quotes around a cell that holds a delimiter"
            )
        if (
            len(row.cells) <= max((c.index for c in self.columns.values()), default=0)
            and not is_depot
        ):
            message = f"there are only {len(row.cells)} cells under {width} headings"
            raise self.table.error(row, f"{message}; the file may be cut short")

    def find_depot(self) -> tuple[int, str]:
        def labels(field: str) -> list[str]:
            return list(map(label, self.columns[field].cells)) if field in self.columns else []

        flags = [flag.casefold().removesuffix(".0").rstrip("\ufe0f.") for flag in labels("depot")]
        for row, flag in zip(self.rows, flags, strict=False):
            if flag not in YES | NO:
                advice = f"use yes or no, or give {option('depot')}"
                raise self.table.error(row, f"the depot column holds {shown(flag)}; {advice}")
        kinds = ["".join(words_of(kind)) for kind in labels("type")]
        for row, kind in zip(self.rows, kinds, strict=False):
            if headings.NAMES.get(kind) == "pickup":
                raise self.table.error(row, "this is a pickup, which jaxvrp does not model")
        marked = {i for i, flag in enumerate(flags) if flag in YES}
        marked |= {i for i, kind in enumerate(kinds) if kind in DEPOT_WORDS}
        names = [
            (i, words_of(name)) for field in ("id", "name") for i, name in enumerate(labels(field))
        ]
        spare = [c for c in self.all_columns if c.guess and c.guess.field in ("id", "name")]
        spare = [c for c in spare if c.heading not in self.choices.ignored]
        named = {i for i, words in names if words == ["depot"]} or {
            i for c in spare for i, cell in enumerate(c.cells) if words_of(label(cell)) == ["depot"]
        }
        found = sorted(marked or named)
        if len(found) > 1:
            raise self.table.error(
                self.rows[found[1]], "a second depot; jaxvrp does not model several depots"
            )
        if found:
            return found[0], "marked" if marked else "named"
        alike = {i for i, words in names if DEPOT_WORDS & set(words)}
        loads = [text.strip("0.,") for text in labels("demand")]
        if len(alike) == 1 and loads and loads[0] and not loads[min(alike)]:
            return min(alike), "named"
        return 0, "first"

    def fault(self, field: str, index: int, problem: object) -> InputError:
        column = self.columns[field]
        cell = column.cells[index]
        value = "unknown" if isinstance(cell, cells.Uncalculated) else shown(str(cell))
        return self.table.error(self.rows[index], f"{column.heading} is {value}, {problem}")

    def each(self, field: str, read: Callable[[Any], T]) -> list[T]:
        found = []
        for index, cell in enumerate(self.column(field)):
            try:
                found.append(read(cell))
            except cells.CellError as error:
                source = "window" if "window" in self.columns and field in TIMES[:2] else field
                advice = f"; if this column is not the {source}, give {option(source)}"
                doubtful = field not in POSITION and self.columns[field].content != cells.NUMBERS
                raise self.fault(field, index, f"{error}{advice * doubtful}") from None
        return found

    def numbers(self, field: str, blank: float | None = None) -> Floats:
        """Read a column. A blank stands for `blank`, and at the depot for no demand or service.

        A clock time gives 0.
        """
        marks = cells.decimal_marks(self.column(field)) or self.marks
        for index, cell in enumerate(self.column(field)):
            if cell == "" and blank is None and (index != self.depot or field in POSITION):
                raise self.table.error(self.rows[index], f"{self.heading(field)} is missing")

        def read(cell: Any) -> float:
            if cell == "":
                return blank or 0.0
            if field in TIMES and cells.to_clock(cell):
                return 0.0
            return cells.to_number(cell, marks, self.table.delimiter)

        return np.array(self.each(field, read), float)

    def ids(self) -> list[str] | None:
        def read(cell: Any) -> str:
            if isinstance(cell, cells.Uncalculated):
                raise cell.fault()
            return label(cell)

        field = "id" if "id" in self.columns else "name"
        ids = self.each(field, read)
        if ids and not ids[self.depot]:
            ids[self.depot] = "depot"
        if ids and "".join(words_of(ids[-1])) in SUMS:
            message = f"{shown(ids[-1])} looks like a row of sums, not a stop; delete or rename it"
            raise self.table.error(self.rows[-1], message)
        if "" in ids:
            raise self.table.error(self.rows[ids.index("")], f"{self.heading(field)} is missing")
        return ids or None
