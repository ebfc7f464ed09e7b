"""A start from today's equilibrium brings the answer sooner, and says that it is provisional."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from random_cities import random_market

import solver


def policy_for(today, seed):
    rng = np.random.default_rng(seed)
    firms = today.firms.assign(fleet=today.firms["fleet"] * rng.uniform(0.3, 2, len(today.firms)))
    return today.with_tables(firms=firms).with_policy(
        toll_scale=rng.uniform(0, 3), ride_charge=rng.uniform(0, 12)
    )


def is_plain(result):
    """Every firm serves every zone, and no cabs chase distant riders."""
    served = result.zones.filter(regex="^served:").all(axis=None)
    return served and "distant pick-ups" not in str(result.notices)


def is_warm(result):
    return "PROVISIONAL" in str(result.notices)


# The markets that are plain both today and under their policy. The others must be solved cold.
PLAIN = (0, 1, 4, 6, 9, 12, 14, 15, 20, 21, 22, 26)


@pytest.mark.parametrize("seed", range(30))
def test_a_warm_answer_is_the_cold_one(seed):
    today = random_market(seed)
    policy = policy_for(today, seed)
    warm, cold = solver.solve(policy, start=today), solver.solve(policy)
    assert warm.converged and solver.verify(policy, warm)
    assert (is_plain(solver.solve(today)) and is_plain(cold)) == (seed in PLAIN)
    assert is_warm(warm) == (seed in PLAIN)
    # The notice alone proves nothing: a warm start also takes another path to the answer.
    assert warm.history.equals(cold.history) == (seed not in PLAIN)
    assert seed in PLAIN or warm.links.equals(cold.links)
    pd.testing.assert_frame_equal(warm.zones, cold.zones, rtol=1e-4, atol=1e-6)
    pd.testing.assert_frame_equal(warm.firms, cold.firms, rtol=1e-4, atol=1e-6)


def test_a_small_change_takes_fewer_rounds_from_today():
    rounds = []
    for today in map(random_market, PLAIN):
        policy = today.with_policy(ride_charge=today.policy["ride_charge"] + 0.05)
        rounds.append([solver.solve(policy, start=own).iterations for own in (today, None)])
    warm, cold = np.transpose(rounds)
    assert (warm <= cold).all() and warm.sum() < 0.75 * cold.sum()


def test_entry_from_today_takes_fewer_rounds_and_forgets_earlier_policies():
    today = solver.example("street-and-app")
    today = today.with_tables(firms=today.firms.assign(fleet_rule="entry"))
    today = solver.optimize(today).applied_to(today)
    policy = today.with_policy(ride_charge=0.25)
    first, cold = solver.optimize(policy, start=today), solver.optimize(policy)
    assert first.converged and first.iterations < cold.iterations
    assert first.notices[0].startswith("PROVISIONAL") and first.notices[1:] == cold.notices
    assert first.firms["fleet"].tolist() == approx(cold.firms["fleet"].tolist(), rel=1e-6)
    solver.optimize(today.with_policy(toll_scale=3), start=today)
    assert solver.optimize(policy, start=today).links.equals(first.links)


def test_a_policy_that_changes_nothing_still_settles_the_fleets():
    """Today's equilibrium meets the tolerance at once, while its fleets are only near their own."""
    today = solver.example("city-day").period("Peak")
    policy = today.with_charge("Rides", rule="trip", payer="occupied", on="Centre", amount=0)
    found = solver.optimize(policy, tol=1e-4, start=today)
    assert found.converged and is_warm(found) and found.search["solves"] == 1


def test_a_city_with_other_numbers_is_a_start():
    today = solver.example("street-and-app")
    demand = today.demand
    for other in (
        today.with_tables(links=today.links.eval("capacity_vph = 0.9 * capacity_vph")),
        today.with_tables(links=today.links.assign(base_flow_vph=0.0)),
        today.with_tables(demand=demand.eval("potential_trips = 1.05 * potential_trips")),
        today.with_tables(demand=demand.drop(index=2)),
        today.with_parameters(crowding_cost=0.01, value_of_time=28, taxi_wait_value=40),
    ):
        warm, cold = solver.solve(other, start=today), solver.solve(other)
        assert is_warm(warm) and not warm.history.equals(cold.history)
        assert solver.verify(other, warm)
        pd.testing.assert_frame_equal(warm.links, cold.links, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize(("trips", "warm"), [(1, True), (100, False)])
def test_a_closed_zone_bars_a_warm_start_only_if_its_rides_matter(trips, warm):
    today = solver.example("duopoly")
    suburb = today.demand.iloc[:1].assign(origin=4, destination=6, potential_trips=trips)
    today = today.with_tables(demand=pd.concat([today.demand, suburb]))
    policy = today.with_policy(ride_charge=1)
    found, cold = solver.solve(policy, start=today), solver.solve(policy)
    assert not is_plain(cold) and is_warm(found) == warm
    pd.testing.assert_frame_equal(found.firms, cold.firms, rtol=1e-6)


def test_another_city_is_no_start():
    today = solver.example("duopoly")
    others = [
        solver.example("monopoly"),
        today.with_tables(links=today.links.iloc[1:]),
        today.with_tables(demand=today.demand.iloc[:1]),
    ]
    for other in others:
        assert solver.solve(other, start=today).links.equals(solver.solve(other).links)
    with pytest.raises(solver.InputError, match=r"start.*must be a scenario"):
        solver.solve(today, start=solver.solve(today))
