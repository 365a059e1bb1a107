"""Results as JSON. docs/formats.md describes the fields."""

from __future__ import annotations

import math
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.formats import files
from jaxvrp.formats.text import read_json
from jaxvrp.outline import Outline
from jaxvrp.result import Result, Run, ScoredPlan

FORMAT, VERSION = "jaxvrp-result", 1
COLUMNS = ("demand", "ready", "due", "service")
LIMITS = ("capacity", "max_duration")


def or_null(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None


def or_infinite(value: float | None) -> float:
    return math.inf if value is None else float(value)


def from_outline(outline: Outline) -> dict[str, Any]:
    return (
        vars(outline)
        | {name: or_null(getattr(outline, name)) for name in LIMITS}
        | {name: list(map(or_null, getattr(outline, name).tolist())) for name in COLUMNS}
        | {"coordinates": None if outline.coordinates is None else outline.coordinates.tolist()}
        | {"arcs": [[*arc, *lengths] for arc, lengths in outline.arcs.items()]}
    )


def to_outline(stored: dict[str, Any]) -> Outline:
    nodes, points, ids = len(stored["demand"]), stored["coordinates"], stored["ids"]
    return Outline(
        **{name: str(stored[name]) for name in ("name", "rounding", "time_windows", "fingerprint")},  # type: ignore[arg-type]
        **{name: stored[name] for name in ("vehicles", "geographic", "clock_times")},
        **{name: or_infinite(stored[name]) for name in LIMITS},  # type: ignore[arg-type]
        **{name: np.array(list(map(or_infinite, stored[name]))).reshape(nodes) for name in COLUMNS},  # type: ignore[arg-type]
        ids=None if ids is None else tuple(str(ids[node]) for node in range(nodes)),
        coordinates=None if points is None else np.array(points, float).reshape(nodes, 2),
        arcs={(i, j): (float(length), float(time)) for i, j, length, time in stored["arcs"]},
    )


def to_front(stored: list[dict[str, Any]]) -> list[ScoredPlan]:
    return [ScoredPlan(plan["objectives"], plan["routes"]) for plan in stored]


def to_run(stored: dict[str, Any]) -> Run:
    counts = (int(stored[name]) for name in ("seed", "generations", "evaluations"))
    return Run(*counts, to_front(stored["front"]), dict(stored["history"]))  # type: ignore[call-arg,arg-type]


def from_result(result: Result) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": {"name": result.algorithm, "parameters": result.parameters},
        "objectives": result.objectives,
        "search_seconds": result.search_seconds,
        "front": list(map(asdict, result.front)),
        "reference_point": result.reference_point,
        "stop": result.stop,
        "environment": result.environment,
        "replan": result.replan,
        "seeds": [run.seed for run in result.runs],
        "runs": [asdict(run) for run in result.runs if run.front],
        "runs_without_plan": [asdict(run) for run in result.runs if not run.front],
        "instance": from_outline(result.instance),
    }


def to_result(stored: dict[str, Any]) -> Result:
    runs = {run.seed: run for run in map(to_run, stored["runs"] + stored["runs_without_plan"])}
    result = Result(
        to_outline(stored["instance"]),
        str(stored["algorithm"]["name"]),
        dict(stored["algorithm"]["parameters"]),
        tuple(map(str, stored["objectives"])),
        to_front(stored["front"]),
        [runs[seed] for seed in stored["seeds"]],
        float(stored["search_seconds"]),
        tuple(map(float, stored["reference_point"])),
        dict(stored["stop"]),
        dict(stored["environment"]),
        stored["replan"],
    )
    check_plans(result)
    return result


def check_plans(result: Result) -> None:
    everyone = list(range(1, result.instance.customers + 1))
    if not result.front or not result.runs or len(result.reference_point) != len(result.objectives):
        raise ValueError("its front, runs or reference point are incomplete")
    for plan in (*result.front, *(plan for run in result.runs for plan in run.front)):
        arcs = {arc for route in plan.routes for arc in pairwise([0, *route, 0])}
        served = sorted(customer for route in plan.routes for customer in route)
        if served != everyone or not arcs <= result.instance.arcs.keys():
            raise ValueError("a plan does not fit its instance")
        if not all(math.isfinite(plan.objectives[name]) for name in result.objectives):
            raise ValueError("an objective is not finite")


def save_result(result: Result, path: files.PathLike) -> None:
    files.write_json(path, from_result(result))


def load_result(path: files.PathLike) -> Result:
    """Read a result that `Result.save` or the command line wrote."""
    stored = read_json(path)
    files.check_format(stored, FORMAT, VERSION, path)
    try:
        return to_result(stored)
    except KeyError as error:
        raise InputError(f"{path} is damaged: it lacks {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
