"""The memetic search: children are crossed from diverse elites, then annealed in chains.

A generation moves every chain on by one slice of steps and scores what the chains found. A chain
whose annealing has ended starts again from new parents, with a new weight vector.
"""
