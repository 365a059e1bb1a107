"""Options that several commands share."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from jaxvrp.support.errors import InputError

Command = Callable[..., None]

Source = Annotated[
    str, Argument(metavar="INSTANCE", help="A file, a fetched benchmark such as R105, or demo.")
]
ResultFile = Annotated[Path, Argument(metavar="RESULT", help="A result file.")]

Threads = Annotated[int | None, Option(help="Host threads; by default one for each core.")]
Device = Annotated[
    str | None,
    Option(metavar="NAME", help="cpu, gpu, gpu:1 or gpu:0,2; by default all that JAX has."),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="No progress and no notes.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]

Routes = Annotated[int | None, Option(help="Pick among the plans with this many routes.")]
Best = Annotated[
    str | None,
    Option(metavar="OBJECTIVE", help="Pick the best plan in this objective; by default, the knee."),
]
Number = Annotated[int | None, Option("--plan", help="Pick by the number in the printed front.")]


def reading_options(
    rounding: Annotated[
        str | None, Option(metavar="NAME", help="exact (default), nearest or dimacs.")
    ] = None,
    time_windows: Annotated[
        str | None, Option(metavar="KIND", help="hard (default) or soft.")
    ] = None,
    customers: Annotated[
        int | None, Option(metavar="N", help="Keep only the first N customers.")
    ] = None,
    vehicles: Annotated[int | None, Option(help="The most routes a plan may have.")] = None,
    capacity: Annotated[float | None, Option(help="What a vehicle holds.")] = None,
    max_duration: Annotated[float | None, Option(help="The longest a route may take.")] = None,
    speed: Annotated[
        float | None, Option(help="Distance per hour; times are then minutes.")
    ] = None,
    distance_matrix: Annotated[
        Path | None, Option(help="Road distances: a square, a list of arcs, or OSRM's JSON.")
    ] = None,
    duration_matrix: Annotated[Path | None, Option(help="Travel times, in the same forms.")] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of text files, such as cp1250.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(
            "--column",
            metavar="FIELD=HEADING",
            help="Say which column holds a field, such as demand=order_wt. demand= says that none "
            "does, and ignore=HEADING passes one over. May be repeated.",
        ),
    ] = None,
    time_unit: Annotated[
        str | None,
        Option(metavar="UNIT", help="Of a table's times where no heading says: s, min or h."),
    ] = None,
    distance_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of the distance matrix: m, km or mi.")
    ] = None,
    duration_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of the duration matrix: s, min or h.")
    ] = None,
) -> None:
    """Declares the options of `jaxvrp.read`."""


def extend(*declarations: Command) -> Callable[[Command], Command]:
    """Give a command the options of other functions too; they arrive in its `**given`."""

    def decorate(command: Command) -> Command:
        signatures = (inspect.signature(each, eval_str=True) for each in (command, *declarations))
        found = [p for s in signatures for p in s.parameters.values() if p.kind != p.VAR_KEYWORD]
        command.__signature__ = inspect.Signature(found)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in found}
        return command

    return decorate


def column_choices(settings: list[str]) -> dict[str, Any]:
    choices: dict[str, Any] = {}
    for setting in settings:
        field, equals, heading = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f'--column takes FIELD=HEADING, not "{setting}"')
        if field.lower() == "ignore":
            choices.setdefault("ignore", []).append(heading)
        elif choices.setdefault(field.lower(), heading) != heading:
            raise InputError(f"--column gives {field} twice")
    return choices


def read_instance(source: str, given: dict[str, Any]) -> Any:
    from jaxvrp.formats.reading import read

    names = inspect.signature(reading_options).parameters
    given = given | {"columns": given["columns"] and column_choices(given["columns"])}
    return read(source, **{name: given[name] for name in names if given[name] is not None})


def pick(result: Any, routes: int | None, best: str | None, number: int | None) -> Any:
    if number is None:
        return result.pick(routes=routes, best=best)
    if routes is not None or best is not None or not 1 <= number <= len(result.front):
        raise InputError(f"--plan takes 1 to {len(result.front)}, and neither --routes nor --best")
    return result.front[number - 1]


def check_outputs(outputs: list[Path | None], inputs: list[Any]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    from jaxvrp.formats.files import check_writable

    taken = {os.path.realpath(path) for path in inputs if path is not None and os.path.exists(path)}  # noqa: PTH110
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is also an input or another output; name a different file")
        taken.add(os.path.realpath(path))
