"""The kinds of picture that plots are saved as."""

from __future__ import annotations

from pathlib import Path

from jaxvrp.support.errors import InputError

KINDS = ("png", "pdf", "svg")


def picture_format(path: Path) -> str:
    if (kind := path.suffix[1:].lower()) not in KINDS:
        raise InputError(f"cannot tell a picture format from {path}; end it in .png, .pdf or .svg")
    return kind
