"""Who chooses what, and for what."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.strategy.points import FLAG_FALL, FLEET, Point


@dataclass(frozen=True)
class Player:
    firms: tuple[int, ...]
    sets_fares: bool
    payoff: Callable[[Point], float]

    def cells(self, choice: Floats) -> list[tuple[int, int]]:
        """The entries of a choice that this player can adjust a little: those of active firms."""
        rows = (FLEET, FLAG_FALL) if self.sets_fares else (FLEET,)
        return [(row, firm) for firm in self.firms if choice[FLEET, firm] > 0 for row in rows]

    def stake(self, point: Point) -> float:
        """The scale against which a gain is judged: the player's revenue."""
        return max(float(np.sum(point.takings.revenue[list(self.firms)])), 1.0)


def rivals(count: int, sets_fares: bool) -> list[Player]:
    """Each firm for its own profit."""

    def profit_of(firm: int) -> Callable[[Point], float]:
        return lambda point: float(point.takings.profit[firm])

    return [Player((firm,), sets_fares, profit_of(firm)) for firm in range(count)]
