"""What the columns of a table of stops mean."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from jaxvrp.formats.tables import Row, Table

SYNONYMS = {
    "id": (
        "id stopid customerid clientid orderid locationid nodeid no number nr custno customerno "
        "customernumber code node"
    ),
    "name": (
        "name stopname customername clientname locationname stop customer client location label"
    ),
    "x": "x xcoord xcoordinate coordx posx xpos easting",
    "y": "y ycoord ycoordinate coordy posy ypos northing",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "demand": "demand quantity qty load weight volume amount units pallets delivery size",
    "ready": (
        "ready readytime earliest earliesttime earliestarrival open opens opening opentime "
        "openingtime start starttime from timefrom twstart twearly twopen twfrom windowstart "
        "windowopen timewindowstart"
    ),
    "due": (
        "due duetime duedate latest latesttime latestarrival close closes closing closetime "
        "closingtime end endtime to timeto until deadline twend twlate twclose twto windowend "
        "windowclose timewindowend"
    ),
    "service": (
        "service servicetime serviceduration duration stoptime dwell dwelltime unloadtime "
        "unloadingtime"
    ),
    "depot": "depot isdepot",
    "type": "type kind role stoptype nodetype locationtype",
    "pickup": "pickup pickups backhaul",
}
FIELDS = {word: field for field, words in SYNONYMS.items() for word in words.split()}
MINUTES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}
OTHER_UNITS = ("kg", "t", "lb", "lbs", "l", "m3", "m", "km", "deg", "pcs")
POSITIONS = ({"x", "y"}, {"lat", "lon"})


def words_of(cell: Any) -> list[str]:
    plain = unicodedata.normalize("NFKD", str(cell)).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).lower())


def meaning(cell: Any) -> str | None:
    """Return the field that a heading such as `Service time (min)` names."""
    words = words_of(re.sub(r"[(\[].*", "", str(cell)))
    unitless = words[:-1] if words and words[-1] in (*MINUTES, *OTHER_UNITS) else words
    return FIELDS.get("".join(words)) or FIELDS.get("".join(unitless))


def minutes_per_unit(cell: Any) -> float | None:
    return MINUTES.get(words_of(cell)[-1])


def has_position(row: Row) -> bool:
    fields = set(map(meaning, row.cells))
    return any(position <= fields for position in POSITIONS)


def has_id(row: Row) -> bool:
    return bool({"id", "name"} & set(map(meaning, row.cells)))


def assign(table: Table) -> dict[str, int]:
    """Return each field's column. Of several, only the field's own name settles which is meant."""
    cells, columns = table.header.cells, {}
    for field in SYNONYMS:
        found = [index for index, cell in enumerate(cells) if meaning(cell) == field]
        exact = [index for index in found if field in words_of(cells[index])[:1]]
        if len(exact or found) > 1 and field not in ("id", "name", "type"):
            names = " and ".join(f'"{cells[index]}"' for index in exact or found)
            raise table.error(
                table.header, f"{names} could each be the {field}; rename all but one"
            )
        if found:
            columns[field] = (exact or found)[0]
    if all(position <= columns.keys() for position in POSITIONS):
        raise table.error(table.header, "there are both x, y and lat, lon; rename one pair")
    used = next((position for position in POSITIONS if position <= columns.keys()), set())
    return {
        field: i for field, i in columns.items() if field not in {"x", "y", "lat", "lon"} - used
    }
