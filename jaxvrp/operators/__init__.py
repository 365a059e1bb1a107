"""The papers' crossovers and mutations, compiled with Numba."""
