"""Refine the best policy where the goal has ridges or jumps, or a condition binds."""

import contextlib
import math
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from solver.arrays import Floats
from solver.policy.search.brief import Place, place_at
from solver.policy.search.candidates import CLOSE, Outcome
from solver.policy.search.line import close_in
from solver.policy.search.quadratic import Quadratic, terms
from solver.policy.search.record import COARSEST, FINEST, Record

# The quadratic model is first trusted this far.
WIDEST = 0.1
# The first size of the simplex that follows a ridge, and the first stride along a condition's edge.
SIMPLEX, STRIDE = 0.04, 1 / 16
# Slopes along a condition's edge are taken over this step, and the edge is kept this far off.
NUDGE, MARGIN = 1e-3, 1e-5
# A step along it is the last if it gains less than this share of what is worth telling apart.
SETTLED = 0.01
# Limits on work where the goal is too ragged for a step to end by itself.
MOST_STRIDES, MOST_SLIDES = 24, 20
# The same for each instrument that a quadratic model, or a simplex, varies.
MOST_MODEL_TRIES, MOST_SIMPLEX_TRIES = 15, 25
# The simplex's loss, in spreads of the goal, for a broken condition: more than any policy gains.
FORBIDDEN = 10


def refine(record: Record, axes: list[int], best: Place) -> None:
    """Move these instruments from this policy. One alone must have been scanned through it."""
    record.anchor_at(best)
    record.scanned = None
    if len(axes) > 1 or record.brief.has_conditions:
        _follow(record, axes, best)
    if len(axes) == 1:
        close_in(record, axes[0], best)
    if not all(map(record.is_allowed, record.outcomes.values())):
        several = record.brief.has_conditions and len(axes) > 1
        if several and record.is_allowed(record.outcomes[record.leader()]):
            _slide(record, axes, record.spread())
        _edge_closer(record, axes)


def _follow(record: Record, axes: list[int], best: Place) -> None:
    start, goal = np.array(best), record.brief.goal
    top, spread = record.at(start)[goal], record.spread()
    flat = record.flat() / spread

    def at(point: Floats) -> Outcome:
        start[axes] = point
        return record.at(start)

    def loss(point: Floats) -> float:
        return float((top - at(point)[goal]) / spread)

    conditional = record.brief.has_conditions
    conditions = [NonlinearConstraint(lambda point: record.slack(at(point)), 0, np.inf)]
    bounds = [(0, 1)] * len(axes)
    # A parabola that spans the goal's spread is flat over about the root of `flat`.
    finest = FINEST if conditional else np.clip(np.sqrt(flat) / 3, FINEST, COARSEST)
    options: Any = {
        "initial_tr_radius": WIDEST,
        "final_tr_radius": finest,
        "maxfev": MOST_MODEL_TRIES * len(axes) + 10,
    }
    with contextlib.suppress(np.linalg.LinAlgError):
        minimize(
            loss,
            start[axes],
            method="COBYQA",
            bounds=bounds,
            constraints=conditions * conditional,
            options=options,
        )
    if len(axes) > 1 and (record.brief.keep_service or not _is_smooth(record, axes)):
        # Welfare has ridges where a route comes into use. A simplex can follow them.
        first = np.array(record.leader())[axes]
        simplex = np.vstack([first, first + np.diag(np.where(first < 0.5, SIMPLEX, -SIMPLEX))])
        options = {
            "initial_simplex": simplex,
            "xatol": 4 * finest,
            "fatol": max(flat, CLOSE),
            "maxfev": MOST_SIMPLEX_TRIES * len(axes),
        }
        minimize(
            lambda point: loss(point) + FORBIDDEN * (not record.is_allowed(at(point))),
            first,
            method="Nelder-Mead",
            bounds=bounds,
            options=options,
        )


def _slide(record: Record, axes: list[int], spread: float) -> None:
    """Follow a binding condition by its slopes. The other methods stall against its edge."""
    start, goal = np.array(record.leader()), record.brief.goal
    top = record.at(start)[goal]

    def placed(point: Floats) -> Place:
        start[axes] = point
        return place_at(start)

    def figures(point: Floats) -> Floats:
        """The loss, and each condition's slack."""
        outcome = record.at(placed(point))
        return np.append((top - outcome[goal]) / spread, record.slack(outcome))

    def slopes(point: Floats) -> Floats:
        steps = np.where(point < 0.5, NUDGE, -NUDGE)
        beside = point + np.diag(steps)
        # Together, so that several workers can share them.
        record.visit([[placed(own)] for own in beside], record.close)
        return (np.array([figures(own) for own in beside]) - figures(point)).T / steps

    # A slack that is only ever met or broken has no slope, and no room for a margin.
    point = start[axes]
    smooth = 1 + np.flatnonzero(slopes(point)[1:].any(axis=1))
    conditions: Any = {
        "type": "ineq",
        "fun": lambda point: figures(point)[smooth] - MARGIN,
        "jac": lambda point: slopes(point)[smooth],
    }
    losses = [0.0]

    def stop_if_settled(point: Floats) -> None:
        """Its own test is far finer than the solves' noise, among which it would wander."""
        losses.append(figures(point)[0])
        moved = abs(losses[-1] - losses[-2]) * spread
        if moved < SETTLED * record.flat() and record.is_allowed(record.at(placed(point))):
            raise StopIteration

    with contextlib.suppress(StopIteration):
        minimize(
            lambda point: float(figures(point)[0]),
            point,
            method="SLSQP",
            jac=lambda point: slopes(point)[0].copy(),
            bounds=[(0, 1)] * len(axes),
            constraints=conditions,
            callback=stop_if_settled,
            options={"maxiter": MOST_SLIDES, "ftol": MARGIN / 2},
        )


def _is_smooth(record: Record, axes: list[int]) -> bool:
    """Whether a quadratic fits the best policy's neighbours, twice as many as it has terms."""
    best = record.leader()
    close = [
        p for p in record.beside(best, axes) if record.outcomes[p]["tolerance"] <= record.close
    ]
    near = sorted(close, key=lambda place: math.dist(place, best))[: 2 * terms(axes)]
    return len(near) > terms(axes) and Quadratic.fitted(record, near, axes).misfit <= record.flat()


def _edge_closer(record: Record, axes: list[int]) -> None:
    """A zone's service is kept or lost outright, which a smooth method cannot follow."""
    step = STRIDE
    for _ in range(MOST_STRIDES):
        best = record.leader()
        around = (best + sign * step * axis for axis in np.eye(len(best))[axes] for sign in (1, -1))
        record.visit([[place_at(own)] for own in around], record.close)
        step /= 2 if record.leader() == best else 1
        if step < FINEST:
            return
