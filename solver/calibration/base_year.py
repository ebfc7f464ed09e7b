"""Assign trips that are fixed by mode, with vacant cabs sent wherever riders need them."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from solver.arrays import Floats
from solver.market.anderson import Anderson
from solver.market.model import Model
from solver.progress import Listener, Progress
from solver.roads.traffic import Traffic

TOLERANCE, MOST_ROUNDS = 1e-8, 200


class BaseYear(NamedTuple):
    traffic: Traffic
    # By firm and zone: the pull that brings each zone as many cabs as it has riders.
    pull: Floats
    residual: float


def assign(model: Model, riders: Floats, progress: Listener) -> BaseYear:
    """`riders` holds the trips by car and by each firm."""
    firms = len(riders) - 1
    starts = np.array([model.origins] * (1 + firms) + [model.destinations] * firms)
    traffic = Traffic(model.graph, model.delay, model.fixed, starts)
    traffic.use_classes(np.ones(len(starts), bool))
    steer = model.parameters["search_dispersion"] * model.parameters["driver_value_of_time"]
    pull = np.log(np.maximum(riders[1:].sum(axis=2), 1e-300))
    anderson, residual = Anderson(traffic.demand.size), 1.0
    for done in range(MOST_ROUNDS):
        traffic.survey()
        target = np.concatenate([riders, np.zeros_like(riders[1:])])
        unbalanced = 0.0
        for firm in range(firms):
            utility = -steer * traffic.least[model.vacant][firm]
            left = _balance(
                riders[1 + firm], utility, pull[firm], target[model.vacant][firm], 0.01 * residual
            )
            unbalanced = max(unbalanced, left)
        unmet = np.abs(target - traffic.demand).sum() / riders[1:].sum()
        residual = min(max(traffic.gap(), unmet, unbalanced), 1.0)
        progress(
            Progress(
                f"Assigning the base year: residual {residual:.1e}",
                0.6 * float(abs(np.log(max(residual, TOLERANCE)) / np.log(TOLERANCE))),
            )
        )
        if residual <= TOLERANCE:
            break
        if residual > 0.03:
            anderson.forget()
        traffic.load(anderson.propose(traffic.demand, target, 0.7) if done else target)
        traffic.equilibrate(0.02 * min(residual, 1e-2), 43)
    return BaseYear(traffic, pull, residual)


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
