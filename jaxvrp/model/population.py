"""Scored plans of several seeds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxvrp.support.arrays import Bools, Floats, Ints

# An excess is 0 for a valid plan, or else the routes and customers that it lacks, or one of these.
LACKING = 1 << 18  # under limits, is added to those; a lower excess grades how far it is beyond one
BREACH = 1 << 19  # plus a grade: it breaks a user's constraint
INFEASIBLE = 1 << 20
VACANT = INFEASIBLE + 1  # a place that holds no plan, in an archive that is not full


@dataclass(frozen=True)
class Population:
    tours: Ints  # [S, P, L]
    objectives: Floats  # [S, P, M]
    routes: Ints  # [S, P]
    excess: Ints  # [S, P]
    arcs: Any = None  # bit planes [S, P, B, W] on the device, or None until they are needed
    children: Ints | None = None  # [S, C, L]; in a pool, the last C tours, which `tours` lacks
    figures: Any = None  # [S, P, F]; of plans just scored: see `Requirements.figures`
    derived: dict[str, Any] = field(default_factory=dict, init=False)  # a cache for `State`

    @property
    def size(self) -> int:
        return self.excess.shape[1]

    @property
    def present(self) -> Bools:
        return np.asarray(self.excess < VACANT)


ARRAYS = ("tours", "objectives", "routes", "excess")  # the fields that live on the host
