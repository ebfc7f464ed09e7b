"""Search the authority's instruments for the best policy that meets its conditions."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from scipy.stats import qmc

from solver import chunks
from solver.arrays import Floats
from solver.policy.candidates import policy_outcome
from solver.scenario.instruments import instrument_values
from solver.scenario.scenario import Scenario

# A policy, as the share of the way from each instrument's lower bound to its upper.
Place = tuple[float, ...]
Outcome = dict[str, Any]
ALONG, FINEST = np.linspace(0, 1, 9), 5e-4
# A peak is pinned down once the policies on either side fall short of it by only this share.
FLAT, MOST_HALVINGS = 3e-6, 12


@dataclass(frozen=True)
class Brief:
    """What the authority wants, and what it may do."""

    goal: str
    bounds: Mapping[str, tuple[float, float]]
    max_profit_fall: float | None
    keep_service: bool

    def policy(self, place: Place) -> dict[str, float]:
        spans = zip(self.bounds.items(), place, strict=True)
        return {
            name: float(f"{low + share * (high - low):.9g}") for (name, (low, high)), share in spans
        }

    def place(self, policy: Mapping[str, Any]) -> Place:
        return _place(
            (policy[name] - low) / (high - low) for name, (low, high) in self.bounds.items()
        )


class Search:
    """With no `regime`, the fleets stay as they are. `today` is the present policy's outcome."""

    def __init__(
        self,
        scenario: Scenario,
        brief: Brief,
        regime: str | None,
        fleets: list[float],
        pulse: Callable[[], None],
    ) -> None:
        self.brief, self.regime, self._scenario, self._pulse = brief, regime, scenario, pulse
        self._fleets, self._present = fleets, brief.place(instrument_values(scenario))
        self.outcomes: dict[Place, Outcome] = {}
        self.today: Outcome = policy_outcome([scenario], self._argument({}), pulse)

    def run(self) -> Place:
        """Scan widely, refine the best, and scan along each instrument through it."""
        size = len(self.brief.bounds)
        self.visit(place for axis in range(size) for place in self.line(self._present, axis))
        if size > 1:
            # First the best that one instrument can do, so that adding others never does worse.
            self._refine([int(np.abs(np.subtract(self.best(), self._present)).argmax())])
            self.visit(map(_place, qmc.Halton(size, scramble=False).random(5 * size)))
        for _ in range(3):
            self._refine(list(range(size)))
            best = self.best()
            self.visit(place for axis in range(size) for place in self.line(best, axis))
            if self.best() == best:
                break
        if size == 1:
            self._close_in()
        return self.best()

    def line(self, through: Place, axis: int) -> list[Place]:
        return sorted(
            {through, *(_place((*through[:axis], share, *through[axis + 1 :])) for share in ALONG)}
        )

    def visit(self, places: Iterable[Place]) -> None:
        new = [place for place in dict.fromkeys(places) if place not in self.outcomes]
        arguments = [self._argument(self.brief.policy(place)) for place in new]
        for index, outcome in chunks.spread(
            policy_outcome, [self._scenario], arguments, self._pulse
        ):
            self.outcomes[new[index]] = outcome
            self._pulse()

    def slack(self, outcome: Outcome) -> Floats:
        """Each condition is met where its entry is not negative."""
        entries = [0.0 if outcome["converged"] else -1.0]
        if (fall := self.brief.max_profit_fall) is not None and self.regime != "free-entry":
            for now, before in zip(outcome["profits"], self.today["profits"], strict=True):
                entries.append((now - before + fall * abs(before)) / max(abs(before), 1) + 1e-6)
        if self.brief.keep_service:
            entries.append(-0.1 * len(set(self.today["served"]) - set(outcome["served"])))
        return np.array(entries)

    def is_allowed(self, outcome: Outcome) -> bool:
        return bool(self.slack(outcome).min() >= 0)

    def best(self) -> Place:
        """The best allowed policy, or the least forbidden. Of equals, the nearest to today's."""
        shortfall = {
            place: -np.minimum(self.slack(o), 0).sum() for place, o in self.outcomes.items()
        }
        least = min(shortfall.values())
        goal = {
            place: o[self.brief.goal]
            for place, o in self.outcomes.items()
            if shortfall[place] == least
        }
        top = max(goal.values())
        equal = [place for place, value in goal.items() if value >= top - 2e-8 * abs(top)]
        return min(
            equal, key=lambda place: (np.abs(np.subtract(place, self._present)).sum(), place)
        )

    def _argument(self, policy: dict[str, float]) -> dict[str, Any]:
        return {"policy": policy, "regime": self.regime, "fleets": self._fleets}

    def _at(self, point: Floats) -> Outcome:
        self.visit([_place(point)])
        return self.outcomes[_place(point)]

    def _refine(self, axes: list[int]) -> None:
        start, goal = np.array(self.best()), self.brief.goal
        top = self._at(start)[goal]
        spread = np.ptp([outcome[goal] for outcome in self.outcomes.values()]) + 1e-9

        def at(point: Floats) -> Outcome:
            start[axes] = point
            return self._at(start)

        def loss(point: Floats) -> float:
            return float((top - at(point)[goal]) / spread)

        conditional = self.brief.max_profit_fall is not None or self.brief.keep_service
        conditions = [NonlinearConstraint(lambda point: self.slack(at(point)), 0, np.inf)]
        bounds = [(0, 1)] * len(axes)
        options: Any = {
            "initial_tr_radius": 0.1,
            "final_tr_radius": FINEST,
            "maxfev": 10 + 15 * len(axes),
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
        if len(axes) > 1:
            # Welfare has ridges where a route comes into use. A simplex can follow them.
            best = np.array(self.best())
            simplex = np.vstack([best, best + np.diag(np.where(best < 0.5, 0.04, -0.04))])
            options = {
                "initial_simplex": simplex,
                "xatol": 4 * FINEST,
                "fatol": 1e-5,
                "maxfev": 25 * len(axes),
            }
            minimize(
                lambda point: loss(point) + 10 * (not self.is_allowed(at(point))),
                best,
                method="Nelder-Mead",
                bounds=bounds,
                options=options,
            )
        if not all(map(self.is_allowed, self.outcomes.values())):
            self._edge_closer()

    def _close_in(self) -> None:
        """Where a route comes into use the goal has a sharp peak, which a parabola misses."""
        goal = self.brief.goal
        for _ in range(MOST_HALVINGS):
            best, tried = self.best(), sorted(self.outcomes)
            at, top = tried.index(best), self.outcomes[best][goal]
            beside = [*tried[max(at - 1, 0) : at], *tried[at + 1 : at + 2]]
            steep = [p for p in beside if top - self.outcomes[p][goal] > FLAT * abs(top)]
            if len(beside) < 2 or not steep:
                return
            furthest = max(steep, key=lambda place: abs(place[0] - best[0]))
            self.visit([_place([(furthest[0] + best[0]) / 2])])

    def _edge_closer(self) -> None:
        """A zone's service is kept or lost outright, which a smooth method cannot follow."""
        step = 1 / 16
        for _ in range(24):
            best = self.best()
            self.visit(
                _place(best + sign * step * axis) for axis in np.eye(len(best)) for sign in (1, -1)
            )
            step /= 2 if self.best() == best else 1
            if step < FINEST:
                return


def _place(shares: Iterable[float]) -> Place:
    return tuple(round(min(max(float(share), 0.0), 1.0), 12) for share in shares)
