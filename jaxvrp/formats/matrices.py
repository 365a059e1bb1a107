"""Road matrices, matched to the stops by id."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxvrp.formats import cells, columns, tables
from jaxvrp.formats.tables import Row, Table, label
from jaxvrp.formats.text import shown
from jaxvrp.support.arrays import Floats
from jaxvrp.support.errors import InputError

ORIGINS = ("from", "origin", "source", "fromid", "originid")
TARGETS = ("to", "destination", "target", "toid", "destinationid")
Entry = tuple[Row, int, int, Any]  # with its origin, target and cell


def arc_columns(row: Row) -> tuple[int, int] | None:
    """Return the origin's and the target's column if this heads a list of arcs."""
    words = ["".join(columns.words_of(cell)) for cell in row.cells[:8]]
    found = [
        next((i for i, w in enumerate(words) if w in names), -1) for names in (ORIGINS, TARGETS)
    ]
    return None if -1 in found else (found[0], found[1])


def listed_entries(table: Table, nodes: dict[str, int], kind: str) -> Iterator[Entry]:
    ends = arc_columns(table.header) or (0, 1)
    others = [i for i, cell in enumerate(table.header.cells) if i not in ends and cell != ""]
    hints = {"distance", "km", "length"} if kind == "distance" else {"duration", "time", "minutes"}
    named = [i for i in others if hints & set(columns.words_of(table.header.cells[i]))]
    if len(named or others) != 1:
        raise table.error(table.header, f'name the column that holds the values "{kind}"')
    for row in table.rows:
        if len(row.cells) < len(table.header.cells) or any(row.cells[len(table.header.cells) :]):
            raise table.error(row, "the cells do not match the headings; the file may be cut short")
        origin, target = (label(row.cells[index]) for index in ends)
        if origin in nodes and target in nodes:
            yield row, nodes[origin], nodes[target], row.cells[(named or others)[0]]


def square_entries(table: Table, nodes: dict[str, int]) -> Iterator[Entry]:
    targets = [label(cell) for cell in table.header.cells]
    while not targets[-1]:
        targets.pop()
    for position, row in enumerate(table.rows):
        if (
            not position
            and targets[0] in nodes
            and any(cell != "" for cell in row.cells[len(targets) :])
        ):
            targets.insert(0, "")  # no corner cell, as R writes it
        if any(cell != "" for cell in row.cells[len(targets) :]):
            raise table.error(row, "there are more cells than ids in the header")
        if (origin := label(row.cells[0])) in nodes:
            values = row.cells[1:] + [""] * len(targets)
            for target, cell in zip(targets[1:], values, strict=False):
                if target in nodes:
                    yield row, nodes[origin], nodes[target], cell


def fill(table: Table, entries: Iterator[Entry], ids: list[str]) -> Floats:
    matrix = np.full((len(ids), len(ids)), np.nan)
    marks: set[str] = set()
    doubtful: list[Entry] = []

    def enter(row: Row, origin: int, target: int, cell: Any) -> None:
        try:
            if not np.isnan(matrix[origin, target]):
                raise cells.CellError("but it was given before; an id is repeated")
            clock = cells.to_clock(cell)
            matrix[origin, target] = (
                clock[0] if clock else cells.to_number(cell, marks, table.delimiter)
            )
            if matrix[origin, target] < 0:
                raise cells.CellError("which is negative")
        except cells.CellError as error:
            arc = f'from "{ids[origin]}" to "{ids[target]}"'
            raise table.error(row, f"the entry {arc} is {shown(str(cell))}, {error}") from None

    for row, origin, target, cell in entries:
        if origin == target:
            continue
        if isinstance(cell, str) and cells.EITHER.fullmatch(cell):
            doubtful.append((row, origin, target, cell))
        else:
            marks |= set() if marks else cells.decimal_marks([cell])
            enter(row, origin, target, cell)
    for entry in doubtful:
        enter(*entry)
    np.fill_diagonal(matrix, 0)
    for origin, target in np.argwhere(np.isnan(matrix))[:1]:
        raise InputError(f'{table.source} has no entry from "{ids[origin]}" to "{ids[target]}"')
    return matrix


def read_matrix(source: Any, ids: list[str] | None, kind: str, encoding: str | None) -> Any:
    """Read a square table with ids on both edges, or a list of arcs. An array is taken as it is."""
    if not tables.is_frame(source) and not isinstance(source, str | os.PathLike):
        return source
    if ids is None:
        raise InputError(f"the {kind} matrix is matched by id, but the stops have no id or name")
    nodes = {name: node for node, name in enumerate(ids)}
    if len({name.lower() for name in ids}) == len(ids):  # then case need not match
        for spell in (str.lower, str.upper, str.title):
            nodes = {spell(name): node for node, name in enumerate(ids)} | nodes

    def is_header(row: Row) -> bool:
        return bool(arc_columns(row)) or len(nodes.keys() & set(map(label, row.cells))) > 1

    table: Table | None
    if tables.is_frame(source):
        listed = arc_columns(Row(0, list(source.columns)))
        table = tables.from_frame(source, not listed and label(source.columns[0]) in nodes)
    else:
        table = tables.read_table(source, is_header, encoding)
    if table is None:
        raise InputError(
            f'{source} has no row of the stops\' ids, such as "{ids[0]}" and "{ids[-1]}"; put ids '
            "in the first row and column, or use the columns from, to and value"
        )
    if arc_columns(table.header):
        return fill(table, listed_entries(table, nodes, kind), ids)
    return fill(table, square_entries(table, nodes), ids)
