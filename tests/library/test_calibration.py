import pytest
from pytest import approx
from support import solved

import solver

TODAY = {"taxi_share": 0.04, "bus_share": 0.11, "wait_min": 6}


def assert_reproduces(fit, given, taxi_share, bus_share, wait_min):
    result = solved(fit.scenario)
    demand, zones, names = result.demand, result.zones, result.firms["name"]
    between = given.demand["origin"] != given.demand["destination"]
    assert demand["car"][between].tolist() == approx(
        given.demand["potential_trips"][between].tolist(), rel=1e-3
    )
    rides = demand.filter(regex="^taxi:").to_numpy().sum()
    assert [rides, demand["bus"].sum()] == approx(
        [taxi_share * demand["trips"].sum(), bus_share * demand["trips"].sum()], rel=1e-3
    )
    assert sum(
        (zones[f"pickups:{n}"] * zones[f"wait_h:{n}"]).sum() for n in names
    ) / rides == approx(wait_min / 60, rel=1e-3)
    assert fit.converged and fit.warnings == []


@pytest.mark.parametrize(
    ("name", "length"), [("Anaheim", "ft"), ("SiouxFalls", "km"), ("Winnipeg", "km")]
)
def test_a_public_network_is_calibrated_from_its_files(data, name, length):
    scenario = solver.read(data / "tntp" / name, time_unit="min", length_unit=length)
    fit = solver.calibrate(scenario, **TODAY)
    assert_reproduces(fit, scenario, **TODAY)
    assert (fit.result.firms["occupied_h"] / fit.result.firms["fleet"])[0] == approx(0.5, abs=0.02)
    assert any("City Cabs" in line for line in fit.assumed)


@pytest.mark.parametrize("bus_share", [0, 0.2])
def test_given_firms_keep_their_fleets(bus_share):
    today, scenario = {**TODAY, "bus_share": bus_share}, solver.example("city")
    fit = solver.calibrate(scenario, **today)
    assert_reproduces(fit, scenario, **today)
    assert fit.scenario.firms.equals(scenario.firms)


def test_a_fleet_that_is_too_small_is_explained():
    with pytest.raises(
        solver.InputError, match=r"Amber's fleet of \d+ is too small: these rides take"
    ):
        solver.calibrate(solver.example("city"), **TODAY, fleet=100)


def test_an_unstable_base_year_is_warned_of():
    fit = solver.calibrate(solver.example("city"), **{**TODAY, "wait_min": 60})
    assert not fit.converged and "not a stable equilibrium" in fit.warnings[0]


def test_percentages_are_not_mistaken_for_shares():
    with pytest.raises(solver.InputError, match=r"5% is 0\.05"):
        solver.calibrate(solver.example("city"), taxi_share=5, bus_share=0.1, wait_min=5)


def test_the_made_up_city_is_as_described():
    scenario = solver.example("city")
    assert "made-up" in scenario.name and len(scenario.firms) == 2
    assert scenario.demand["origin"].nunique() == 60 and 850 < len(scenario.links) < 1200
    assert 10 < (scenario.links["toll"] > 0).sum() < 40
