"""A start for the next policy, predicted from the equilibria at those solved before it."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model
from solver.strategy.prediction import start_from

# Each degree of the polynomial is expected to matter about this much less than the one before.
HIGHER_DEGREES = 0.3
# A guide's own error, as a share of what an instrument's whole range changes; and the same
# where zones open and close between the guides.
NOISE, JUMPS = 1e-3, 2e-2
# Routes get this many passes under the predicted demand.
PASSES = 2
# The oldest guides go once their demand takes this much room, as on a thousand zones.
MOST_BYTES = 100e6


class _Guide(NamedTuple):
    """All of an equilibrium that can be interpolated. Its routes cannot."""

    place: Floats
    served: Flags
    choice: Floats
    fare_factor: Floats
    log_cabs: Floats
    pull: Floats
    demand: Floats
    cruising_km: Floats


class Guides:
    """Routes are large, so only the first equilibrium's and the latest's are kept."""

    def __init__(self, place: Floats, anchor: Equilibrium) -> None:
        self._whole, self._guides = [(place, anchor)], list[_Guide]()
        self.add(place, anchor)

    def add(self, place: Floats, state: Equilibrium) -> None:
        market, firms = state.market, state.model.firms
        # A firm that had left would have to find its way back in at the next policy.
        if state.converged and firms.fleet[self._whole[0][1].model.firms.fleet > 0].all():
            own = np.array([firms.fleet, firms.flag_fall])
            parts = (
                market.fare_factor,
                *market.guess[1:],
                market.choices.demand,
                market.cruising_km(),
            )
            self._guides.append(_Guide(place, market.guess.served, own, *parts))
            del self._guides[: -max(int(MOST_BYTES / market.choices.demand.nbytes), 2)]
            self._whole[1:] = [(place, state)]

    def start(self, place: Floats, model: Model) -> Equilibrium:
        """Unsolved, and with the fleets and flag-falls to start from in its model."""
        near = min(reversed(self._whole), key=lambda own: np.linalg.norm(own[0] - place))[1]
        guess, firms = near.market.guess, near.model.firms
        choice = np.array([firms.fleet, firms.flag_fall])
        alike = [guide for guide in self._guides if (guide.served == guess.served).all()]
        smooth = len(alike) == len(self._guides)
        if len(self._guides) < 2:
            return near.at(model.with_firms(*choice))
        chosen, *rest = _predicted(place, self._guides, NOISE if smooth else JUMPS)
        if (np.sign(chosen) != np.sign(choice)).any():
            return near.at(model.with_firms(*choice))
        state = near.at(model.with_firms(*chosen))
        if len(alike) < 2:
            return state
        fare_factor, *parts = rest if smooth else _predicted(place, alike, NOISE)[1:]
        if start_from(state, np.concatenate(parts, axis=None), PASSES):
            state.market.fare_factor = np.maximum(fare_factor, 1)
        return state


def _predicted(place: Floats, guides: list[_Guide], noise: float) -> list[Floats]:
    """Each part, on the lowest polynomial through the guides in any dimension (kriging).

    The weights sum to one, and cancel the offsets' powers as far as they can without amplifying
    the noise.
    """
    offsets = np.array([guide.place for guide in guides]) - place
    moments = np.expm1(HIGHER_DEGREES * offsets @ offsets.T) / HIGHER_DEGREES
    weights = np.linalg.solve(moments + noise**2 * np.eye(len(guides)), np.ones(len(guides)))
    weights /= weights.sum()
    # By differences, so that what no guide changes stays to the last digit.
    return [
        same[0] + sum(w * (own - same[0]) for w, own in zip(weights, same, strict=True))
        for same in zip(*(guide[2:] for guide in guides), strict=True)
    ]
