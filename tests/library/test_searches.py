"""The searches' short cuts, against the same searches without them and against single solves."""

import numpy as np
import pytest
from pytest import approx
from random_cities import random_scenario

import solver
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
    monkeypatch.setattr(nash, "leap", lambda *_: None)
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
