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
from solver.slopes.adjoint import Adjoint, Slopes
from solver.slopes.aims import profit_aim, welfare_aim
from solver.slopes.routes import Detours
from solver.strategy.players import Game

# A chooser's condition is itself a slope. Its own slopes come from a fleet larger by this share,
# and both points must be solved far closer than that.
NUDGE, NUDGE_TOLERANCE = 1e-3, 1e-9


class Marginal(NamedTuple):
    """By link, in the model's order."""

    answered: Floats
    held: Floats
    # Where welfare has a corner, and so no one slope.
    corners: Flags
    residual: float


def welfare_slopes(state: Equilibrium, game: Game | None, pulse: Pulse) -> Marginal:
    # Where fleets are chosen for welfare, their answer neither adds to it nor takes from it.
    game = None if game and game.regime == "welfare" else game
    if game and game.choosers:
        state = state.at(state.model).solve(NUDGE_TOLERANCE, lambda _: pulse(), reopen=False)
    ways = Detours(state.traffic)
    here = Adjoint(state, ways)
    welfare = here.slopes(welfare_aim(state.model))
    rules = dict(_conditions(state, here, ways, game, pulse)) if game else {}
    residual = max(slopes.residual for slopes in (welfare, *rules.values()))
    corners = ways.corners(state.model.toll_shares / state.model.time_value)
    if not rules:
        return Marginal(welfare.toll, welfare.toll, corners, residual)
    free = list(rules)
    by_fleet = np.array([slopes.fleet[free] for slopes in rules.values()])
    by_toll = np.array([slopes.toll for slopes in rules.values()])
    weights = np.linalg.lstsq(by_fleet.T, welfare.fleet[free])[0]
    return Marginal(welfare.toll - weights @ by_toll, welfare.toll, corners, residual)


def _conditions(
    state: Equilibrium, here: Adjoint, ways: Detours, game: Game, pulse: Pulse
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
        now = here.slopes(profit_aim(model, player.firms, False))
        for firm in (firm for firm in player.firms if free[firm]):
            more = NUDGE * firms.fleet * (np.arange(len(free)) == firm)
            near = state.at(model.with_firms(firms.fleet + more, firms.flag_fall))
            near.solve(NUDGE_TOLERANCE, lambda _: pulse(), reopen=False)
            then = Adjoint(near, ways).slopes(profit_aim(near.model, player.firms, False))
            residual = max(now.residual, then.residual, *near.history[-1])
            yield firm, Slopes(then.toll - now.toll, then.fleet - now.fleet, residual)
