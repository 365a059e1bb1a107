"""The memetic search: children are crossed from diverse elites, then annealed in lanes.

A generation moves every lane on by one slice of steps and scores what the lanes found. A lane whose
annealing has ended starts again from new parents, with new weights.
"""
