"""Multi-objective vehicle routing on JAX. The names below are the whole public interface."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    pass

# Each name loads on first use, so that importing jaxvrp starts neither JAX nor Numba.
HOMES = {
    "device.batches": "diversity evaluate evaluate_many jaccard_matrix mean_similarity split split_by_routes",
    "device.placement": "to_problem",
    "errors": "InputError NoPlanError",
    "formats.reading": "read",
    "formats.result_file": "load_result",
    "formats.solution": "read_solution write_solution",
    "formats.exports": "export",
    "generator": "generate",
    "search.replan": "replan",
    "study.runner": "run_study",
    "study.store": "load_study",
    "instance": "Instance",
    "objectives": "Objective",
    "plan": "decode encode",
    "result": "Result",
    "search.solve": "solve",
}
_HOME = {name: home for home, names in HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'jaxvrp' has no attribute {name!r}")
    return getattr(importlib.import_module(f"jaxvrp.{_HOME[name]}"), name)
