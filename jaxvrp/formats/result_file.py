"""Results as JSON. docs/formats.md describes the fields."""

from __future__ import annotations

import math
from dataclasses import asdict
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from jaxvrp.formats import files
from jaxvrp.formats.text import read_json
from jaxvrp.model.front import Run, ScoredPlan
from jaxvrp.model.summary import InstanceSummary
from jaxvrp.support.errors import InputError

FORMAT, VERSION = "jaxvrp-result", 1
COLUMNS = ("demand", "ready", "due", "service")
LIMITS = ("capacity", "max_duration")
Fields = dict[str, Any]  # of a `Result`


def or_null(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None


def or_infinite(value: float | None) -> float:
    return math.inf if value is None else float(value)


def from_summary(summary: InstanceSummary) -> dict[str, Any]:
    return (
        vars(summary)
        | {name: or_null(getattr(summary, name)) for name in LIMITS}
        | {name: list(map(or_null, getattr(summary, name).tolist())) for name in COLUMNS}
        | {"coordinates": None if summary.coordinates is None else summary.coordinates.tolist()}
        | {"arcs": [[*arc, *lengths] for arc, lengths in summary.arcs.items()]}
    )


def to_summary(stored: dict[str, Any]) -> InstanceSummary:
    nodes, points, ids = len(stored["demand"]), stored["coordinates"], stored["ids"]
    return InstanceSummary(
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


def to_json(result: Fields) -> dict[str, Any]:
    runs = result["runs"]
    return {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": {"name": result["algorithm"], "parameters": result["parameters"]},
        "objectives": result["objectives"],
        "search_seconds": result["search_seconds"],
        "front": list(map(asdict, result["front"])),
        **{name: result[name] for name in ("reference_point", "stop", "environment", "replan")},
        "seeds": [run.seed for run in runs],
        "runs": [asdict(run) for run in runs if run.front],
        "runs_without_plan": [asdict(run) for run in runs if not run.front],
        "instance": from_summary(result["instance"]),
    }


def from_json(stored: dict[str, Any]) -> Fields:
    runs = {run.seed: run for run in map(to_run, stored["runs"] + stored["runs_without_plan"])}
    result = {
        "instance": to_summary(stored["instance"]),
        "algorithm": str(stored["algorithm"]["name"]),
        "parameters": dict(stored["algorithm"]["parameters"]),
        "objectives": tuple(map(str, stored["objectives"])),
        "front": to_front(stored["front"]),
        "runs": [runs[seed] for seed in stored["seeds"]],
        "search_seconds": float(stored["search_seconds"]),
        "reference_point": tuple(map(float, stored["reference_point"])),
        "stop": dict(stored["stop"]),
        "environment": dict(stored["environment"]),
        "replan": stored["replan"],
    }
    if not result["front"] and "error" not in stored:
        raise ValueError("its front is empty")
    check_plans(result)
    return result


def check_plans(result: Fields) -> None:
    instance, front, runs, objectives = itemgetter("instance", "front", "runs", "objectives")(
        result
    )
    everyone = list(range(1, instance.customers + 1))
    if not runs or len(result["reference_point"]) != len(objectives):
        raise ValueError("its runs or reference point are incomplete")
    for plan in (*front, *(plan for run in runs for plan in run.front)):
        arcs = {arc for route in plan.routes for arc in pairwise([0, *route, 0])}
        served = sorted(customer for route in plan.routes for customer in route)
        if served != everyone or not arcs <= instance.arcs.keys():
            raise ValueError("a plan does not fit its instance")
        if not all(math.isfinite(plan.objectives[name]) for name in objectives):
            raise ValueError("an objective is not finite")


def read(path: files.PathLike) -> Fields:
    stored = read_json(path)
    files.check_format(stored, FORMAT, VERSION, path)
    try:
        return from_json(stored)
    except KeyError as error:
        raise InputError(f"{path} is damaged: it lacks {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
