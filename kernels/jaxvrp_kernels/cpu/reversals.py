"""Reversing by copies, which are several times faster than XLA's gathers."""

from __future__ import annotations

from typing import Any

from jaxvrp_kernels.cpu.compiled import index_at, unsigned


def reverse(call: Any) -> int:
    _, (permutations,), (index, firsts, lasts), (rows,) = call[0]
    size = rows.shape[1]
    for row in range(len(rows)):
        source, target = permutations[index_at(index, row, len(permutations) - 1)], rows[row]
        first, last = index_at(firsts, row, size - 1), index_at(lasts, row, size - 1)
        for position in range(size):
            target[unsigned(position)] = source[unsigned(position)]
        for offset in range(last - first + 1):
            target[unsigned(first + offset)] = source[unsigned(last - offset)]
    return 1
