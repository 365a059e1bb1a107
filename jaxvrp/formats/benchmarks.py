"""The public benchmark sets: where they come from, where they are kept, and best-known values."""

from __future__ import annotations

import csv
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from jaxvrp.support.errors import InputError, unknown

PACKAGE = Path(__file__).parents[1]
DATA = PACKAGE / "data" if (PACKAGE / "data").is_dir() else PACKAGE.parent / "data"
HOST = "https://raw.githubusercontent.com"
PYVRP = "PyVRP/Instances/1445e12e99fc8c252994e45c902ed61db645fa58"
SETS = {
    "solomon": "PyVRP/VRPLIB/6d3c0a2f86de8478196e8758490fc3551ad81417"
    "/tests/data/cvrplib/Vrp-Set-Solomon",
    "cmt": "vidalt/HGS-CVRP/1a927955cd2861a29d978f0d359d6e647db9319c/Instances/CVRP",
    "taillard": "moonshineTP/People-and-Parcel-Share-a-Night"
    "/d1baf192abb64133681c069a5fe0ada5242c522a"
    "/share_a_ride/precurated/Tai",
    "homberger": f"{PYVRP}/VRPTW",
    "sintef": "rogalski-wmii-uni-lodz-pl/vrp-benchmarks/862f79812f621750135406ce4b5bf3f8b6c3f778"
    "/instances/GehringHomberger",
    "x": f"{PYVRP}/CVRP",
    "belgium": f"{PYVRP}/CVRP/XXL",
}


@dataclass(frozen=True)
class Benchmark:
    set: str
    file: str
    sha256: str
    fingerprint: str  # of the instance as read with its set's rounding
    fewest_routes: int | None
    fewest_routes_distance: float | None
    shortest_distance: float | None

    @property
    def name(self) -> str:
        return Path(self.file).stem

    @property
    def rounding(self) -> str:
        """That of the best-known values."""
        return "nearest" if self.set in ("x", "belgium") else "exact"

    @property
    def category(self) -> str:
        return self.name[:-2] if self.set == "solomon" else self.set


@cache
def catalogue() -> list[Benchmark]:
    with (DATA / "benchmarks.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return [Benchmark(*to_fields(row)) for row in rows]


def to_fields(row: list[str]) -> list[Any]:
    kinds = (str, str, str, str, int, float, float)
    return [kind(cell) if cell else None for kind, cell in zip(kinds, row, strict=True)]


def members(name: str) -> list[Benchmark]:
    if name.lower() not in SETS:
        raise unknown("set", name, SETS)
    return [benchmark for benchmark in catalogue() if benchmark.set == name.lower()]


def by_name(name: str) -> Benchmark | None:
    return next((entry for entry in catalogue() if entry.name.lower() == name.lower()), None)


def best_known(fingerprint: str) -> Benchmark | None:
    """Go by the data, not the name: an edited or re-rounded R105 has no best-known values."""
    return next((entry for entry in catalogue() if entry.fingerprint == fingerprint), None)


def cache_folder() -> Path:
    return platformdirs.user_cache_path("jaxvrp")


def locate(benchmark: Benchmark) -> Path:
    local = os.environ.get("JAXVRP_DATA")
    folder = Path(local).expanduser() if local else cache_folder()
    for path in (folder / benchmark.set / benchmark.file, folder / benchmark.file):
        if path.is_file():
            return path
    if local:
        raise InputError(
            f"JAXVRP_DATA is {local}, which has neither {benchmark.set}/{benchmark.file} nor "
            f"{benchmark.file}; put the file there, or unset JAXVRP_DATA and fetch the set"
        )
    raise InputError(f"{benchmark.name} is not here yet; run: jaxvrp fetch {benchmark.set}")


def download(benchmark: Benchmark) -> Path:
    import pooch

    mirror = os.environ.get("JAXVRP_MIRROR")
    base = f"{mirror.rstrip('/')}/{benchmark.set}" if mirror else f"{HOST}/{SETS[benchmark.set]}"
    url, folder = f"{base}/{benchmark.file}", cache_folder() / benchmark.set
    by_hand = "put your own copies in a folder and name it in JAXVRP_DATA"
    logger = pooch.get_logger()
    level, downloader = logger.level, pooch.HTTPDownloader(timeout=30)
    logger.setLevel("WARNING")
    try:
        return Path(
            pooch.retrieve(url, benchmark.sha256, benchmark.file, folder, downloader=downloader)
        )
    except OSError as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"HTTP {status}" if status else type(error).__name__
        raise InputError(
            f"could not download {url} to {folder} ({cause}); check the connection and try "
            f"again, or {by_hand}"
        ) from None
    except ValueError:
        raise InputError(
            f"{url} does not have the expected checksum and was not kept; try again, or {by_hand}"
        ) from None
    finally:
        logger.setLevel(level)


def verify(benchmark: Benchmark) -> Path:
    import pooch

    path = locate(benchmark)
    if pooch.file_hash(str(path)) != benchmark.sha256:
        raise InputError(
            f"{path} does not have the expected checksum; replace it with a fresh copy"
        )
    return path


def fetch(name: str) -> list[Path]:
    """Download a set to the user's cache, or if JAXVRP_DATA is set, check the copy there."""
    get: Callable[[Benchmark], Path] = verify if os.environ.get("JAXVRP_DATA") else download
    return [get(benchmark) for benchmark in members(name)]
