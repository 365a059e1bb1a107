"""`run_study`: works out what is missing, runs it and saves each cell at once."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from jaxvrp.device.placement import default_device
from jaxvrp.formats import files
from jaxvrp.study import executors, store
from jaxvrp.study.cells import Cell, digest, key_of
from jaxvrp.study.design import Design, read_design
from jaxvrp.study.index import name_of, save_index, stored_keys
from jaxvrp.study.variants import Variant
from jaxvrp.support.workers import thread_count

LOG = logging.getLogger("jaxvrp")
FULL_COUNT = (
    "%s, %s: the stored runs took %d generations, and so will new ones; for the default effort, "
    "rename the variant or use another folder"
)
Grid = dict[tuple[str, str], tuple[Variant, str]]  # the key for each instance's and variant's name


def lay_out_grid(design: Design, folder: Path) -> Grid:
    """A variant that was begun before its default effort could settle keeps its full count."""
    grid, stored = {}, stored_keys(folder)
    for label, instance in design.instances.items():
        for variant in (each.on(label, instance, design.seeds) for each in design.variants):
            names, counted = (label, variant.name), variant.with_full_count()
            grid[names] = (variant, key_of(instance, variant))
            if (
                counted
                and (*names, key := key_of(instance, counted)) in stored
                and store.cell_paths(folder, key)
            ):
                LOG.warning(FULL_COUNT, *names, counted.settings["generations"])
                grid[names] = (counted, key)
    return grid


def missing_cells(design: Design, grid: Grid, folder: Path) -> Iterator[Cell]:
    planned = set()  # two variants may be the same search under two names
    for (label, _), (variant, key) in grid.items():
        if key in planned:
            continue
        planned.add(key)
        done = store.stored_seeds(folder, key)
        seeds = tuple(seed for seed in design.seeds if seed not in done)
        size = 1 if variant.runs_alone else design.batch
        for start in range(0, len(seeds), size):
            yield Cell(label, design.instances[label], variant, seeds[start : start + size], key)


def run_study(
    study: files.PathLike | Mapping[str, Any],
    output: files.PathLike,
    *,
    quick: bool = False,
    scheduler: str | None = None,
    threads: int | None = None,
    device: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> store.Study:
    """Run what is missing of a study, given as a TOML file or as the same mapping.

    `scheduler` is a Dask scheduler's address. `progress(done, total)` counts this call's cells.
    A cell that fails is listed in `Study.failures`, and is tried again by the next call. A run
    that finds no plan has not failed: it is kept, and counts in the figures.
    """
    thread_count(threads)
    with default_device(None if scheduler else device):
        design, folder = read_design(study, quick), Path(output)
        grid = lay_out_grid(design, folder)
    failures = [{"instance": k, "variant": "all", "error": v} for k, v in design.unreadable.items()]
    index = {
        "name": name_of(study, design.name, folder),
        "instances": list(design.instances),
        "variants": [variant.name for variant in design.variants],
        "seeds": list(design.seeds),
        "cells": [[*names, key] for names, (_, key) in grid.items()],
        "failures": failures,
    }
    save_index(folder, index)
    cells, report = list(missing_cells(design, grid, folder)), progress or (lambda *_: None)
    report(0, len(cells))
    outcomes = executors.locally(cells, threads, device)
    if scheduler is not None and cells:
        outcomes = executors.on_cluster(cells, threads, device, scheduler)
    with closing(outcomes):
        for done, (cell, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, str):
                failures.append(
                    {"instance": cell.label, "variant": cell.variant.name, "error": outcome}
                )
                save_index(folder, index)
            else:
                store.save_cell(
                    folder, cell.key, f"seed-{cell.seeds[0]}-{digest(cell.seeds)[:8]}", outcome
                )
            report(done, len(cells))
    return store.load_indexed(folder, [index])
