"""What a callback is told after each generation."""

from __future__ import annotations

from dataclasses import dataclass

from jaxvrp.support.arrays import Floats


@dataclass(frozen=True)
class Progress:
    """A callback that returns True stops the search."""

    generation: int
    seconds: float
    fraction: float | None  # of the generations, evaluations or time, where any is limited
    fronts: dict[int, Floats]  # each seed's non-dominated objectives [plans, M]
