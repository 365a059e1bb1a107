"""Where cells run. Outcomes come back to the caller, who alone writes files."""

from __future__ import annotations

from collections.abc import Generator
from concurrent.futures import CancelledError

from jaxvrp.study.cells import Cell, Outcome, compute
from jaxvrp.support.errors import InputError

Outcomes = Generator[tuple[Cell, Outcome], None, None]
CONNECT_SECONDS = 15


def locally(cells: list[Cell], threads: int | None, device: str | None) -> Outcomes:
    for cell in cells:
        yield cell, compute(cell, threads, device)


def on_cluster(
    cells: list[Cell], threads: int | None, device: str | None, address: str
) -> Outcomes:
    """Dask runs a lost worker's cell again on another."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('--scheduler needs the dask extra: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        pending = {
            client.submit(compute, cell, threads, device, pure=False): cell for cell in cells
        }
        for future in as_completed(list(pending), loop=client.loop):
            try:
                outcome = future.result()
            except (Exception, CancelledError) as error:
                outcome = f"{type(error).__name__}: {error}"
            yield pending.pop(future), outcome
            future.release()
