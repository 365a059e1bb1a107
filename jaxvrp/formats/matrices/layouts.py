"""Where the entries of a road matrix stand: in a square, with or without labels, or in a list."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxvrp.formats.tables import cells
from jaxvrp.formats.tables.rows import HEADER_SEARCH, Row, label
from jaxvrp.formats.tables.units import units_of
from jaxvrp.formats.tables.vocabulary import spellings, word_set, words_of
from jaxvrp.support.errors import InputError

ENDS = (
    word_set("from fromid origin originid orig source src start i von origen origem"),
    word_set("to toid destination destinationid dest dst target end j nach destino"),
)
NO_ENDS = word_set("lat lon lng long latitude longitude x y time distance duration")
VALUES = {
    "distance": spellings("distance") | {"length"} | units_of("distance").keys(),
    "duration": word_set("duration dur time traveltime fahrzeit tiempo tempo temps duree dauer")
    | units_of("time").keys() - {"m"},
}
NO_WAY = word_set("inf +inf infinity \u221e null none nan na n/a #n/a -")
IN_ORDER = "has no ids of stops, so its rows and columns were taken in the order of the stops"

Entries = tuple[Row, int, list[int], list[Any]]  # some of a row: their origin, targets and cells


@dataclass(frozen=True)
class Grid:
    """Rows that can be gone through again, so that a large matrix is never held as text."""

    source: str
    rows: Callable[[], Iterator[Row]]
    unit: str = "line"
    delimiter: str = ""
    title: str = ""  # of a workbook's sheet

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.source}, {self.unit} {row.number}: {message}")

    def after(self, number: int) -> Iterator[Row]:
        return (row for row in self.rows() if row.number > number)


class Layout(NamedTuple):
    entries: Iterator[Entries]
    headings: list[Any]  # that may state the unit, the most telling first
    warning: str = ""


class StopIndex:
    """Finds a stop by its id, however a program has written that."""

    def __init__(self, ids: list[str] | None, count: int) -> None:
        self.count, self.exact = count, {name: node for node, name in enumerate(ids or ())}
        loose = {self.loosely(name): node for name, node in self.exact.items()}
        self.loose = loose if len(loose) == len(self.exact) else {}

    @staticmethod
    def loosely(name: str) -> str:
        whole = re.fullmatch(r"0*([0-9]+)(?:[.,]0)?", name)
        return whole[1] if whole else name.casefold()

    def __call__(self, cell: Any) -> int | None:
        name = label(cell)
        return self.exact[name] if name in self.exact else self.loose.get(self.loosely(name))

    def or_by_place(self, labels: Iterable[Any]) -> StopIndex:
        """Take labels that are no ids but count the stops, from 0 or from 1, as their places."""
        names = {self.loosely(label(cell)) for cell in labels}
        for first in (0, 1):
            places = list(map(str, range(first, first + self.count)))
            if names == set(places) and all(self(name) is None for name in names):
                return StopIndex(places, self.count)
        return self


def is_value(cell: Any) -> bool:
    if not isinstance(cell, str) or isinstance(cell, cells.Uncalculated):
        return True
    return (
        not cell
        or cell.lower() in NO_WAY
        or bool(re.fullmatch(r"[+-]?[0-9.,:'\s]+([eE][+-]?[0-9]+)?", cell))
    )


def trimmed(row: Row) -> list[Any]:
    last = next(i for i in reversed(range(len(row.cells))) if row.cells[i] != "")
    return row.cells[: last + 1]


def end_columns(header: Row, first: Row | None, stops: StopIndex) -> tuple[int, int] | None:
    """Return the origin's and the target's column if this row heads a list of arcs."""
    words = [set(words_of(c)) if stops(c) is None else set() for c in header.cells[:20]]
    found = []
    for ours, theirs in (ENDS, ENDS[::-1]):
        columns = [i for i, w in enumerate(words) if w & ours and not w & (theirs | NO_ENDS)]
        known = [
            i
            for i in columns
            if first and i < len(first.cells) and stops(first.cells[i]) is not None
        ]
        found += (known or columns)[:1]
    return (found[0], found[1]) if len(found) == 2 else None


def value_column(grid: Grid, header: Row, ends: tuple[int, int], kind: str) -> int:
    others = [i for i, cell in enumerate(header.cells) if i not in ends and cell != ""]
    words = {i: set(words_of(header.cells[i])) for i in others}
    named = [i for i in others if VALUES[kind] & words[i]]
    plain = [i for i in named if kind in words[i]]
    for found in (named or others, plain):
        if len(found) == 1:
            return found[0]
    raise grid.error(header, f'head the one column that holds the values "{kind}"')


def listed(grid: Grid, header: Row, ends: tuple[int, int], value: int, given: StopIndex) -> Layout:
    def padded() -> Iterator[Row]:
        width = len(trimmed(header))
        for row in grid.after(header.number):
            if grid.delimiter and (len(row.cells) < width or len(trimmed(row)) > len(header.cells)):
                raise grid.error(
                    row, "the cells do not match the headings; the file may be cut short"
                )
            yield Row(row.number, row.cells + [""] * (width - len(row.cells)))

    stops = given.or_by_place({row.cells[end] for row in padded() for end in ends})

    def entries() -> Iterator[Entries]:
        for row in padded():
            origin, target = (stops(row.cells[end]) for end in ends)
            if origin is not None and target is not None:
                yield row, origin, [target], [row.cells[value]]

    return Layout(entries(), [header.cells[value]], IN_ORDER * (stops is not given))


def square(
    grid: Grid, above: int, skipped: int, origins: list[int | None], targets: list[int | None]
) -> Iterator[Entries]:
    """A text's row that ends early gives no entries there, since the file may be cut short."""
    known = [target is not None for target in targets]
    nodes = [target for target in targets if target is not None]
    for origin, row in zip(origins, grid.after(above), strict=True):
        values = row.cells[skipped:] + [""] * (0 if grid.delimiter else len(targets))
        if any(cell != "" for cell in values[len(targets) :]):
            raise grid.error(row, "there are more cells than ids in the header")
        if origin is not None:
            own = list(itertools.compress(values, known))
            yield row, origin, nodes[: len(own)], own


class Extent(NamedTuple):
    """Of the rows below some row."""

    firsts: list[Any]
    width: int
    diagonals: tuple[set[Any], set[Any]]  # without and with a column of labels


def extent_below(grid: Grid, above: int) -> Extent:
    firsts, width, diagonals = [], 0, (set[Any](), set[Any]())
    for index, row in enumerate(grid.after(above)):
        firsts.append(row.cells[0])
        width = max(width, len(trimmed(row)))
        for skipped, diagonal in enumerate(diagonals):
            cell = label([*row.cells[index + skipped : index + skipped + 1], ""][0])
            diagonal.add(cell if not re.fullmatch(r"[0.,:]+(e[+-]?0+)?", cell, re.I) else "0")
    return Extent(firsts, width, diagonals)


def is_even(diagonal: set[str]) -> bool:
    """A stop's way to itself is always nothing, or always forbidden, or one huge number."""
    return len(diagonal) == 1 and all(
        cell.lower() in ("", "0", *NO_WAY) or re.match(r"[0-9]{3}|1(\.0*)?e", cell)
        for cell in diagonal
    )


def without_header(grid: Grid, above: int, stops: StopIndex, titles: list[Any]) -> Layout | None:
    """Only an even diagonal shows that the first row is no header of numbered stops."""
    shape, order = extent_below(grid, above), list[int | None](range(stops.count))
    rows = len(shape.firsts)
    bare = (
        rows == stops.count
        and all(map(is_value, shape.firsts))
        and stops.count - 1 <= shape.width <= stops.count
    )
    if bare and is_even(shape.diagonals[0]):
        return Layout(square(grid, above, 0, order, order), titles, IN_ORDER)
    nodes = list(map(stops, shape.firsts))
    if set(nodes) >= set(order) and rows <= shape.width <= rows + 1 and is_even(shape.diagonals[1]):
        warning = "has no row of ids, so its columns were taken in the order of its rows"
        return Layout(square(grid, above, 1, nodes, nodes), titles, warning)
    return None


def under_header(grid: Grid, header: Row, given: StopIndex, titles: list[Any]) -> Layout | None:
    labels = trimmed(header)
    stops = given.or_by_place(labels[-given.count :])
    if len({stops(cell) for cell in labels} - {None}) < 2:
        return None
    shape, targets = extent_below(grid, header.number), list(map(stops, labels))
    warning = IN_ORDER * (stops is not given)
    unlabelled = len(shape.firsts) == len(labels) >= shape.width and all(
        map(is_value, shape.firsts)
    )
    if unlabelled and labels[0] != "" and is_even(shape.diagonals[0]):
        warning = (
            warning or "has no column of ids, so its rows were taken in the order of its columns"
        )
        return Layout(square(grid, header.number, 0, targets, targets), titles, warning)
    has_corner = targets[0] is None or shape.width <= len(labels)  # R writes none
    origins = list(map(stops, shape.firsts))
    entries = square(grid, header.number, 1, origins, targets[has_corner:])
    return Layout(entries, [*labels[:has_corner], *titles], warning)


def find_layout(grid: Grid, stops: StopIndex, kind: str) -> Layout | None:
    head = list(itertools.islice(grid.rows(), HEADER_SEARCH))
    for header, first in zip(head, [*head[1:], None], strict=False):
        if ends := end_columns(header, first, stops):
            return listed(grid, header, ends, value_column(grid, header, ends, kind), stops)
    titles: list[Any] = []
    for row in head:
        values = trimmed(row)
        numeric = all(map(is_value, values[len(values) > 1 :]))
        layout = (
            (without_header(grid, row.number - 1, stops, titles) if numeric else None)
            or unnamed_list(grid, head, row, stops, kind)
            or under_header(grid, row, stops, titles)
        )
        if layout or numeric:
            return layout
        if len(set(values) - {""}) >= max(stops.count, 3):
            return None  # labels that match no stop must not be passed over as a title
        titles = [*values, *titles]
    return None


def unnamed_list(
    grid: Grid, head: list[Row], row: Row, stops: StopIndex, kind: str
) -> Layout | None:
    """Accept any headings, or none, over rows that each begin with two stops' ids."""

    def is_arc(row: Row) -> bool:
        return 3 <= len(row.cells) <= 4 and None not in (stops(row.cells[0]), stops(row.cells[1]))

    below = [other for other in head if other.number > row.number]
    if len(below) <= min(stops.count, HEADER_SEARCH // 2) or not all(map(is_arc, below)):
        return None
    header = (
        Row(row.number - 1, ["from", "to", *["value"] * (len(trimmed(row)) - 2)])
        if is_arc(row)
        else row
    )
    if len(header.cells) < 3:
        return None
    layout = listed(grid, header, (0, 1), value_column(grid, header, (0, 1), kind), stops)
    return layout._replace(
        warning="lists arcs, which were taken to lead from the first column to the second"
    )
