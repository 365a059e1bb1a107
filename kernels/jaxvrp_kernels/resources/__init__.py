"""What a route uses up, with a file for each resource. The kernels and the host both call these.

A resource is a segment of a route with an associative `join`, so that one statement serves a loop,
a parallel scan, and an O(1) test of an insertion.
"""
