"""An index lists one study's grid. A folder has one for each study in `studies/`.

`study.json` repeats that of the study that ran last.
"""

from __future__ import annotations

import os
import time
from collections import Counter
from pathlib import Path
from typing import Any

from jaxvrp.formats import files, text
from jaxvrp.study.cells import digest
from jaxvrp.support.errors import InputError

FORMAT, VERSION = "jaxvrp-study", 1
LATEST, ALL = "study.json", "studies"
Index = dict[str, Any]


def make_folder(folder: Path) -> None:
    with files.write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)


def name_of(study: Any, given: object, folder: Path) -> str | None:
    """Name a study after its file, as seen from the folder, unless it is given a name."""
    if given is not None or not isinstance(study, str | os.PathLike):
        return None if given is None else str(given)
    try:
        return Path(os.path.relpath(Path(study).resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return Path(study).resolve().as_posix()


def path_of(folder: Path, index: Index) -> Path:
    """A study without a name is known by its instances and variants."""
    identity = index.get("name") or [index.get("instances"), index.get("variants")]
    return folder / ALL / f"{digest(identity)}.json"


def read_index(path: Path) -> Index:
    index = text.read_json(path)
    files.check_format(index, FORMAT, VERSION, path)
    return index


def read_indexes(folder: Path) -> list[Index]:
    """Return the folder's studies, in the order in which they last ran."""
    found = {path: read_index(path) for path in sorted((folder / ALL).glob("*.json"))}
    if (folder / LATEST).is_file():
        latest = read_index(folder / LATEST)
        found[path_of(folder, latest)] = latest
    return sorted(found.values(), key=lambda index: index.get("saved", 0))


def stored_keys(folder: Path) -> set[tuple[str, ...]]:
    """Return the instance, variant and key of all that the folder's studies list."""
    try:
        return {tuple(cell) for index in read_indexes(folder) for cell in index.get("cells") or ()}
    except TypeError:  # the index is written anew
        return set()


def save_index(folder: Path, index: Index) -> None:
    # Reading first, we never replace someone else's file, or a later version's.
    earlier = [read_index(folder / LATEST)] if (folder / LATEST).exists() else []
    make_folder(folder / ALL)
    for old in earlier:
        if not path_of(folder, old).exists():
            files.write_json(path_of(folder, old), old)
    stored = {"format": FORMAT, "version": VERSION, **index, "saved": time.time()}
    for path in (path_of(folder, index), folder / LATEST):
        files.write_json(path, stored)


def titles_of(indexes: list[Index]) -> list[str]:
    """Shorten each file's path to its stem, where that tells it from the others."""
    names = [index.get("name") or "" for index in indexes]
    stems = [Path(name).stem if name.endswith(".toml") else name for name in names]
    counts = Counter(stems)
    return [stem if counts[stem] == 1 else name for name, stem in zip(names, stems, strict=True)]


def indexes_in(folder: Path, name: str | None) -> list[Index]:
    """Return all of a folder's studies, or the one of a name."""
    if not (indexes := read_indexes(folder)):
        raise InputError(f"{folder} is not a study's folder: it has no {LATEST}")
    titles = titles_of(indexes)
    if name is not None and name not in titles:
        known = ", ".join(filter(None, titles)) or "no study with a name"
        raise InputError(f'{folder} has no study "{name}"; it has {known}')
    return indexes if name is None else [indexes[titles.index(name)]]
