"""Murata and Itai's NSGA-II on permutations with route-end marks."""

from __future__ import annotations

from dataclasses import dataclass, replace

from jaxvrp.algorithms.base import breed
from jaxvrp.algorithms.generational import Generational
from jaxvrp.algorithms.parameters import chance, parameter
from jaxvrp.algorithms.schedules import Rate, value_at
from jaxvrp.algorithms.state import Context, State
from jaxvrp.model.instance import Instance
from jaxvrp.operators.marked import cross_cycles, mutate_marked, random_marks
from jaxvrp.support.arrays import Ints, pad_to
from jaxvrp.support.streams import Streams


@dataclass(frozen=True)
class CycleNsga2(Generational):
    split_rate: Rate = parameter(0.3, chance, "chance that a route-end mark is changed")
    order_rate: Rate = parameter(0.1, chance, "chance that a route is reversed")

    inserts_at_random = True

    def default_objectives(self, instance: Instance) -> tuple[str, ...]:
        return ("makespan", "routes")

    def first_tours(self, context: Context, streams: Streams, size: int) -> Ints:
        if callable(self.initialiser):
            return super().first_tours(context, streams, size)
        customers = context.instance.customers
        permutations = streams.permutations("start", size, customers)
        tours = pad_to(permutations, (*permutations.shape[:2], 2 * customers))
        most = min(context.instance.vehicles or customers, customers)
        context.runner.apply(random_marks, (streams.keys("marks", size), tours), most)
        return tours

    def vary(self, state: State, parents: Ints) -> tuple[State, Ints]:
        crossed, length = (
            self.draw(state, "crossover_rate", self.population),
            2 * state.context.instance.customers,
        )
        children = breed(state, cross_cycles, parents, crossed, length)
        rates = [value_at(getattr(self, name), state.generation, name) for name in RATES]
        keys = state.streams.keys("mutation", self.population)
        state.context.runner.apply(mutate_marked, (keys, children), *rates)
        return replace(state, evaluations=state.evaluations + self.population), children


RATES = ("split_rate", "order_rate")
CYCLE_NSGA2 = CycleNsga2(
    "cycle-nsga2", crossover_rate=0.8, selection="crowding", second_parent="F", survival="crowding"
)
