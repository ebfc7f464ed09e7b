"""What candidate policies lead to, once the firms have answered them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solver import threads
from solver.chunks import Pulse, chunk
from solver.market.accounts import bus_riders, surplus, welfare
from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model, build_model
from solver.market.start import is_plain, kept
from solver.policy.search.guides import Guides
from solver.scenario.scenario import Scenario
from solver.strategy.game import answer_nearby
from solver.strategy.optimize import optimized
from solver.strategy.players import game_of
from solver.strategy.points import FLAG_FALL, FLEET, Explorer, Point

# Tolerances: enough to rank a scan, enough to place a peak, and enough to judge a condition.
ROUGH, CLOSE, EXACT = 1e-4, 1e-5, 1e-8
# The slope of a profit needs every digit, or this many where a scan is only to be ranked.
ROUGH_SLOPES = 1e-6
# What is left of an anchor's own error is then less than that of the closest warm candidate.
ANCHOR_TOLERANCE = 1e-5
Outcome = dict[str, Any]


@chunk
def policy_outcome(
    scenarios: Sequence[Scenario], walk: dict[str, Any], pulse: Pulse
) -> list[Outcome]:
    """`walk` holds a period, policies and regime (none for fixed fleets), fleets and a tolerance.

    With `fares`, the firms choose their flag-falls too. Its `anchor`, if any, is a policy from
    whose equilibrium at those fleets to start; each policy then also starts from those before it,
    and `ranges` says what is far in each instrument. The anchor is itself started from the firms'
    answer to today's policy under the regime `root`, if any. Any process can solve those for
    itself, so the answer still depends on the argument alone.
    """
    with threads.using(1):
        if walk["anchor"] is None:
            city = _city(scenarios[0], walk["period"])
            return [_cold(city, policy, walk, pulse) for policy in walk["policies"]]
        anchor = _anchor(
            scenarios[0], walk["period"], walk["anchor"], walk["fleets"], walk["root"], pulse
        )
        return _walked(scenarios[0], anchor, walk, pulse)


def _walked(
    scenario: Scenario, anchor: Equilibrium, walk: dict[str, Any], pulse: Pulse
) -> list[Outcome]:
    """The policies are solved in the order of a short tour, and returned in their own."""
    levers, policies, found = anchor.model.charges.levers, walk["policies"], {}
    here, *places = (
        np.array([own[name] / span for name, span in walk["ranges"].items()])
        for own in (levers, *policies)
    )
    guides, left = Guides(here, anchor), dict(enumerate(places))
    while left:
        step = min(left, key=lambda own: float(np.linalg.norm(left[own] - here)))
        here = left.pop(step)
        start = guides.start(here, anchor.model.with_instruments(policies[step]))
        point = _answer(start.model, start.at, walk, pulse)
        guides.add(here, point.state)
        if point.state.converged:
            found[step] = outcome_at(point, walk["tolerance"], False)
        else:
            found[step] = _cold(_city(scenario, walk["period"]), policies[step], walk, pulse)
    return [found[step] for step in range(len(policies))]


def outcome_at(point: Point, tolerance: float, cold: bool) -> Outcome:
    """`groups` holds each one's surplus and trips. Trips with no group are under a blank name."""
    state, accounts = point.state, welfare(point.state, point.takings)
    classes, served = state.model.classes, np.flatnonzero(state.market.guess.served.any(axis=0))
    trips = classes.by_choice(state.traffic.demand.sum(axis=(1, 2))).sum(axis=0)
    figures = np.array([surplus(state), trips + bus_riders(state).sum(axis=(1, 2))])
    names = [segment.group or "" for segment in classes.segments]
    return {
        "fleets": point.choice[FLEET].tolist(),
        "flag_falls": point.choice[FLAG_FALL].tolist(),
        "profits": accounts.firms,
        "welfare": accounts.social,
        "revenue": accounts.authority,
        "groups": {name: (figures @ [own == name for own in names]).tolist() for name in names},
        "served": state.model.places.zone_ids[served].tolist(),
        "converged": bool(state.converged),
        "tolerance": tolerance if tolerance >= ROUGH else min(state.tolerance, tolerance),
        "cold": cold,
        "plain": (plain := bool(is_plain(state))),
        "as_cold": cold or plain,
    }


def _city(scenario: Scenario, period: str | None) -> Model:
    return build_model(scenario.period(period) if period else scenario)


def _anchor(
    scenario: Scenario,
    period: str | None,
    policy: dict[str, float],
    fleets: list[float],
    root: str | None,
    pulse: Pulse,
) -> Equilibrium:
    key = repr((scenario._digest, period, policy, fleets, root))
    if known := kept.find(key, ANCHOR_TOLERANCE):
        return known
    first = _root(scenario, period, root, pulse) if root else None
    if first and is_plain(first):
        if not policy and first.model.firms.fleet.tolist() == fleets:
            return first
        warm = first.at(_at(first.model, policy, fleets))
        if is_plain(warm.solve(ANCHOR_TOLERANCE, lambda _: pulse())):
            return kept.keep(key, ANCHOR_TOLERANCE, warm)
    model = _at(_city(scenario, period), policy, fleets)
    return kept.solve(key, ANCHOR_TOLERANCE, model, lambda _: pulse())


def keep_root(
    scenario: Scenario, period: str | None, regime: str, state: Equilibrium
) -> Equilibrium:
    """`state` must be the one behind `optimize`, so that every process has the same."""
    return kept.keep((scenario._digest, period, regime), EXACT, state)


def _root(scenario: Scenario, period: str | None, regime: str, pulse: Pulse) -> Equilibrium:
    if known := kept.find((scenario._digest, period, regime), EXACT):
        return known
    hour = scenario.period(period) if period else scenario
    point = optimized(hour, regime, progress=lambda _: pulse())[1]
    return keep_root(scenario, period, regime, point.state)


def _at(model: Model, policy: dict[str, float], fleets: list[float]) -> Model:
    model = model.with_instruments(policy)
    return model.with_firms(np.array(fleets, float), model.firms.flag_fall)


def _cold(city: Model, policy: dict[str, float], walk: dict[str, Any], pulse: Pulse) -> Outcome:
    point = _answer(_at(city, policy, walk["fleets"]), FastEquilibrium, walk, pulse)
    return outcome_at(point, walk["tolerance"], True)


def _answer(
    model: Model, begin: Callable[[Model], Equilibrium], walk: dict[str, Any], pulse: Pulse
) -> Point:
    regime, fares, tolerance = walk["regime"], walk["fares"], walk["tolerance"]
    game = game_of(regime, model, fares) if regime else None
    rough = tolerance >= ROUGH
    if game and game.choosers:
        tolerance = ROUGH_SLOPES if rough else FastEquilibrium.default_tolerance
    explorer = Explorer(model, begin, tolerance, pulse, pulse)
    if game is None:
        return explorer.cold(np.array([model.firms.fleet, model.firms.flag_fall]))
    return answer_nearby(explorer, game, begin is FastEquilibrium, rough)
