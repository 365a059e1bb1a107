"""Annealing for a user's plain function: chains propose, and the kernels judge them in a batch.

A chain walks until a step passes its own test of the price. What the function then adds must fit
into what that test had to spare. The function counts by how far it is beyond a limit, which is 0
for a constraint, so a plan within the limits has nothing to gain from a step that fails at first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numba
import numpy as np

from jaxvrp.algorithms.memetic.annealing import Annealing, Walked, load_within_cap, walk
from jaxvrp.algorithms.memetic.params import OWN
from jaxvrp.algorithms.memetic.task import new_workspace
from jaxvrp.device.evaluator import Evaluator
from jaxvrp.model import pareto, plan
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.routes.slack import STRICT
from jaxvrp.support.arrays import Floats, Ints


@dataclass
class Proposer:
    """One chain's generation. J figures are judged."""

    annealing: Annealing
    key: int
    limits: Floats  # [J]
    scales: Floats  # [2, J]; each figure's penalty weight and typical change, kept up to date
    front: Floats  # [plans, M]
    children: Ints  # [C, 2N]; its best plan, then its finds

    def begin(self, row: Ints) -> None:
        """Proposals will be written to this row."""
        data, cost, neighbours, task, chain, archive = self.annealing
        row[:], self.steps, self.cap, self.turn = chain.tour, 0, task.cap, 0
        self.scratch, self.is_new = new_scratch(data), True
        self.scratch.rng[0], self.chain = self.key, chain._replace(tour=row, best=row.copy())
        self.before = data, cost, neighbours, self.scratch, new_workspace(data)
        self.tasks = [
            [
                task._replace(
                    ruin=task.ruin._replace(removed=max(factor * task.ruin.removed, 1.0)),
                    recreate=task.recreate._replace(perturbation=chance),
                    ends_feasible=False,
                )
                for factor in OWN.removed
            ]
            for chance in OWN.perturbation
        ]
        # The types stay the same, and finding them for each call would take longer than its steps.
        self.walk = walk.compile(
            tuple(map(numba.typeof, (*self.before, task, self.chain, archive)))
        )  # type: ignore[attr-defined]

    @property
    def is_done(self) -> bool:
        return self.steps >= self.annealing.task.steps or self.cap < self.annealing.task.floor

    def propose(self, allowance: float) -> Walked:
        """A chain that is new under its cap only shows where it stands."""
        task, archive = (
            self.tasks[allowance > 0][self.turn % len(OWN.removed)],
            self.annealing.archive,
        )
        if self.is_new:
            load_within_cap(
                self.before[0], self.scratch, self.chain, self.cap, task.leeway == STRICT
            )
            self.is_new, still = False, task._replace(steps=0)
            return self.walk(*self.before, still, self.chain, archive)._replace(spare=np.inf)
        cooled = (task.last_temperature / task.first_temperature) ** (self.steps / task.steps)
        rest = task._replace(
            steps=task.steps - self.steps,
            cap=self.cap,
            first_temperature=task.first_temperature * cooled,
            allowance=allowance,
        )
        walked = self.walk(*self.before, rest, self.chain, archive)
        self.steps, self.turn = self.steps + walked.steps, self.turn + 1
        return walked._replace(spare=0.0) if task.by_absences else walked

    def deliver(self, tours: Ints, points: Floats, prices: Floats) -> None:
        """Take the feasible proposals that keep the constraints."""
        self.children[0] = tours[prices.argmin()]
        finds = pareto.front_of(points)
        finds = finds[~pareto.covered(points[finds], self.front)] if len(self.front) else finds
        finds = finds[:: 1 + len(finds) // len(self.children)][: len(self.children) - 1]
        self.children[1 : 1 + len(finds)] = tours[finds]


def judge(evaluator: Evaluator, figures: list[int], arc: float, chains: list[Proposer]) -> None:
    """Take all chains' steps. What one chain does is independent of the others."""
    proposals = np.zeros((len(chains), chains[0].children.shape[1]), np.int32)
    for chain, row in zip(chains, proposals, strict=True):
        chain.begin(row)
    limits, current = np.array([chain.limits for chain in chains]), proposals.copy()
    weights, typical = np.stack([chain.scales for chain in chains], axis=1)
    weights[weights == 0], values = OWN.weights[1], np.zeros_like(limits)
    constraints, seen = evaluator.grading.constraints[figures], []
    minimises = np.array([chain.annealing.task.floor >= 0 for chain in chains])

    def penalty(of: Floats) -> Floats:
        rates = arc * weights / np.where(typical > 0, typical, np.maximum(abs(of), 1e-9))
        return (rates * np.maximum(of - limits, 0)).sum(1)

    while (busy := np.array([not chain.is_done for chain in chains])).any():
        new, allowances = np.array([chain.is_new for chain in chains]), penalty(values).tolist()
        walked = [
            chain.propose(allowance) if active else (0, False, 0.0, -np.inf)
            for chain, allowance, active in zip(chains, allowances, busy, strict=True)
        ]
        _, feasible, prices, spare = np.array(walked).T
        scored = evaluator.children(proposals[None], arcs=False)
        found = scored.figures[0][:, figures]  # type: ignore[index]
        change = abs(found - values) * (busy & ~new)[:, None]
        blend = np.where(typical > 0, OWN.memory * typical + (1 - OWN.memory) * change, change)
        typical = np.where(change > pareto.margin(values), blend, typical)
        accepted = penalty(found) - penalty(values) <= spare
        values[accepted], current[accepted] = found[accepted], proposals[accepted]
        holds = (feasible > 0) & (found[:, constraints] <= 0).all(1)
        if len(kept := np.flatnonzero(holds)):
            priced = (prices + penalty(found))[kept]
            seen.append((kept, proposals[kept], scored.objectives[0, kept], priced))
        proposals[:] = current
        factors = np.where(values > limits, OWN.rise, OWN.fall)
        weights = np.where(busy[:, None], np.clip(weights * factors, *OWN.weights[::2]), weights)
        for index in np.flatnonzero(holds & accepted & minimises):
            chains[index].cap = plan.count_routes(plan.untagged(current[index])) - 1
            chains[index].is_new = True
    owners, *columns = map(np.concatenate, zip(*seen, strict=True)) if seen else [np.zeros(0)]
    for index, chain in enumerate(chains):
        chain.annealing.chain.tour[:], chain.scales[:] = (
            current[index],
            (weights[index], typical[index]),
        )
        if (own := owners == index).any():
            chain.deliver(*(column[own] for column in columns))
