"""Checking and timing the kernels on the machine at hand."""
