"""Predict an equilibrium from others on the same line, so that its solve starts close."""

import math
from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.market.equilibrium.anderson import LEAST_KEPT
from solver.market.equilibrium.rounds import Equilibrium

# A prediction that moves some ln(cabs) further than this is not to be trusted.
LONGEST_EXTRAPOLATION = 0.5
# Routes then get at most this many passes, towards this share of the tolerance.
PASSES, EXTRAPOLATION_GAP = 4, 0.01


def position(state: Equilibrium) -> Floats:
    """All that is predicted, in one row: ln(cabs), pull, demand and cruising km."""
    market, traffic = state.market, state.traffic
    parts = (*market.guess[1:], market.choices.demand, traffic.cruising_km)
    return np.concatenate(parts, axis=None)


def on_curve(positions: Sequence[Floats], known: Sequence[float], wanted: float) -> Floats:
    """The polynomial through positions at the `known` values of a variable, which must differ."""
    weights = [math.prod((wanted - b) / (a - b) for b in known if b != a) for a in known]
    return np.asarray(np.dot(weights, positions))


def start_from(state: Equilibrium, predicted: Floats, passes: int = PASSES) -> bool:
    """Whether it was trusted. It must come from states that served the same zones as this one."""
    guess, traffic = state.market.guess, state.traffic
    first, last = 2 * guess.pull.size, 2 * guess.pull.size + traffic.demand.size
    log_cabs, pull = predicted[:first].reshape(2, *guess.pull.shape).copy()
    leap = np.abs(log_cabs - guess.log_cabs).max(initial=0, where=guess.served)
    if not leap < LONGEST_EXTRAPOLATION:
        return False
    state.market.guess = guess._replace(log_cabs=log_cabs, pull=pull)
    demand = predicted[first:last].reshape(traffic.demand.shape)
    traffic.load(np.maximum(demand, LEAST_KEPT * traffic.demand), np.maximum(predicted[last:], 0))
    traffic.equilibrate(EXTRAPOLATION_GAP * state.tolerance, passes)
    return True
