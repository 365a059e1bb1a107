"""Sizes that are refused before anything is allocated."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from numbers import Integral
from pathlib import Path

from jaxvrp.support.errors import InputError
from jaxvrp_kernels import scalar

CGROUP = Path("/sys/fs/cgroup")
MAX_CUSTOMERS = 20_000
MAX_DEPOTS = 4096
MAX_FILE_BYTES = 1 << 30
MAX_SEEDS = 100_000
MAX_VISITS = 2_000_000_000  # population x seeds x customers
MAX_MAGNITUDE = 1e15  # of any coordinate, time, length or demand
SLACK = scalar.SLACK
BYTES_PER_VISIT = 48  # parents, children and their union, each padded to at most 2N int32


def quota(*files: str) -> list[float]:
    """Return the numbers of a container's first quota that is set, in either cgroup version."""
    for name in files:
        with suppress(OSError, ValueError):
            numbers = list(map(float, (CGROUP / name).read_text().split()))
            return numbers if min(numbers) > 0 else []
    return []


def host_memory() -> float:
    """Return the least of the machine's memory, a container's quota and what `ulimit -v` leaves."""
    limits = quota("memory.max", "memory/memory.limit_in_bytes")
    with suppress(AttributeError, ValueError, OSError, ImportError):
        page = os.sysconf("SC_PAGE_SIZE")
        limits.append(page * os.sysconf("SC_PHYS_PAGES"))
        import resource

        if (space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(space - page * int(Path("/proc/self/statm").read_text().split()[0]))
    return min(limits, default=math.inf)


def check_memory(needed: float, what: str, advice: str) -> None:
    if needed > host_memory():
        raise InputError(
            f"{what} would take about {needed / 1e9:,.1f} GB but this process may have "
            f"{max(host_memory(), 0) / 1e9:,.1f} GB; {advice}"
        )


def check_customers(customers: int) -> None:
    if customers < 1:
        raise InputError("an instance needs a depot and at least one customer")
    if customers > MAX_CUSTOMERS:
        raise InputError(f"{customers:,} customers are more than the limit of {MAX_CUSTOMERS:,}")


def check_nodes(nodes: int) -> None:
    """For use before the depots among them are known."""
    if not 1 < nodes <= MAX_CUSTOMERS + MAX_DEPOTS:
        check_customers(nodes - 1)


def check_batch(population: int, seeds: int, customers: int) -> None:
    what = f"population {population:,} x {seeds:,} seeds x {customers:,} customers"
    advice = "use a smaller population or fewer runs at a time"
    if population * seeds * customers > MAX_VISITS:
        raise InputError(f"{what} is above the limit of {MAX_VISITS:,}; {advice}")
    check_memory(population * seeds * customers * BYTES_PER_VISIT, what, advice)


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return a setting that must be a whole number in a range."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    if int(value) > most:
        raise InputError(f"{name} is {int(value):,}, above the limit of {most:,}")
    return int(value)


def as_number(value: object) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


def positive(name: str, value: object, *, infinite: bool = False) -> float:
    """Return a setting that must be a number above 0."""
    number = as_number(value)
    if not number > 0 or (math.isinf(number) and not infinite):
        raise InputError(f"{name} must be a number above 0, not {value!r}")
    return number


def finite(name: str, value: object) -> float:
    if not abs(number := as_number(value)) <= MAX_MAGNITUDE:
        raise InputError(f"{name} must be a finite number up to 1e15, not {value!r}")
    return number


def amount(name: str, value: object) -> float:
    if not 0 <= (number := as_number(value)) <= MAX_MAGNITUDE:
        raise InputError(f"{name} must be a number from 0 to 1e15, not {value!r}")
    return number
