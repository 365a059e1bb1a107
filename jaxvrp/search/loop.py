"""The one generation loop, for a group of seeds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.state import State
from jaxvrp.model.population import ARRAYS, Population
from jaxvrp.search.stopping import Stop
from jaxvrp.search.tracking import Track, Tracker
from jaxvrp.support.compilation import COMPILATIONS


@dataclass(frozen=True)
class Snapshot:
    state: State
    tracks: dict[int, Track]  # also of stopped seeds that the state no longer holds

    @property
    def running(self) -> list[int]:
        """Positions in the state of the seeds that have not stopped."""
        return [i for i, seed in enumerate(self.state.seeds) if self.tracks[seed].run is None]


def next_generation(algorithm: Algorithm, state: State) -> State:
    parents = algorithm.select_parents(state)
    state, children = algorithm.vary(state, parents)
    state = algorithm.survive(state, algorithm.score(state, children))
    return replace(state, generation=state.generation + 1)


def only(state: State, positions: list[int]) -> State:
    """Return the state of some of the seeds."""
    return replace(
        state,
        seeds=tuple(state.seeds[position] for position in positions),
        population=Population(*(getattr(state.population, name)[positions] for name in ARRAYS)),
        evaluations=state.evaluations[positions],
        memory={name: array[positions] for name, array in state.memory.items()},
    )


@dataclass(frozen=True)
class Loop:
    algorithm: Algorithm
    stop: Stop
    tracker: Tracker
    began: float  # on the clock that leaves compiling out

    @property
    def seconds(self) -> float:
        return COMPILATIONS.clock() - self.began

    def run(self, snapshot: Snapshot) -> Iterator[Snapshot]:
        """Yield the given snapshot and one after each generation, until every seed has stopped."""
        pace = 0.0
        while True:
            snapshot = self.finish_runs(snapshot, pace)
            yield snapshot
            if not snapshot.running:
                return
            before = self.seconds
            state = next_generation(self.algorithm, self.prepare(snapshot))
            snapshot = Snapshot(state, self.tracker.update(snapshot.tracks, state, self.seconds))
            pace = self.seconds - before

    def last_generation(self, state: State, track: Track) -> float:
        """Return where a run's count ends, unless its front improves before."""
        last = self.stop.generations_left(0)
        if self.stop.settles:
            return min(
                last, self.algorithm.settled_at(state.context, state.generation - track.idle)
            )
        return last

    def finish_runs(self, snapshot: Snapshot, pace: float) -> Snapshot:
        """Finish the runs that are to stop. Time is up when half a generation no longer fits."""
        state, tracks = snapshot.state, dict(snapshot.tracks)
        over = self.stop.seconds_left(self.seconds) <= pace / 2
        exhausted = self.algorithm.exhausted(state)
        for index, seed in enumerate(state.seeds):
            done = exhausted[index] or state.generation >= self.last_generation(state, tracks[seed])
            done |= self.stop.evaluations_left(state.evaluations[index]) <= 0
            if over or done or tracks[seed].idle >= (self.stop.patience or np.inf):
                tracks[seed] = self.tracker.finish(tracks[seed], state, index)
        return Snapshot(state, tracks)

    def prepare(self, snapshot: Snapshot) -> State:
        """Each new shape compiles, so stopped seeds that cost little stay until they are half."""
        state, running = snapshot.state, snapshot.running
        dear = self.algorithm.keeps_threads_busy and len(running) < len(state.seeds)
        if dear or 2 * len(running) <= len(state.seeds):
            state = only(state, running)
        return replace(
            state,
            generations_left=self.stop.generations_left(state.generation),
            seconds_left=self.stop.seconds_left(self.seconds),
            evaluations_left=self.stop.evaluations_left(int(state.evaluations[0])),
        )
