"""Making children on the host: route edits, crossovers and mutations, compiled with Numba."""
