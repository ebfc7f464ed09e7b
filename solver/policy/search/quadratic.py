"""The short way to the best policy, where the goal is one smooth hill.

Policies scattered over the whole range give the hill's curvature. Its slopes are then measured
near the top, and Newton's step must gain what it promised.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize

from solver.arrays import Floats
from solver.policy.search.brief import Place, place_at
from solver.policy.search.record import FINEST, Record

# The quadratic may miss a scattered policy's goal by this share of their spread.
MISFIT = 0.02
# Slopes are measured over no more than this share of an instrument's range.
LONGEST_PROBE = 0.1
MOST_STEPS = 3


def terms(axes: Sequence[int]) -> int:
    return math.comb(len(axes) + 2, 2)


class Quadratic(NamedTuple):
    centre: Floats
    level: float
    slope: Floats
    bend: Floats
    # The most by which it misses the goals that it was fitted to.
    misfit: float

    @classmethod
    def fitted(cls, record: Record, places: Sequence[Place], axes: list[int]) -> Self:
        points, goals = np.array(places)[:, axes], np.array([record.goal(p) for p in places])
        columns = np.vstack([np.ones(len(points)), (points - points[0]).T])
        rows, others = np.triu_indices(len(columns))
        products, form = columns[rows] * columns[others], np.zeros((len(columns),) * 2)
        form[rows, others] = np.linalg.lstsq(products.T, goals - goals[0])[0]
        misfit = float(np.abs(form[rows, others] @ products + goals[0] - goals).max())
        bend = (form + form.T)[1:, 1:]
        return cls(points[0], goals[0] + form[0, 0], form[0, 1:], bend, misfit)

    def gain(self, point: Floats) -> float:
        step = point - self.centre
        return float(step @ (self.slope + self.bend @ step / 2))

    def top(self, start: Floats) -> Floats:
        """The peak within the bounds that lies uphill of `start`."""
        scale = np.abs(self.bend).max() + np.abs(self.slope).max() + 1e-300
        return minimize(
            lambda point: -self.gain(point) / scale,
            start,
            method="L-BFGS-B",
            jac=lambda point: -(self.slope + self.bend @ (point - self.centre)) / scale,
            bounds=[(0, 1)] * len(start),
            tol=1e-12,
        ).x


def climb(record: Record, axes: list[int], through: Place) -> bool:
    """Whether the top was reached. It was not if the goal is rugged, or a condition binds."""
    scattered = record.beside(through, axes)
    hill, highest = Quadratic.fitted(record, scattered, axes), max(scattered, key=record.goal)
    if hill.misfit > MISFIT * record.spread() or not record.is_allowed(record.outcomes[highest]):
        return False

    def placed(point: Floats) -> Place:
        whole = np.array(through)
        whole[axes] = point
        return place_at(whole)

    # Over such a probe the goal bends by just enough to tell.
    curvature, flat = hill.bend.diagonal(), record.flat()
    reach = np.clip(np.sqrt(2 * flat / (np.abs(curvature) + 1e-300)), FINEST, LONGEST_PROBE)
    top = hill.top(np.array(highest)[axes])
    for step in range(MOST_STEPS):
        # One probe must do beside a bound, and will once the curvature has been measured nearby.
        ahead = np.where(top < 0.5, reach, -reach)
        behind = np.where((np.minimum(top, 1 - top) < reach) | (step > 0), 0, -ahead)
        sides = [[placed(point) for point in top + np.diag(own)] for own in (ahead, behind)]
        near = [centre := placed(top), *sides[0], *sides[1]]
        record.visit([near], record.close)
        if not all(record.is_allowed(record.outcomes[place]) for place in near):
            return False
        rise, back = np.array([list(map(record.goal, own)) for own in sides]) - record.goal(centre)
        curvature = np.where(behind, (rise + back) / reach**2, hill.bend.diagonal())
        bend = hill.bend + np.diag(curvature - hill.bend.diagonal())
        slope = rise / ahead - curvature * ahead / 2
        hill = hill._replace(centre=top, level=record.goal(centre), slope=slope, bend=bend)
        top = hill.top(top)
        found, best = record.at(placed(top))[record.brief.goal], record.leader()
        if record.goal(best) - found > flat / 2:
            top = np.array(best)[axes]
        elif abs(found - hill.level - hill.gain(top)) <= flat / 2:
            return record.is_allowed(record.outcomes[placed(top)])
    return False
