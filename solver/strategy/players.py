"""Who chooses what, and for what."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.market.accounts import welfare
from solver.strategy.points import FLAG_FALL, FLEET, Point

REGIMES = {
    "nash": "Each firm for itself",
    "cartel": "Cartel",
    "free-entry": "Free entry",
    "welfare": "Greatest welfare",
}


@dataclass(frozen=True)
class Player:
    firms: tuple[int, ...]
    sets_fares: bool
    payoff: Callable[[Point], float]
    # Its payoff is one firm's profit, and so is bounded by that firm's fares.
    selfish: bool = True

    def cells(self, choice: Floats) -> list[tuple[int, int]]:
        """The entries of a choice that this player can adjust a little: those of active firms."""
        rows = (FLEET, FLAG_FALL) if self.sets_fares else (FLEET,)
        return [(row, firm) for firm in self.firms if choice[FLEET, firm] > 0 for row in rows]

    def stake(self, point: Point) -> float:
        """The scale against which a gain is judged: the player's revenue."""
        return max(float(np.sum(point.takings.revenue[list(self.firms)])), 1.0)

    def sharpness(self, point: Point) -> float:
        """Welfare dwarfs the stake, so the same gain needs a tolerance smaller by this factor."""
        return (
            1.0
            if self.selfish
            else float(np.clip(self.stake(point) / (abs(self.payoff(point)) + 1), 1e-2, 1))
        )


def players_of(regime: str, count: int, sets_fares: bool) -> list[Player]:
    def profit_of(firm: int) -> Callable[[Point], float]:
        return lambda point: float(point.takings.profit[firm])

    everyone = tuple(range(count))
    if regime == "welfare":
        return [
            Player(
                everyone,
                sets_fares,
                lambda point: welfare(point.state, point.takings).total or 0.0,
                False,
            )
        ]
    if regime == "cartel" and count > 1:
        return [
            Player(everyone, sets_fares, lambda point: float(point.takings.profit.sum()), False)
        ]
    return [Player((firm,), sets_fares, profit_of(firm)) for firm in everyone]
