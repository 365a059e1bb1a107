"""The parts of `memetic`, against plain code."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import jaxvrp
import reference
from helpers import generators, random_orders, rough_instance, wide_tours
from jaxvrp.algorithms.memetic import costs
from jaxvrp.algorithms.memetic.annealing import anneal
from jaxvrp.algorithms.memetic.archive import Archive
from jaxvrp.algorithms.memetic.decomposition import decompose, recompose
from jaxvrp.algorithms.memetic.profile import measure_instance, nearest_customers
from jaxvrp.algorithms.memetic.savings import savings_tour
from jaxvrp.algorithms.memetic.task import Lane, Task
from jaxvrp.model.plan import to_plan
from jaxvrp.routes.data import for_distance, problem_data, restricted, with_margin
from jaxvrp.routes.insertion import cheapest_below
from jaxvrp.routes.linked import load
from jaxvrp.routes.scratch import new_scratch
from jaxvrp.support.compiled import jit

few = settings(max_examples=8)


def plane_instance(rng, customers, timed=False, capacity=30):
    ready = np.r_[0, rng.uniform(0, 300, customers)]
    windows = {"ready": ready, "due": np.r_[700, ready[1:] + 150]} if timed else {}
    demand = np.r_[0, rng.uniform(1, 9, customers)]
    places = rng.uniform(0, 100, (customers + 1, 2))
    return jaxvrp.Instance(places, demand=demand, capacity=capacity, **windows)


def some_plan(instance, rng, absent=0):
    order = random_orders(rng, 1, instance.customers)[0].tolist()
    return reference.greedy_split(instance, order[absent:])


def annealed(instance, data, rng, columns, squeezes=False, toll=0.0, **task):
    """Check the best plan and the finds against the reference, and return the lane."""
    plan, old = some_plan(instance, rng), some_plan(instance, rng)
    tour, baseline = wide_tours(instance, [plan, old])
    profile, scratch = measure_instance(instance, baseline), new_scratch(instance.customers)
    finds, scratch.rng[0] = np.zeros((8, len(tour)), np.int32), rng.integers(2**63)
    archive = Archive(columns, np.full((8, len(columns)), np.inf), finds, np.zeros(1, np.int64))
    absences = np.zeros(instance.customers + 1, np.int64)
    lane = Lane(rng.random(9), absences, tour, np.zeros_like(tour), np.array([toll]))
    cap, plain = len(plan), len(columns) == 2
    steps = 4000 if plain else 400
    task = Task(steps, cap, 1 if squeezes else cap + 1, plain, 50.0, 1.0, 500.0, 5.0, 5.0, **task)
    anneal(data, profile.cost_data, profile.neighbours, scratch, task, lane, archive)
    best = reference.score(instance, to_plan(lane.best))
    assert best["feasible"]
    assert best["routes"] <= cap
    found, old = finds[:, 0] > 0, reference.arcs(old)
    assert found.any()
    for plan, point in zip(map(to_plan, finds[found]), archive.points[found], strict=True):
        expected = reference.score(instance, plan)
        expected["change"] = len(old - reference.arcs(plan)) / len(old)
        assert expected["feasible"]
        np.testing.assert_allclose(point, [expected[costs.NAMES[c]] for c in columns], atol=1e-7)
    return lane


@pytest.mark.parametrize("customers", [12, 200])
@pytest.mark.parametrize("windows", ["hard", "soft"])
@pytest.mark.parametrize("squeezes", [False, True])
@few
@given(rng=generators)
def test_a_weighted_sum_finds_feasible_plans_and_measures_them(customers, windows, squeezes, rng):
    instance = rough_instance(rng, customers, time_windows=windows)
    annealed(instance, problem_data(instance), rng, np.arange(9), squeezes, by_absences=squeezes)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("margin", [0.0, 10.0])
@few
@given(rng=generators)
def test_running_totals_stay_right_and_no_overload_is_kept(timed, margin, rng):
    instance = plane_instance(rng, 300, timed)
    data = with_margin(for_distance(problem_data(instance)), margin)
    assert data.timed == timed
    lane = annealed(instance, data, rng, np.arange(2), toll=5 * margin, ends_whole=True)
    assert reference.score(instance, to_plan(lane.tour))["feasible"]


@jit
def place_below(data, scratch, tour, customer, bound, toll):
    load(data, scratch.routes, tour)
    return cheapest_below(data, scratch.routes, customer, bound, toll, scratch.marks)


@pytest.mark.parametrize("timed", [False, True])
@given(rng=generators)
def test_pruning_keeps_the_cheapest_place_toll_included(timed, rng):
    instance, toll = plane_instance(rng, 41, timed), rng.uniform(0, 9)
    plan, relaxed = some_plan(instance, rng, 1), instance.replace(capacity=36)
    (missing,) = set(range(1, 42)) - set(itertools.chain(*plan))

    def cost(route):
        scores = reference.score(relaxed, [route])
        broken = scores["overload"] + scores["lateness"] + scores["late_return"]
        excess = reference.score(instance, [route])["overload"]
        return np.inf if broken else scores["distance"] + toll * excess

    options = {
        route[at - 1] if at else 42 + index: cost([*route[:at], missing, *route[at:]]) - cost(route)
        for index, route in enumerate(plan)
        for at in range(len(route) + 1)
    }
    least, data = min(options.values()), with_margin(for_distance(problem_data(instance)), 6.0)
    tour = wide_tours(instance, [plan])[0]
    place = place_below(data, new_scratch(41), tour, missing, least + 1e-6, toll)
    assert options.get(place, np.inf) == pytest.approx(least, abs=1e-5)


def plain_savings(instance):
    distance, routes = instance.distance, {c: [c] for c in range(1, instance.customers + 1)}
    pairs = itertools.combinations(list(routes), 2)
    for a, b in sorted(pairs, key=lambda p: distance[p] - distance[0, p[0]] - distance[0, p[1]]):
        first = routes[a] if routes[a][-1] == a else routes[a][::-1]
        second = routes[b] if routes[b][0] == b else routes[b][::-1]
        fits = instance.demand[first + second].sum() <= instance.capacity
        if b not in first and first[-1] == a and second[0] == b and fits:
            routes |= dict.fromkeys(first + second, first + second)
    return {min(tuple(route), tuple(route[::-1])) for route in routes.values()}


@given(rng=generators)
def test_savings_are_clarke_and_wrights(rng):
    instance = plane_instance(rng, 40)
    data = for_distance(problem_data(instance))
    plan = to_plan(savings_tour(data, nearest_customers(instance.distance)))
    assert {min(tuple(route), tuple(route[::-1])) for route in plan} == plain_savings(instance)


@pytest.mark.parametrize("customers", [1, 5, 450])
def test_neighbours_are_the_customer_and_then_the_nearest(customers):
    distance = np.random.default_rng(0).integers(50, size=(customers + 1,) * 2).astype(float)
    for customer, found in enumerate(nearest_customers(distance).tolist()[1:], 1):
        others = sorted(set(range(1, customers + 1)) - {customer})
        assert found == [customer, *sorted(others, key=distance[customer].__getitem__)][:200]


@pytest.mark.parametrize("spare", [-2, 0, 7])
@few
@given(rng=generators)
def test_subproblems_share_out_a_plan_and_join_up_to_it(spare, rng):
    instance = plane_instance(rng, 900, timed=True)
    data, plan = problem_data(instance), some_plan(instance, rng, absent=5)
    tour = wide_tours(instance, [plan])[0]
    parts = decompose(data, tour, len(plan) + spare, rng)
    assert len(parts) == 4
    assert sorted(np.concatenate([part.nodes[1:] for part in parts])) == list(range(1, 901))
    assert sum(part.cap for part in parts) == len(plan) + spare
    recompose(parts, [part.tour for part in parts], tour)
    assert sorted(to_plan(tour)) == sorted(plan)
    nodes, own = parts[0].nodes, restricted(data, parts[0].nodes)
    np.testing.assert_array_equal(own.travel_into.T, instance.distance[nodes][:, nodes])
    np.testing.assert_array_equal(own.demand, instance.demand[nodes])
