"""What a reader found, before the user's options are applied and the instance is checked."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxvrp.model.instance import Instance
from jaxvrp.support.errors import InputError, KindError, NodeError


@dataclass
class Draft:
    source: str
    arguments: dict[str, Any]  # of Instance
    lines: dict[str, list[int]]  # each node's line, by field; "" for any other field
    notes: list[str] = field(default_factory=list)  # what the user should be told
    unit: str = "line"
    warnings: list[str] = field(default_factory=list)  # notes that bear on a result's meaning
    is_table: bool = False
    minutes: float | None = None  # in a unit of its times, if that is known
    mixed_units: bool = False  # its times came in several
    kilometres: float | None = None  # in a unit of its distances, if that is known
    kind_lines: list[str] = field(default_factory=list)  # where each kind of vehicle is stated

    @property
    def depots(self) -> list[int]:
        depot = self.arguments.get("depot", 0)
        return depot if isinstance(depot, list) else [depot]

    def build(self, options: dict[str, Any]) -> Instance:
        try:
            return Instance(**(self.arguments | options))
        except NodeError as error:
            lines = self.lines.get(error.field) or self.lines.get("")
            where = f", {self.unit} {lines[error.node]}" if lines else ""
            raise InputError(f"{self.source}{where}: {error}") from None
        except KindError as error:
            where = self.kind_lines[error.kind] if self.kind_lines else self.source
            raise InputError(f"{where}: {error}") from None
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    def ignore_at_depot(self, name: str) -> None:
        values: Any = self.arguments.get(name)
        for depot in self.depots if hasattr(values, "__len__") else ():
            if (largest := np.max(values[depot])) > 0:
                self.warnings.append(f"ignored the depot's {name} of {largest:g}")
                values[depot] = 0
