"""A choice from which no player gains by changing alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.strategy.climb import climb, slope_tolerance
from solver.strategy.deviations import ALLOWED_GAIN, best_deviation
from solver.strategy.players import Player
from solver.strategy.points import Explorer, Point
from solver.strategy.simultaneous import joint_step

# Rounds shrink a hundredfold or so, so after a step this short the next would not show.
SETTLED = 1e-3
# After one this short, it would move the fleets by a few parts in a thousand at most.
ROUGHLY_SETTLED = 0.02
# A joint step is Newton's, so the next after one this short would be under 1e-4.
LAST_JOINT_STEP = 7e-3
# Joint steps that shrink less than this have met a kink, which climbing handles better.
SHRINKING = 0.5
# Steps keep closed zones closed. After one this long, some may hold again.
REOPENING_STEP = 0.01
# A search that has not ended after this many is cycling.
MOST_ROUNDS, MOST_CHECKS = 25, 8


class Check(NamedTuple):
    """The point as a cold solve gives it, and each player's best deviation from it."""

    point: Point
    deviations: list[Point]
    gains: list[float]
    worst: float


def find_nash(
    explorer: Explorer,
    players: list[Player],
    note: Callable[[Point], None],
    point: Point,
    others: Callable[[Point], Point] | None = None,
) -> Check:
    """The best checked point, searching from this one.

    `note` hears of every round. `others` lets the firms that are not players answer.
    """
    # A firm that already pays its way is near enough to climb; the check will look further afield.
    lost = [player for player in players if (point.takings.profit[list(player.firms)] <= 0).any()]
    for player in lost:
        point = explorer.near(point, best_deviation(explorer, player, point, small=False).choice)
    if lost:
        note(point)
    best = None
    for attempt in range(MOST_CHECKS):
        # Where the top is a jump, climbing only leads off it: then take deviations as they are.
        if attempt < 2 or attempt % 3 == 0:
            point = settle(explorer, players, point, note, others, cold=True)
        found = check(explorer, players, point)
        best = found if best is None or found.worst < best.worst else best
        if found.worst <= ALLOWED_GAIN:
            break
        shares = [g / p.stake(found.point) for g, p in zip(found.gains, players, strict=True)]
        point = explorer.as_cold(found.deviations[shares.index(max(shares))])
        point = others(point) if others else point
        note(point)
    assert best is not None
    return best


def check(explorer: Explorer, players: list[Player], near: Point) -> Check:
    point = explorer.as_cold(near)
    deviations, gains, worst = [], [], 0.0
    for player in players:
        other = best_deviation(explorer, player, point)
        if player.payoff(other) - player.payoff(point) > ALLOWED_GAIN * player.stake(point):
            # A warm start may keep zones that a cold one would not. Only the cold answer counts.
            other = explorer.cold(other.choice)
        deviations.append(other)
        gains.append(max(player.payoff(other) - player.payoff(point), 0.0))
        worst = max(worst, gains[-1] / player.stake(point))
    return Check(point, deviations, gains, worst)


def settle(
    explorer: Explorer,
    players: list[Player],
    point: Point,
    note: Callable[[Point], None],
    others: Callable[[Point], Point] | None,
    cold: bool = False,
    rough: bool = False,
) -> Point:
    """Move all players at once while frozen road costs are a good guide, or else each in turn.

    With `cold`, the caller will solve the answer cold, so a last step may as well do that.
    With `rough`, the answer need only rank a policy among others that differ widely.
    """
    reach = np.inf
    for _ in range(MOST_ROUNDS):
        step = joint_step(explorer, players, point) if reach else None
        if step and step[1] < reach:
            choice, length = step
            reach, longest = SHRINKING * length, length if length > LAST_JOINT_STEP else 0.0
            if cold and not (longest or others):
                point = explorer.cold(choice)
            else:
                point = explorer.near(
                    point, choice, slope_tolerance(explorer, players, point), False
                )
        else:
            reach = longest = 0.0
            for player in players:
                point, length = climb(explorer, player, point)
                longest = max(longest, length)
        before, point = point, others(point) if others else point
        longest = max(longest, (abs(point.fleet - before.fleet) / (before.fleet + 1)).max())
        note(point)
        if longest < (ROUGHLY_SETTLED if rough else SETTLED):
            break
        if point.state.clearing.closed().any() and longest > REOPENING_STEP:
            point = explorer.near(point, point.choice)
    return point
