"""The kernels' compiled loops, which XLA calls on a CPU.

Whatever reaches into the insides of Numba, LLVM or XLA belongs in this folder.

A loop takes `(settings, shared, rows, results)` for some of one group's rows. It must stay within
its arrays whatever numbers they hold.
"""
