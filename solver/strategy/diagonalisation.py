"""The paper's upper level: best responses to the last round, averaged with weight 1 / round."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Floats
from solver.strategy.deviations import best_deviation
from solver.strategy.players import Player
from solver.strategy.points import FLEET, Explorer, Point

# Averaging with weight 1 / round hardly moves after this many.
MOST_ROUNDS = 60
# The paper's stopping rule: no choice moved by more than this share of itself.
SETTLED = 1e-3
# Payoffs from successive averages are noisy, so a parabola needs its points well apart.
WIDTH = 0.12
# A parabola whose top lies within this share of its width has bracketed the best response.
BRACKETED, MOST_PARABOLAS = 0.4, 8


def diagonalise(
    explorer: Explorer, players: list[Player], note: Callable[[Point], None], point: Point
) -> Point:
    responses = point.choice.copy()
    for player in players:
        own = list(player.firms)
        responses[:, own] = best_deviation(explorer, player, point, small=False).choice[:, own]
    for done in range(MOST_ROUNDS):
        for player in players:
            own, guess = list(player.firms), point.choice.copy()
            guess[:, own] = responses[:, own]
            responses[:, own] = _best_response(explorer, player, point, guess)[:, own]
        step = (responses - point.choice) / (done + 1)
        point = explorer.near(point, point.choice + step)
        note(point)
        if done and (np.abs(step) <= SETTLED * point.choice).all():
            break
    return point


def _best_response(explorer: Explorer, player: Player, start: Point, guess: Floats) -> Floats:
    """Successive parabolas along each of the player's choices in turn."""
    for _ in range(MOST_PARABOLAS):
        furthest = 0.0
        for cell in player.cells(guess):
            fleet = cell[0] == FLEET
            width = WIDTH * (guess[cell] + (0 if fleet else explorer.fare_scale()))
            values = []
            for offset in (-width, 0, width):
                choice = guess.copy()
                choice[cell] += offset
                values.append(player.payoff(explorer.near(start, choice)))
            slope, bend = (values[2] - values[0]) / 2, 2 * values[1] - values[0] - values[2]
            widths = slope / max(bend, abs(slope) / 2, 1e-300)
            cap = explorer.model.firms.fleet_cap[cell[1]] if fleet else np.inf
            moved = float(np.clip(guess[cell] + widths * width, 0, cap))
            furthest, guess[cell] = max(furthest, abs(moved - guess[cell]) / width), moved
        if furthest < BRACKETED:
            break
    return guess
