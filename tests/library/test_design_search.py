"""The design's search on made-up goals, whose peaks are known, and its predicted starts."""

import numpy as np
import pytest
from pytest import approx

import solver
from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.model.model import build_model
from solver.policy.search import outcomes
from solver.policy.search.brief import Brief
from solver.policy.search.guides import Guides
from solver.policy.search.stages import Search

MONOPOLY = solver.example("monopoly")
LEVERS = ("car_toll_share", "occupied_toll_share", "vacant_toll_share")
LEVEL = 1e6


@pytest.fixture
def searched(monkeypatch):
    """The best policy for a goal, what it gains, and how many policies were tried."""

    def search(goal, count, min_revenue=None):
        def outcome(policy):
            point = np.array(list(policy.values()))
            known = {"welfare": LEVEL + goal(point), "revenue": 100 * point[0], "tolerance": 0}
            known |= dict.fromkeys(("fleets", "flag_falls", "profits"), (1.0,))
            known |= dict.fromkeys(("converged", "plain", "cold", "as_cold"), True)
            return known | {"groups": {}, "served": []}

        monkeypatch.setattr(
            outcomes, "policy_outcome", lambda _, walk, __: list(map(outcome, walk["policies"]))
        )
        bounds = dict.fromkeys(LEVERS[:count], (0.0, 1.0))
        brief = Brief("welfare", bounds, None, False, min_revenue, None)
        today = outcome(dict.fromkeys(bounds, 1.0))
        own = Search(MONOPOLY, brief, "nash", [[1.0]], today, lambda: None)
        best = own.run()
        return best, own.goal(best) - LEVEL, len(own.outcomes)

    return search


def hill(point, top=(0.3, 0.4, 0.7)):
    """Tilted, and a little steeper on one side, as real ones are. Its height is 0."""
    x, y, z = point - top
    return -9000 * x**2 - 4000 * y**2 - 5000 * z**2 - 3000 * x * y + 2000 * x * z + 800 * x**3


def test_a_smooth_hill_is_climbed_in_few_more_policies_than_its_scans(searched):
    best, gain, tried = searched(hill, 3)
    assert best == approx((0.3, 0.4, 0.7), abs=0.01) and gain > -0.5
    assert tried <= 3 * 9 + 30


def test_a_hill_whose_top_is_out_of_bounds_is_climbed_to_the_bound(searched):
    best, _, _ = searched(lambda point: hill(point, (0.3, 0.4, 1.2)), 3)
    # Where the slopes in x and y vanish at z = 1.
    assert best == approx((0.3 - 0.0236, 0.4 + 0.0088, 1), abs=0.005)


def test_the_scans_through_the_top_find_a_peak_that_the_scattered_policies_miss(searched):
    def two_peaks(point):
        return hill(point) + 4000 * max(1 - np.linalg.norm(point - (0.3, 0.4, 0.13)) / 0.06, 0)

    best, gain, _ = searched(two_peaks, 3)
    assert best == approx((0.3, 0.4, 0.13), abs=0.005) and gain > 2200


def test_a_ridge_too_low_to_show_from_afar_is_still_followed(searched):
    def ridged(point):
        x, y, _ = point - (0.3, 0.4, 0.7)
        return hill(point) + 100 * (x - y) - 200 * abs(x - y)

    assert searched(ridged, 3)[1] > -3


def test_a_condition_that_cuts_off_the_top_is_kept(searched):
    best, _, _ = searched(hill, 3, min_revenue=32)
    assert best[0] >= 0.32 and best == approx((0.32, 0.3925, 0.704), abs=0.01)


@pytest.mark.parametrize(
    ("goal", "top"),
    [
        (lambda x: -2e4 * (x - 0.43) ** 2, 0.43),
        (lambda x: -2e4 * (x - 0.02) ** 2, 0.02),
        (lambda x: 5e3 * x - 4e3 * (x > 0.61), 0.61),
        # A sharp peak beside a smooth one, on which a scanned policy falls.
        (lambda x: max(-2e5 * (x - 0.25) ** 2, 300 - 3e4 * abs(x - 0.228)), 0.228),
    ],
)
def test_one_instrument_finds_a_smooth_peak_a_sharp_one_and_a_cliff(searched, goal, top):
    assert searched(lambda point: goal(point[0]), 1)[1] > goal(top) - 5


def test_a_predicted_start_is_nearer_and_leads_to_the_same_equilibrium():
    model = build_model(MONOPOLY)

    def at(place):
        return model.with_instruments({"toll_scale": 3 * place[0], "ride_charge": 10 * place[1]})

    places = np.array([(0.5, 0.1), (0.55, 0.1), (0.5, 0.15), (0.45, 0.05), (0.55, 0.2)])
    states = [FastEquilibrium(at(place)).solve(1e-8) for place in places]
    guides, wanted = Guides(places[0], states[0]), np.array([0.52, 0.22])
    for place, state in zip(places[1:], states[1:], strict=True):
        guides.add(place, state)
    predicted = guides.start(wanted, at(wanted)).solve(1e-8)
    plain, cold = states[-1].at(at(wanted)).solve(1e-8), FastEquilibrium(at(wanted)).solve(1e-8)
    assert max(predicted.history[0]) < max(plain.history[0]) / 5
    assert predicted.traffic.flow == approx(cold.traffic.flow, rel=1e-5, abs=1e-3)
    assert (predicted.model.firms.fleet == model.firms.fleet).all()
