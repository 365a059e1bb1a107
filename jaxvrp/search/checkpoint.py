"""Checkpoints: a NumPy .npz archive of each running seed's arrays, with a JSON header."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.algorithms.state import Context, State
from jaxvrp.formats import files, result_file
from jaxvrp.model import plan
from jaxvrp.model.population import ARRAYS, VACANT, Population
from jaxvrp.search.loop import Snapshot
from jaxvrp.search.tracking import Track
from jaxvrp.support.arrays import AnyArray, stack_padded
from jaxvrp.support.errors import InputError

FORMAT, VERSION = "jaxvrp-checkpoint", 1
MEMORY = "memory."


def save(
    path: str | os.PathLike[str], setting: dict[str, Any], snapshots: list[Snapshot], seconds: float
) -> None:
    arrays: dict[str, Any] = {}
    tracks, generation = {}, 0
    for snapshot in snapshots:
        state = snapshot.state
        for seed, track in snapshot.tracks.items():
            tracks[seed] = asdict(track) | {"front": track.front.tolist()}
        columns = {name: getattr(state.population, name) for name in ARRAYS}
        columns |= {MEMORY + name: array for name, array in state.memory.items()}
        for index in snapshot.running:
            generation = state.generation
            for name, array in (columns | {"evaluations": state.evaluations}).items():
                arrays[f"{state.seeds[index]}/{name}"] = array[index]
    header = {"format": FORMAT, "version": VERSION, "setting": setting, "seconds": seconds}
    header |= {"generation": generation, "tracks": tracks}
    with files.replacing(path) as file:
        np.savez_compressed(
            file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays
        )


@dataclass(frozen=True)
class Checkpoint:
    setting: dict[str, Any]
    seconds: float
    generation: int
    tracks: dict[int, Track]
    arrays: dict[int, dict[str, AnyArray]]  # of the seeds that were running

    def snapshot(self, context: Context, seeds: tuple[int, ...]) -> Snapshot:
        """Rebuild a group, which need not be one that was saved together."""
        rows = [self.arrays[seed] for seed in seeds]
        columns = {name: stack_padded([row[name] for row in rows]) for name in rows[0]}
        plan.check_range(columns["tours"], context.instance.customers)
        columns["excess"][columns["tours"][..., 0] == 0] = VACANT
        state = State(
            context,
            seeds,
            Population(*(columns[name] for name in ARRAYS)),
            columns["evaluations"],
            self.generation,
            {k.removeprefix(MEMORY): v for k, v in columns.items() if k.startswith(MEMORY)},
        )
        return Snapshot(state, {seed: self.tracks[seed] for seed in seeds})


def to_track(stored: dict[str, Any], objectives: int) -> Track:
    front = np.array(stored["front"], float).reshape(-1, objectives)
    run = stored["run"] and result_file.to_run(stored["run"])
    return Track(front, stored["excess"], stored["idle"], tuple(map(tuple, stored["history"])), run)


def read(path: str | os.PathLike[str]) -> Checkpoint:
    files.check_readable(Path(path), limit=False)
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            files.check_format(header, FORMAT, VERSION, path)
            arrays: dict[int, dict[str, AnyArray]] = {}
            for key in set(archive) - {"header"}:
                seed, name = key.split("/")
                arrays.setdefault(int(seed), {})[name] = archive[key]
        width = len(header["setting"]["objectives"])
        tracks = {int(seed): to_track(track, width) for seed, track in header["tracks"].items()}
        return Checkpoint(
            header["setting"], header["seconds"], header["generation"], tracks, arrays
        )
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(f"{path} is not a jaxvrp checkpoint, or it is damaged") from None


def load(path: str | os.PathLike[str], setting: dict[str, Any]) -> Checkpoint:
    """Read a checkpoint, which must be for this very search."""
    checkpoint, wanted = read(path), json.loads(json.dumps(setting))
    for name, stored in checkpoint.setting.items():
        if name == "instance" and stored != wanted[name]:
            raise InputError(f"{path} is a checkpoint for another instance, or other options of it")
        if stored != wanted.get(name):
            raise InputError(
                f"{path} was made with {name} = {stored}, not {wanted.get(name)}; resume with "
                "the same settings, or name another checkpoint"
            )
    return checkpoint
