"""Helpers that know nothing of routing: errors, limits, threads, random numbers, compiling."""
