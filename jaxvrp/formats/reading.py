"""`read`: finds an instance, tells its format from its content and applies the user's options."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.formats import files, solomon, text, vrplib
from jaxvrp.instance import Instance


def read(source: Any, **options: Any) -> Instance:
    lines = text.lines_of(text.read_text(source), str(source))
    reader = vrplib.read_vrplib if vrplib.looks_like(lines) else solomon.read_solomon
    return reader(lines, str(source), Path(source).stem).build(options)
