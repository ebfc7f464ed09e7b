"""Welfare's slope in each link's toll, once fleets have answered by their rules.

Each fleet that is free to move holds one condition R = 0: nothing is left over, or its chooser's
payoff is flat in it. With N the fleets and y the tolls,

    dW/dy = W_y - W_N (R_N)^-1 R_y
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats
from solver.chunks import Pulse
from solver.market.equilibrium import Equilibrium
from solver.market.model import Model
from solver.slopes.adjoint import Adjoint, Slopes
from solver.slopes.aims import Aim, other_traffic_aim, profit_aim, welfare_aim
from solver.slopes.routes import Ways
from solver.strategy.players import Game

# A chooser's condition is itself a slope. Its own slopes come from a fleet larger by this share,
# and both points must be solved far closer than that.
NUDGE, NUDGE_TOLERANCE = 1e-3, 1e-9


class Marginal(NamedTuple):
    """By link, in the model's order."""

    answered: Floats
    held: Floats
    # The worth of the time that traffic outside the model saves, once fleets have answered.
    other_traffic: Floats
    # Where welfare has a corner, and so no one slope.
    corners: Flags
    residual: float


def welfare_slopes(state: Equilibrium, game: Game | None, pulse: Pulse) -> Marginal:
    if game and game.choosers:
        state = state.at(state.model).solve(NUDGE_TOLERANCE, lambda _: pulse(), reopen=False)
    model, ways = state.model, Ways(state.traffic)
    here = Adjoint(state, ways)
    welfare, others = here.slopes(welfare_aim(model)), here.slopes(other_traffic_aim(model))
    rules = dict(_conditions(state, here, ways, game, pulse)) if game else {}
    free = list(rules)
    by_fleet = np.reshape([slopes.fleet[free] for slopes in rules.values()], (len(free),) * 2)
    by_toll = np.reshape([slopes.toll for slopes in rules.values()], (-1, len(model.toll)))
    fleets = -np.linalg.pinv(by_fleet) @ by_toll
    return Marginal(
        answered=welfare.toll + welfare.fleet[free] @ fleets,
        held=welfare.toll,
        other_traffic=others.toll + others.fleet[free] @ fleets,
        corners=ways.corners(model.toll_shares / model.time_value),
        residual=float(np.max([slopes.residual for slopes in (welfare, others, *rules.values())])),
    )


def _conditions(
    state: Equilibrium, here: Adjoint, ways: Ways, game: Game, pulse: Pulse
) -> Iterator[tuple[int, Slopes]]:
    """Each free firm, and the slopes of its condition."""
    model, firms = state.model, state.model.firms
    free = (firms.fleet > 0) & (firms.fleet < firms.fleet_cap * (1 - 1e-9))
    for player in game.entrants:
        if free[player.firms[0]]:
            pulse()
            yield (
                player.firms[0],
                here.slopes(profit_aim(model, player.firms, game.regime == "nash")),
            )
    for player in game.choosers:

        def payoff(model: Model, own: tuple[int, ...] = player.firms) -> Aim:
            return welfare_aim(model) if game.regime == "welfare" else profit_aim(model, own, False)

        now = here.slopes(payoff(model))
        for firm in (firm for firm in player.firms if free[firm]):
            more = NUDGE * firms.fleet * (np.arange(len(free)) == firm)
            near = state.at(model.with_firms(firms.fleet + more, firms.flag_fall))
            near.solve(NUDGE_TOLERANCE, lambda _: pulse(), reopen=False)
            then = Adjoint(near, ways).slopes(payoff(near.model))
            residual = max(now.residual, then.residual, *near.history[-1])
            yield firm, Slopes(then.toll - now.toll, then.fleet - now.fleet, residual)
