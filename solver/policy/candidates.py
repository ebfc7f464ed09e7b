"""What one candidate policy leads to, once the firms have answered it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solver import threads
from solver.chunks import Pulse, chunk
from solver.market.accounts import welfare
from solver.market.fast import FastEquilibrium
from solver.market.model import build_model
from solver.scenario.scenario import Scenario
from solver.strategy.game import answer_nearby
from solver.strategy.players import game_of
from solver.strategy.points import FLEET, Explorer


@chunk
def policy_outcome(
    scenarios: Sequence[Scenario], argument: dict[str, Any], pulse: Pulse
) -> dict[str, Any]:
    """`argument` holds the policy, the regime (none for fixed fleets) and a first guess."""
    model = build_model(scenarios[0]).with_instruments(argument["policy"])
    choice = np.array([argument["fleets"], model.firms.flag_fall])
    model = model.with_firms(*choice)
    explorer = Explorer(model, FastEquilibrium, FastEquilibrium.default_tolerance, pulse, pulse)
    with threads.using(1):
        if argument["regime"]:
            point = answer_nearby(explorer, game_of(argument["regime"], model, False))
        else:
            point = explorer.cold(choice)
    accounts = welfare(point.state, point.takings)
    return {
        "fleets": point.choice[FLEET].tolist(),
        "profits": accounts.firms,
        "welfare": accounts.total,
        "revenue": accounts.authority,
        "served": np.flatnonzero(point.state.market.guess.served.any(axis=0)).tolist(),
        "converged": bool(point.state.converged),
    }
