"""The equilibrium at given fleets.

Each round surveys the roads, clears the market at those costs, measures the residuals, and then
moves demand and routes. A subclass says how to survey and how to move.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from solver.market.clearing import Clearing
from solver.market.mixing import distance
from solver.market.model import Model
from solver.market.state import Market
from solver.roads.traffic import Traffic

# Flows below this share of a natural scale (the fleet, or all potential trips) count as none.
NEGLIGIBLE = 1e-4
# The residuals at which zones are served afresh, and at which closed ones are tried again.
RESTART_AT, REOPEN_AT = 3e-2, 1e-3
# Rounds in which the market may fail to clear before the run gives up.
MOST_FAILURES = 20


class Residuals(NamedTuple):
    """Each is relative, and the worst over classes or firms."""

    route_gap: float
    demand: float
    vacant_balance: float
    fleet_hours: float


class Equilibrium(ABC):
    """A solver's state. After `solve` it holds the answer, and is a warm start for the next."""

    method: str
    default_tolerance: float
    most_rounds: int

    def __init__(self, model: Model) -> None:
        firms = len(model.firms.fleet)
        starts = np.array([model.origins] * (1 + firms) + [model.destinations] * firms)
        self.model = model
        self.traffic = Traffic(model.graph, model.delay, model.fixed, starts)
        self.clearing = Clearing(Market(model, self.traffic.least, self.traffic.mean_time))
        self.history: list[Residuals] = []
        self.converged = False
        self.tolerance = self.default_tolerance
        self._use(model)

    @property
    def market(self) -> Market:
        return self.clearing.market

    def at(self, model: Model) -> Self:
        """A warm start for the same city with other fleets, fares or policy."""
        twin = copy.copy(self)
        twin.traffic, twin.clearing = self.traffic.copy(), self.clearing.copy()
        twin.market.least, twin.market.mean_time = twin.traffic.least, twin.traffic.mean_time
        twin._use(model)
        return twin

    def extrapolate(self, others: Sequence["Equilibrium"], weights: Sequence[float]) -> None:
        """Start from a weighted sum of solved states, if they all serve the same zones."""
        guess = self.market.guess
        if any((other.market.guess.served != guess.served).any() for other in others):
            return
        parts = [(o.market.guess.log_cabs, o.market.guess.pull, o.market.choices.demand) for o in others]
        log_cabs, pull, demand = (
            sum(weight * part for weight, part in zip(weights, same, strict=True))
            for same in zip(*parts, strict=True)
        )
        if np.abs(log_cabs - guess.log_cabs).max(initial=0, where=guess.served) < 0.5:
            self.market.guess = guess._replace(log_cabs=log_cabs, pull=pull)
            self.traffic.load(np.maximum(demand, 0.3 * self.traffic.demand))
            self.traffic.equilibrate(0.05 * self.tolerance, 20)

    def solve(
        self,
        tolerance: float,
        watch: Callable[[list[Residuals]], None] | None = None,
        reopen: bool = True,
    ) -> Self:
        """Iterate to the tolerance. Without `reopen`, zones that are closed stay closed."""
        self.history, self.converged, self.tolerance = [], False, tolerance
        cold = not self.traffic.flow.any()
        if cold:
            self._start()
        tried = np.zeros_like(self.market.guess.served)
        restarted = reopened = not reopen
        residual, failures = 1.0 if cold else 1e-2, 0
        while True:
            self._survey()
            goal = max(min(0.02 * residual, 1e-2), 0.02 * tolerance, 1e-13)
            served = self.market.guess.served
            cleared = self._clear(goal)
            residuals = self._measure()
            if not self.clearing.closed().any():
                settled = True
            elif not restarted and max(residuals) <= max(RESTART_AT, tolerance):
                self.clearing.serve_everywhere()
                cleared, restarted, settled = self.clearing.clear(goal), True, False
                residuals = self._measure()
            elif not reopened and restarted and max(residuals) <= max(REOPEN_AT, tolerance):
                settled = reopened = not self.clearing.reopen(goal, tried)
                residuals = self._measure()
            else:
                settled = reopened
            residual = max(residuals)
            self.history.append(residuals)
            if watch:
                watch(self.history)
            self.converged = cleared and settled and residual <= tolerance
            failures += not cleared
            hopeless = failures > MOST_FAILURES or not residual < np.inf
            if self.converged or hopeless or len(self.history) >= self.most_rounds:
                return self
            if residual > tolerance:
                self._move(residuals, not np.array_equal(served, self.market.guess.served))

    @abstractmethod
    def _survey(self) -> None:
        """Update the least costs and mean times of all pairs."""

    @abstractmethod
    def _move(self, residuals: Residuals, zones_changed: bool) -> None:
        """Move the demand on the roads towards the market's, and the routes towards the best."""

    def _start(self) -> None:
        self._survey()
        self._clear(1e-2)
        self._move(Residuals(1.0, 1.0, 1.0, 1.0), True)

    def _use(self, model: Model) -> None:
        active, market, traffic = model.firms.fleet > 0, self.market, self.traffic
        self.model = market.model = model
        traffic.fixed = model.fixed
        market.guess = market.guess._replace(served=market.guess.served & active[:, None])
        classes = np.concatenate([[True], active, active])
        traffic.use_classes(classes)
        if traffic.class_flow[~classes].any():
            traffic.load(traffic.demand * classes[:, None, None])

    def _clear(self, goal: float) -> bool:
        entering = (self.model.firms.fleet > 0) & ~self.market.guess.served.any(axis=1)
        if entering.any() and self.model.origins.any():
            self.clearing.serve_everywhere()
        return self.clearing.clear(goal)

    def _measure(self) -> Residuals:
        model, traffic, market = self.model, self.traffic, self.market
        fleet = model.firms.fleet
        apart, total = distance(traffic.demand, market.choices.demand)
        floor = NEGLIGIBLE * model.by_class(NEGLIGIBLE * model.pairs.potential.sum(), fleet, fleet)
        scale = np.maximum(total, floor + 1e-300)
        apart /= scale
        served, pickups = market.guess.served, market.choices.pickups
        unbalanced = (pickups * np.abs(market.errors.balance)).sum(axis=1, where=served)
        driving = traffic.class_flow @ traffic.time
        searching = np.exp(market.guess.log_cabs).sum(axis=1, where=served)
        hours = driving[model.occupied] + driving[model.vacant] + searching
        return Residuals(
            route_gap=traffic.gap(),
            demand=float(apart[: model.vacant.start].max()),
            vacant_balance=float((apart[model.vacant] + unbalanced / scale[model.vacant]).max(initial=0)),
            fleet_hours=float(
                (np.abs(hours - fleet) / np.maximum(fleet, 1e-300)).max(initial=0, where=served.any(axis=1))
            ),
        )
