"""`study` and `report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from jaxvrp.cli import options, runtime
from jaxvrp.cli.output import progress_bar, say, show


def study(
    path: Annotated[
        Path, Argument(metavar="STUDY", help="A TOML file of instances, algorithms and seeds.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="The folder for the runs.")],
    quick: Annotated[bool, Option("--quick", help="Run the study's [quick] form.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    threads: options.Threads = None,
    device: options.Device = None,
    quiet: options.Quiet = False,
) -> None:
    """Run a grid of instances, algorithms and seeds, or what is missing of it."""
    runtime.prepare(quiet, threads, device)
    from jaxvrp.analysis.study_tables import StudyTables
    from jaxvrp.study.runner import run_study

    with progress_bar(quiet) as update:

        def watch(done: int, total: int) -> None:
            update(done / max(total, 1), f"{done} of {total} missing cells done")

        found = run_study(
            path,
            output,
            quick=quick,
            scheduler=scheduler,
            threads=threads,
            device=device,
            progress=watch,
        )
    if found.results:
        show(StudyTables(found.results).totals())
    for failure in found.failures:
        say("failed: {instance}, {variant}: {error}".format(**failure))
    if found.failures:
        raise typer.Exit(1)


def report(
    folder: Annotated[Path, Argument(help="A study's folder.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Another folder to write to.")
    ] = None,
    name: Annotated[
        str | None, Option("--study", metavar="NAME", help="Only this one of the folder's studies.")
    ] = None,
    scale: options.Scale = "front",
) -> None:
    """Write a study's tables and plots as one page, and the tables as CSV, Markdown and LaTeX."""
    runtime.prepare()
    from jaxvrp.study.report import report
    from jaxvrp.study.store import load_study

    print(report(load_study(folder, name), output, scale=scale).path)
