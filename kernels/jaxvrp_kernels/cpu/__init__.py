"""The kernels' compiled loops, which XLA calls on a CPU.

A loop takes `(settings, shared, rows, results)` for some of one group's rows. It must stay within
its arrays whatever numbers they hold.
"""
