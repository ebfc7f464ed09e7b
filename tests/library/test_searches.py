"""The searches' short cuts, against the same searches without them and against single solves."""

import itertools

import numpy as np
import pytest
from pytest import approx
from random_cities import random_market, random_scenario

import solver
from solver.market.start import Kept
from solver.policy.search import candidates, outcomes
from solver.policy.search.candidates import policy_outcome
from solver.strategy import deviations, nash


def with_open_roads(scenario):
    """Where fleets hardly move the roads, the searches trust frozen costs."""
    return scenario.with_tables(links=scenario.links.eval("capacity_vph = 6 * capacity_vph"))


OPEN = {
    "duopoly": lambda: solver.example("duopoly"),
    "capped": lambda: solver.example("duopoly").with_firm("Normal", fleet_cap=400),
    "seed 24": lambda: random_scenario(24),
}


@pytest.mark.parametrize(
    ("name", "vary"), [*((name, "fleet") for name in OPEN), ("duopoly", "fleet,flag_fall")]
)
def test_frozen_costs_lead_to_the_same_choice_in_fewer_solves(name, vary, monkeypatch):
    scenario = with_open_roads(OPEN[name]())
    quick = solver.optimize(scenario, vary=vary)
    monkeypatch.setattr(nash, "joint_step", lambda *_: None)
    monkeypatch.setattr(deviations, "DOUBT", np.inf)
    slow = solver.optimize(scenario, vary=vary)
    assert quick.converged and solver.verify(scenario, quick)
    for column in ("fleet", "flag_fall"):
        assert quick.firms[column].tolist() == approx(slow.firms[column].tolist(), rel=3e-4)
    assert quick.search["solves"] < slow.search["solves"]


@pytest.mark.parametrize("factor", [0.5, 0.97, 1.03, 2])
def test_the_check_at_frozen_costs_still_finds_a_gain(factor, monkeypatch):
    scenario = with_open_roads(solver.example("duopoly"))
    best = solver.optimize(scenario)
    off = best.applied_to(scenario).with_firm("Normal", fleet=factor * best.firms["fleet"][0])
    monkeypatch.setattr(nash, "MOST_ROUNDS", 0)
    monkeypatch.setattr(nash, "MOST_CHECKS", 1)
    screened = solver.optimize(off)
    monkeypatch.setattr(deviations, "DOUBT", np.inf)
    assert not screened.converged
    gain = solver.optimize(off).search["largest_gain"]
    assert screened.search["largest_gain"] == approx(gain, rel=1e-3)


# In 18 a warm start keeps a zone that a cold one closes. In 49 fleets tie on parallel links.
@pytest.mark.parametrize("seed", [3, 18, 24, 49])
def test_every_point_of_a_sweep_is_what_solve_gives_where_zones_close(seed):
    scenario = (random_market if seed % 2 else random_scenario)(seed)
    fleets = scenario.firms["fleet"][0] * np.geomspace(0.15, 4, 10)
    grid = solver.sweep(scenario, {"fleet:Firm 1": fleets, "toll_scale": [3]})
    closures = set()
    for row in grid.to_dict("records"):
        point = scenario.with_firm("Firm 1", fleet=row["fleet:Firm 1"]).with_policy(toll_scale=3)
        alone = solver.solve(point)
        closures.add(int((~alone.zones.filter(regex="^served:")).sum().sum()))
        assert not row["provisional"] or alone.zones.filter(regex="^served:").all(axis=None)
        for firm in alone.firms.to_dict("records"):
            for figure in ("profit", "revenue"):
                swept = row[f"{figure}:{firm['name']}"]
                assert swept == approx(firm[figure], abs=1e-4 * max(firm["revenue"], 1))
    assert len(closures) > 1 or seed == 49


def test_a_point_of_a_sweep_that_is_not_provisional_is_exactly_the_cold_one():
    scenario = solver.example("monopoly")
    name = scenario.firms["name"][0]
    grid = solver.sweep(scenario, {f"fleet:{name}": [600, 700, 800], "toll_scale": [1]})
    assert grid["provisional"].tolist() == [False, True, False]
    alone = solver.solve(scenario.with_firm(name, fleet=600).with_policy(toll_scale=1), tol=1e-5)
    assert grid[f"profit:{name}"][0] == alone.firms["profit"][0]


@pytest.fixture(scope="module")
def market():
    """Drivers enter, zones close, and there are charges to design."""
    return random_market(24).with_parameters(elasticity=0.03)


def test_a_design_is_as_good_as_a_grid_of_cold_answers(market):
    result = solver.design(market, vary="toll_scale,ride_charge", goal="revenue")
    assert result.converged and solver.verify(market, result)
    assert result.candidates["along"].value_counts()[["toll_scale", "ride_charge"]].min() >= 8
    again = solver.solve(result.applied_to(market))
    assert again.welfare["authority"] == approx(result.welfare["authority"], rel=1e-6)
    for scale, charge in itertools.product((0.7, 1.9, 2.9), (1, 6, 9.5)):
        other = solver.optimize(market.with_policy(toll_scale=scale, ride_charge=charge))
        assert other.welfare["authority"] <= result.welfare["authority"]


def test_a_candidate_does_not_depend_on_what_was_solved_before(market, monkeypatch):
    fleets = market.firms["fleet"].tolist()

    def outcome(scale, anchor):
        walk = {"period": None, "regime": "nash", "fares": False, "tolerance": 1e-5}
        walk |= {"fleets": fleets, "root": "nash", "anchor": {"toll_scale": anchor}}
        walk |= {
            "policies": [{"toll_scale": scale}, {"toll_scale": 2}],
            "ranges": {"toll_scale": 3},
        }
        return policy_outcome([market], walk, lambda: 0)[0]

    first = outcome(1.5, 1)
    assert outcome(2.5, 1) != first and outcome(1.5, 1) == first
    assert outcome(1.5, 2)["welfare"] == approx(first["welfare"], rel=1e-4)
    monkeypatch.setattr(candidates, "kept", Kept())
    assert outcome(1.5, 1) == first


def test_a_design_that_warm_starts_mislead_is_searched_again_cold(monkeypatch):
    def flattering(scenarios, walk, pulse):
        found = policy_outcome(scenarios, walk, pulse)
        for policy, outcome in zip(walk["policies"], found, strict=True):
            if walk["anchor"] is not None and policy:
                outcome["welfare"] += 1e5 * policy["toll_scale"]
                outcome["as_cold"] = False
        return found

    scenario = solver.example("monopoly").with_firm("Normal", fleet_rule="fixed")
    right = solver.design(scenario)
    monkeypatch.setattr(outcomes, "policy_outcome", flattering)
    assert solver.design(scenario).welfare["total"] == approx(right.welfare["total"], rel=1e-5)


def test_the_profit_condition_is_idle_where_entry_leaves_nothing():
    scenario = solver.example("monopoly").with_firm("Normal", fleet_rule="entry")
    result = solver.design(scenario, max_profit_fall=0)
    assert result.converged and result.candidates["allowed"].all()
