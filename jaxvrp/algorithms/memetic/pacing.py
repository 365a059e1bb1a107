"""How many steps a chain takes now, and how many it has left."""

from __future__ import annotations

import math
from dataclasses import dataclass

from jaxvrp.algorithms.state import State

FIRST_TIMED_STEPS = 100  # enough to learn the pace
# Seconds of a generation under a time limit; on a large instance it costs more to begin one.
SLICE, SLICE_PER_CUSTOMER = 0.2, 1e-4


@dataclass(frozen=True)
class Pacing:
    steps: int  # in this generation
    left: float  # from now to the end of the run
    done: float
    annealing: float  # of one annealing

    @property
    def progress(self) -> float:
        return self.done / (self.done + self.left)

    @property
    def late(self) -> bool:
        """No whole annealing fits any more."""
        return self.left < self.annealing

    def phase_after(self, phase: float) -> float:
        """Advance an annealing, from 0 to 1, faster if it would not end with the run."""
        return min(phase + self.steps * max(1 / self.annealing, (1 - phase) / self.left), 1.0)


def pace(state: State, steps: int, annealing: float) -> Pacing:
    """Under a time limit, go by how long the last generation took."""
    chains = state.memory["phases"].shape[1]
    left = min(state.generations_left * steps, state.evaluations_left / chains)
    steps = math.ceil(min(steps, left))
    if state.seconds_left < math.inf:
        seconds_left_before, steps_before = state.memory["clock"][0]
        if steps_before:
            rate = steps_before / max(seconds_left_before - state.seconds_left, 1e-4)
            left = min(left, rate * state.seconds_left)
            seconds = max(SLICE, SLICE_PER_CUSTOMER * state.context.instance.customers)
            steps = int(max(1, min(steps, rate * seconds, 8 * steps_before, left)))
        else:
            steps = min(steps, FIRST_TIMED_STEPS)
    done = int(state.evaluations[0]) / chains
    return Pacing(steps, max(left, steps), done, annealing)
