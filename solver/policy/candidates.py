"""What one candidate policy leads to, once the firms have answered it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver import threads
from solver.chunks import Pulse, chunk
from solver.market.accounts import welfare
from solver.market.fast import FastEquilibrium
from solver.market.model import build_model
from solver.scenario.scenario import Scenario
from solver.strategy import free_entry, nash
from solver.strategy.players import players_of
from solver.strategy.points import FLEET, Explorer, Point


@chunk
def policy_outcome(
    scenarios: Sequence[Scenario], argument: dict[str, Any], pulse: Pulse
) -> dict[str, Any]:
    """`argument` holds the policy, the regime (none for fixed fleets) and a first guess."""
    model = build_model(scenarios[0])
    model = replace(model, policy={**model.policy, **argument["policy"]})
    explorer = Explorer(model, FastEquilibrium, FastEquilibrium.default_tolerance, pulse, pulse)
    with threads.using(1):
        point = explorer.cold(np.array([argument["fleets"], model.firms.flag_fall]))
        if argument["regime"]:
            point = _answer(explorer, argument["regime"], point)
    accounts = welfare(point.state, point.takings)
    return {
        "fleets": point.choice[FLEET].tolist(),
        "profits": accounts.firms,
        "welfare": accounts.total,
        "revenue": accounts.authority,
        "served": np.flatnonzero(point.state.market.guess.served.any(axis=0)).tolist(),
        "converged": bool(point.state.converged),
    }


def _answer(explorer: Explorer, regime: str, start: Point) -> Point:
    """Climb from the first guess, and search in full only where a firm may enter or leave."""
    players = players_of(regime, start.choice.shape[1], False)
    if regime == "free-entry":
        return free_entry.break_even(explorer, players, lambda _: None, start)
    point = nash.settle(explorer, players, start, lambda _: None)
    marginal = regime != "welfare" and (point.takings.profit <= 0.02 * point.takings.revenue).any()
    if marginal or not point.choice[FLEET].all():
        return nash.find_nash(explorer, players, lambda _: None, point).point
    return explorer.cold(point.choice) if point.state.clearing.closed().any() else point
