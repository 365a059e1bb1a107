"""What a reader found, before the user's options are applied and the instance is checked."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from jaxvrp.model.instance import Instance
from jaxvrp.support.errors import InputError, NodeError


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

    def build(self, options: dict[str, Any]) -> Instance:
        try:
            return Instance(**(self.arguments | options))
        except NodeError as error:
            lines = self.lines.get(error.field) or self.lines.get("")
            where = f", {self.unit} {lines[error.node]}" if lines else ""
            raise InputError(f"{self.source}{where}: {error}") from None
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    def ignore_at_depot(self, name: str) -> None:
        values, depot = self.arguments.get(name), self.arguments.get("depot", 0)
        if hasattr(values, "__len__") and values[depot] > 0:  # type: ignore[index]
            self.warnings.append(f"ignored the depot's {name} of {values[depot]:g}")  # type: ignore[index]
            values[depot] = 0  # type: ignore[index]
