"""What is known of each run after a generation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jaxvrp import indicators
from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.state import State
from jaxvrp.model import pareto, plan
from jaxvrp.model.front import Run, ScoredPlan
from jaxvrp.model.objectives import COUNTS
from jaxvrp.model.population import VACANT
from jaxvrp.support.arrays import AnyArray, Floats

COLUMNS = ("generation", "front_size", "hypervolume", "diversity")
FULL_HISTORY = 1000  # entries; after that they thin out tenfold with each tenfold of generations


@dataclass(frozen=True)
class Track:
    """One run so far."""

    front: Floats  # [plans, M]
    excess: int = VACANT  # the least in its population
    idle: int = 0  # generations since it improved
    history: tuple[tuple[float, ...], ...] = ()
    run: Run | None = None  # once it has stopped


def is_recorded(generation: int, every: int) -> bool:
    while generation > FULL_HISTORY * every:
        every *= 10
    return generation % every == 0


def as_records(points: Floats) -> AnyArray:
    """View each point as one value, which NumPy sorts and compares quickly."""
    return np.ascontiguousarray(points).view(f"V{8 * points.shape[1]}")[:, 0]


def distinct(points: Floats) -> Floats:
    return np.unique(as_records(points)).view(np.float64).reshape(-1, points.shape[1])


def has_improved(before: Track, front: Floats, excess: int) -> bool:
    changed = front[~np.isin(as_records(front), as_records(before.front), assume_unique=True)]
    return excess < before.excess or not pareto.covered(changed, before.front).all()


@dataclass(frozen=True)
class Tracker:
    algorithm: Algorithm
    reference_point: tuple[float, ...]
    counts_idleness: bool

    def update(self, tracks: dict[int, Track], state: State) -> dict[int, Track]:
        tracks, population = dict(tracks), state.population
        marks, excess = self.algorithm.front(state), population.excess.min(1).tolist()
        recorded = is_recorded(state.generation, self.algorithm.record_every)
        for index, seed in enumerate(state.seeds):
            front = distinct(population.objectives[index, marks[index]])
            track = tracks.get(seed) or Track(front[:0])
            if track.run is None:
                idle = self.counts_idleness and not has_improved(track, front, excess[index])
                history = track.history
                if recorded:
                    history += (self.entry(state, index, front, track),)
                tracks[seed] = Track(front, excess[index], (track.idle + 1) * idle, history)
        return tracks

    def entry(self, state: State, index: int, front: Floats, before: Track) -> tuple[float, ...]:
        present = state.population.excess[index] < VACANT
        diversity = 1 - float(state.similarity[index, present].mean())
        last = before.history[-1] if before.history else (None,)
        if last[0] == state.generation - 1 and np.array_equal(front, before.front):
            return (state.generation, *last[1:3], diversity)  # type: ignore[return-value]
        volume = indicators.hypervolume(front, self.reference_point)
        return state.generation, len(pareto.front_of(front)), volume, diversity

    def finish(self, track: Track, state: State, index: int) -> Track:
        """Return a track with its run as it stands."""
        if track.run is not None:
            return track
        population, names = state.population, state.context.evaluator.names
        members = np.flatnonzero(self.algorithm.front(state)[index])
        members = members[pareto.front_of(population.objectives[index, members])]
        front = [
            scored_plan(
                names, population.objectives[index, i], plan.to_plan(population.tours[index, i])
            )
            for i in members
        ]
        entries = track.history
        if entries[-1][0] != state.generation:
            entries += (self.entry(state, index, track.front, Track(track.front)),)
        history = dict(zip(COLUMNS, map(list, zip(*entries, strict=True)), strict=True))
        evaluations = int(state.evaluations[index])
        return replace(
            track, run=Run(state.seeds[index], state.generation, evaluations, front, history)
        )


def scored_plan(names: tuple[str, ...], values: Floats, routes: plan.Plan) -> ScoredPlan:
    pairs = zip(names, values.tolist(), strict=True)
    return ScoredPlan({name: round(v) if name in COUNTS else v for name, v in pairs}, routes)
