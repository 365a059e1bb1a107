"""What `memetic`'s lanes work on."""

import pytest

import jaxvrp
from jaxvrp.algorithms.memetic.algorithm import Memetic
from jaxvrp.algorithms.memetic.roles import FLEET, Trial


def in_turn(groups, size):
    """Groups of customers at one place, each due at one moment: a route can serve one group."""
    places = [[0, 0], *([10 * group, 10] for group in range(groups) for _ in range(size))]
    ready = [0, *[100] * (groups * size)]
    return jaxvrp.Instance(places, ready=ready, due=[1000, *ready[1:]])


def test_a_trial_keeps_its_closest_approach_and_begins_anew_with_fewer_routes():
    trial = Trial().after(5, 100, 7).after(5, 100, 3).after(5, 50, 6)
    assert trial == (5, 250, 3)
    assert trial.after(4, 100, 9) == (4, 100, 9)


@pytest.mark.parametrize(("size", "goes_on"), [(2, True), (6, False)])
def test_only_a_squeeze_that_stays_far_from_its_aim_is_given_up(size, goes_on, monkeypatch):
    squeezing, survive = [], Memetic.survive

    def watched(self, state, children):
        squeezing.append(FLEET in state.memory["roles"])
        return survive(self, state, children)

    monkeypatch.setattr(Memetic, "survive", watched)
    monkeypatch.setattr("jaxvrp.model.bounds.fewest_routes", lambda _: 1)
    result = jaxvrp.solve(in_turn(3, size), generations=20, steps=500)
    assert result.points()[0, 0] == 3
    assert (squeezing[0], squeezing[10], squeezing[-1]) == (True, goes_on, False)
