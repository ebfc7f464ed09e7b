"""Assign trips that are fixed by mode, with vacant cabs sent wherever riders need them."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from solver.arrays import Floats
from solver.market.equilibrium.anderson import Anderson
from solver.market.equilibrium.fast import FINEST_GAP, LEAD, most_passes
from solver.market.equilibrium.mixing import mixed
from solver.market.model.model import Model
from solver.market.start import same_outline
from solver.roads.traffic import Traffic

MOST_ROUNDS = 200
# Above this residual the past is no guide to the next round.
FAR = 0.03
STEP = 0.7


class BaseYear:
    """`riders` holds the trips of the travellers' classes."""

    model: Model
    traffic: Traffic
    pickups: Floats

    def __init__(self, model: Model, riders: Floats, start: "BaseYear | None" = None) -> None:
        """`start` lends its routes and its drivers' choices, if it has the same outline."""
        start = start if start and same_outline(start.model, model) else None
        self.model, self.traffic = model, start.traffic.copy() if start else model.empty_roads()
        self.traffic.use_roads(model.delay, model.local)
        self.traffic.use_classes(np.ones(len(model.classes), bool), model.routing)
        self.carry(riders)
        self.search_dispersion = model.parameters["search_dispersion"]
        # By firm and zone: the pull that brings each zone as many cabs as it has riders.
        self.pull: Floats = start.pull.copy() if start else np.log(np.maximum(self.pickups, 1e-300))
        self.residual = 1.0

    def carry(self, riders: Floats) -> None:
        """Other trips on the same pairs, for `settle` to assign."""
        self.riders, self.rides = riders, self.model.classes.by_kind(riders)[1]
        self.pickups = self.rides.sum(axis=2)
        if not self.traffic.is_empty:
            moves = self.traffic.demand[self.model.classes.vacant]
            self.traffic.load(np.concatenate([riders, moves]))

    def settle(
        self, tolerance: float, cruising_km: Callable[[], Floats], watch: Callable[[float], None]
    ) -> None:
        model, traffic = self.model, self.traffic
        anderson = Anderson(traffic.demand.size + model.cabs_cruise * len(model.origins))
        self.residual = max(self.residual, tolerance)
        for _ in range(MOST_ROUNDS):
            traffic.survey()
            moves, unbalanced = self.vacant_moves(self.search_dispersion, 0.01 * self.residual)
            target, km = np.concatenate([self.riders, moves]), cruising_km()
            unmet = np.abs(target - traffic.demand).sum() / self.rides.sum()
            unmet += np.abs(km - traffic.cruising_km).sum() / max(km.sum(), 1)
            self.residual = min(max(traffic.gap(), unmet, unbalanced), 1.0)
            watch(self.residual)
            if self.residual <= tolerance:
                return
            if self.residual > FAR:
                anderson.forget()
            wanted = (target, km if model.cabs_cruise else None)
            traffic.load(*(wanted if traffic.is_empty else mixed(anderson, traffic, wanted, STEP)))
            gap = max(LEAD * min(self.residual, FAR), FINEST_GAP)
            traffic.equilibrate(gap, most_passes(traffic))

    def vacant_moves(self, search_dispersion: float, goal: float) -> tuple[Floats, float]:
        """By firm and pair, at the present costs; and the imbalance that is left."""
        steer = search_dispersion * self.model.parameters["driver_value_of_time"]
        moves, unbalanced = np.zeros_like(self.rides), 0.0
        for firm in np.flatnonzero(self.pickups.any(axis=1)).tolist():
            utility = -steer * self.traffic.least[self.model.classes.empty[firm]]
            left = _balance(self.rides[firm], utility, self.pull[firm], moves[firm], goal)
            unbalanced = max(unbalanced, left)
        return moves, unbalanced


def _balance(rides: Floats, utility: Floats, pull: Floats, moves: Floats, goal: float) -> float:
    """Furness's method. Improves `pull`, fills `moves`, and returns the imbalance left."""
    to, freed = np.flatnonzero(rides.any(axis=1)), np.flatnonzero(rides.any(axis=0))
    pickups, dropoffs = rides.sum(axis=1)[to], rides.sum(axis=0)[freed]
    block = utility[np.ix_(freed, to)]
    error = np.inf
    for _ in range(20):
        # One pass in logarithms keeps the plain products that follow in range.
        going = block + pull[to] - logsumexp(block + pull[to], axis=1, keepdims=True)
        pull[to] += np.log(pickups) - logsumexp(going + np.log(dropoffs)[:, None], axis=0)
        weights = np.exp(
            np.maximum(block + pull[to] - logsumexp(block + pull[to], axis=1, keepdims=True), -200)
        )
        weights *= np.isfinite(block)
        boost = np.ones(len(to))
        for _ in range(300):
            sent = dropoffs / (weights @ boost)
            arrivals = boost * (sent @ weights)
            error = float(np.abs(arrivals / pickups - 1).max())
            if error < goal or np.ptp(np.log(boost)) > 60:
                break
            boost *= pickups / arrivals
        pull[to] += np.log(boost)
        if error < goal:
            break
    moves[np.ix_(freed, to)] = (dropoffs / (weights @ boost))[:, None] * weights * boost
    return error
