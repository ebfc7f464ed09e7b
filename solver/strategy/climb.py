"""One player's local step: Newton's method on a quadratic fitted to its payoff."""

import itertools

import numpy as np

from solver.arrays import Floats
from solver.strategy.players import Player
from solver.strategy.points import FLEET, Explorer, Point

# Both are relative to a fleet, or to a flag-fall plus the fare that deters riders.
PROBE, LONGEST_STEP = 0.004, 0.35


def climb(explorer: Explorer, player: Player, start: Point) -> tuple[Point, float]:
    """A point no worse for the player, and the relative length of the step to it.

    Closed zones stay closed here, so that the payoff is smooth.
    """
    cells = player.cells(start.choice)
    if not cells:
        return start, 0.0
    # The slope's error is about this over PROBE, and the error in the step about the same.
    tolerance = max(1e-7 * player.sharpness(start), explorer.tolerance)
    rows, firms = np.array(cells).T
    here = start.choice[rows, firms]
    unit = np.where(rows == FLEET, here, here + explorer.fare_scale())
    highest = np.where(rows == FLEET, explorer.model.firms.fleet_cap[firms], np.inf)

    def at(step: Floats, *guides: Point, capped: bool = False) -> Point:
        choice = start.choice.copy()
        choice[rows, firms] = (
            np.clip(here + unit * step, 0, highest) if capped else here + unit * step
        )
        return explorer.near(start, choice, tolerance, False, guides)

    value, axes = player.payoff(start), PROBE * np.eye(len(cells))
    above = [at(axis) for axis in axes]
    below = [at(-axis, start, other) for axis, other in zip(axes, above, strict=True)]
    up, down = (
        np.array([player.payoff(point) for point in side]) - value for side in (above, below)
    )
    slope, bend = (up - down) / (2 * PROBE), np.diag(up + down) / PROBE**2
    for a, b in itertools.combinations(range(len(cells)), 2):
        both = player.payoff(at(axes[a] + axes[b])) - value
        bend[a, b] = bend[b, a] = (both - up[a] - up[b]) / PROBE**2
    low, high = -here / unit, (highest - here) / unit
    free = ~(((slope > 0) & (high <= 1e-12)) | ((slope < 0) & (low >= -1e-12)))
    step = np.zeros(len(cells))
    if free.any():
        step[free] = _ascent(slope[free], bend[np.ix_(free, free)])
    for _ in range(4):
        step = np.clip(step, low, high)
        length = float(np.abs(step).max())
        if length < 1e-6:
            break
        point = at(step, *[below[0], start, above[0]] * (length < 20 * PROBE), capped=True)
        if player.payoff(point) >= value - 10 * tolerance * max(player.stake(start), abs(value)):
            return point, length
        step = step / 3
    return start, 0.0


def _ascent(slope: Floats, bend: Floats) -> Floats:
    """Newton's step where the payoff is concave; elsewhere the longest step uphill."""
    curvature, directions = np.linalg.eigh(-bend)
    along = directions.T @ slope
    step = directions @ (along / np.maximum(curvature, np.abs(along) / LONGEST_STEP + 1e-300))
    return np.asarray(step / max(1.0, np.abs(step).max() / LONGEST_STEP))
