"""The parts that clear the market and speed up its rounds, each against plain algebra."""

import numpy as np
import pytest
from random_cities import random_scenario
from scipy.special import logsumexp, softmax

import solver
from benchmarks.workloads import with_additions
from solver.market.clearing import newton
from solver.market.clearing.vacant import AllMoves, at_sources, move_cabs, sources
from solver.market.equilibrium.anderson import Anderson
from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.model.model import build_model
from solver.market.model.parts import Travelled
from solver.market.warm_up import warm_up
from solver.strategy import prediction


@pytest.fixture(autouse=True, scope="module")
def _compiled():
    warm_up()


def test_vacant_moves_follow_the_logit_even_to_a_zone_too_remote_for_floats():
    rng, zones = np.random.default_rng(0), 40
    riders, hours, least = rng.uniform(0.1, 1, (3, 1, zones, zones))
    pull, served = rng.normal(-3, 2, zones), np.arange(zones) != 5
    least[0, :, 7] += 400
    riders[0, ~served] = 0
    moves, flows = AllMoves.none(1, zones).of(0), np.empty((zones, zones))
    move_cabs(np.array([0]), riders, hours, least[0], hours[0], 3.0, pull, served, moves, flows)

    utility = (pull - 3 * least[0])[:, served]
    log_flows = np.log(riders[0].sum(axis=0))[:, None] + utility - logsumexp(utility, 1)[:, None]
    assert flows[:, served] == pytest.approx(np.exp(log_flows), rel=1e-12)
    assert moves.log_arrivals[served] == pytest.approx(logsumexp(log_flows, axis=0), rel=1e-12)
    assert moves.log_arrivals[7] < -1000
    shares, means, values = np.empty((zones, zones - 1)), np.empty(zones), rng.normal(size=zones)
    sources(moves, np.flatnonzero(served), shares)
    at_sources(moves, served, values, means)
    assert shares == pytest.approx(softmax(log_flows, axis=0), rel=1e-9)
    assert means[served] == pytest.approx(values @ softmax(log_flows, axis=0), rel=1e-9)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 7, 11])
def test_a_newton_step_squares_the_error(seed):
    state = FastEquilibrium(build_model(random_scenario(seed))).solve(1e-10)
    market, rng = state.market, np.random.default_rng(seed)
    guess = market.guess
    assert state.clearing.any_closed() == state.clearing.closed().any()
    cabs, pull = 1e-5 * rng.normal(size=(2, *guess.pull.shape))
    market.guess = guess._replace(log_cabs=guess.log_cabs + cabs, pull=guess.pull + pull)
    market.evaluate()
    before = market.error
    step = newton.newton_step(market.errors, newton.linearise(market))
    market.guess = newton.moved(market.guess, step, 1.0)
    market.evaluate()
    assert market.error < 1e-3 * before


def test_thin_fleets_with_hundreds_of_zones_near_closing_still_clear(city):
    """A zone just short of a root can pass for served while the market is cleared only roughly."""
    scenario = with_additions(city("Chicago-Sketch", 2, 0.15))
    result = solver.solve(scenario)
    assert result.converged and solver.verify(scenario, result)


def test_columns_held_short_give_the_choices_that_whole_ones_give():
    model = build_model(solver.example("city"))
    market = FastEquilibrium(model).solve(0.1).market
    short, pairs = model.travelled, model.net_pairs
    whole = pairs._make(part[..., pairs.potential > 0].copy() for part in pairs)
    assert any(own.shape != full.shape for own, full in zip(short.pairs, whole, strict=True))
    twin = market.copy()
    twin.model = model.with_firms(model.firms.fleet, model.firms.flag_fall)
    vars(twin.model)["travelled"] = Travelled(short.first, short.destination, whole)
    market.choose()
    twin.choose()
    for mine, theirs in zip(market.choices, twin.choices, strict=True):
        np.testing.assert_array_equal(mine, theirs)


def test_anderson_solves_what_plain_steps_crawl_towards_and_a_neighbour_gains_from_it():
    slopes = np.resize([0.95, 0.5, -0.5], 5000)

    def rounds(anderson, answer):
        now = np.full(len(slopes), 10.0)
        for count in range(100):
            if np.abs(now - answer).max() < 1e-4:
                return count
            now = anderson.propose(now, answer + slopes * (now - answer), 0.7)
        return 100

    # Plain steps would take 250.
    anderson = Anderson(len(slopes))
    first = rounds(anderson, 11.0)
    assert first < 15
    assert rounds(anderson.for_neighbour(), 10.5) < first


def test_a_predicted_start_is_nearer_than_its_neighbour_and_ends_at_the_same_answer():
    model = build_model(solver.example("duopoly"))
    known = [1400.0, 1365.0, 1330.0]
    *models, last = (
        model.with_firms(np.array([fleet, 600.0]), model.firms.flag_fall)
        for fleet in [*known, 1295.0]
    )
    states = [FastEquilibrium(own).solve(1e-8) for own in models]
    plain, predicted = states[-1].at(last), states[-1].at(last)
    positions = [prediction.position(state) for state in states]
    prediction.start_from(predicted, prediction.on_curve(positions, known, 1295.0))
    assert max(predicted.solve(1e-8).history[0]) < 0.05 * max(plain.solve(1e-8).history[0])
    assert predicted.traffic.demand == pytest.approx(plain.traffic.demand, abs=1e-4)
