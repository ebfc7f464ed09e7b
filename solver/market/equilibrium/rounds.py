"""The equilibrium at given fleets.

Each round surveys the roads, clears the market at those costs, measures the residuals, and then
moves demand and routes. A subclass says how to survey and how to move.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import kernel_bare, kernel_sum
from solver.market.clearing.choice import Choices
from solver.market.clearing.clearing import Clearing
from solver.market.clearing.platforms import overdue
from solver.market.clearing.state import Guess, Market, scarcity_at
from solver.market.model.model import Model
from solver.market.model.parts import Hailing

# Flows below this share of a natural scale (the fleet, or all potential trips) count as none.
NEGLIGIBLE = 1e-4
# The residuals at which zones may first close, and at which closed ones are tried again.
SETTLED_AT, REOPEN_AT = 5e-2, 1e-3
# Routes that have not settled in this many rounds may be waiting for zones to close.
MOST_SKETCHES = 25
# The passes of the first sketch, which starts from a guess. Later ones take a single pass.
FIRST_PASSES = 3
# The market clears to this share of the last residual, or of the tolerance, since the roads will
# move it again; but never more loosely than the second, nor more finely than rounding allows.
CLEARING_LEAD, LOOSEST_GOAL, FINEST_GOAL = 0.02, 1e-2, 1e-13
# The residual that a warm start is taken to have.
WARM_RESIDUAL = 1e-2
# Rounds in which the market may fail to clear before the run gives up.
MOST_FAILURES = 20


class Residuals(NamedTuple):
    """Each is relative, and the worst over classes or firms."""

    route_gap: float
    demand: float
    vacant_balance: float
    fleet_hours: float


Watch = Callable[[list[Residuals]], None] | None


class Equilibrium(ABC):
    """A solver's state. After `solve` it holds the answer, and is a warm start for the next."""

    method: str
    default_tolerance: float
    most_rounds: int
    shares_routes = True

    def __init__(self, model: Model) -> None:
        self.model, self.traffic = model, model.empty_roads()
        self.clearing = Clearing(Market(model, self.traffic.least, self.traffic.mean_time))
        self.history: list[Residuals] = []
        self.converged = False
        self.tolerance = self.default_tolerance
        # The residual that the next solve is taken to start with, if it starts warm.
        self.expected = WARM_RESIDUAL
        self._use(model)

    @property
    def market(self) -> Market:
        return self.clearing.market

    def at(self, model: Model) -> Self:
        """A warm start for the same links, zones and classes, with any other numbers."""
        twin = copy.copy(self)
        twin.traffic, twin.clearing = self.traffic.copy(), self.clearing.copy()
        twin.market.least, twin.market.mean_time = twin.traffic.least, twin.traffic.mean_time
        return twin.become(model)

    def become(self, model: Model) -> Self:
        """As `at`, for a caller who has finished with this answer."""
        if model.pairs is not self.model.pairs:
            self.market.choices.demand.fill(0)
        if model.delay is not self.model.delay:
            self.traffic.use_roads(model.delay, model.local)
        self._use(model)
        return self

    def solve(
        self,
        tolerance: float,
        watch: Watch = None,
        reopen: bool = True,
        entry: Callable[[Self, float], bool] | None = None,
    ) -> Self:
        """Iterate to the tolerance. Without `reopen`, zones that are closed stay closed.

        `entry` may change the fleets once the market has cleared, and says if they have settled.
        """
        self.history, self.converged, self.tolerance = [], False, tolerance
        # The first loadings are far too congested, so no zone closes until the routes have settled.
        sketching = self.traffic.is_empty
        if sketching:
            self._look()
            self._serve_newcomers()
            self.clearing.sketch(FIRST_PASSES)
            self._follow_fares()
            self._move(Residuals(1.0, 1.0, 1.0, 1.0), True)
        tried, reopened = np.zeros_like(self.market.guess.served), not reopen
        may_chase = reopen and bool(self.model.firms.dispatched.any())
        residual, failures = 1.0 if sketching else self.expected, 0
        self.expected = WARM_RESIDUAL
        while True:
            self._look()
            self._serve_newcomers()
            goal = min(CLEARING_LEAD * residual, LOOSEST_GOAL)
            goal = max(goal, CLEARING_LEAD * tolerance, FINEST_GOAL)
            served, cleared = self.market.guess.served, False
            if sketching:
                self.clearing.sketch(passes=1)
                residuals = self._measure()
                sketching = (
                    max(residuals[:2]) > max(SETTLED_AT, tolerance)
                    and len(self.history) < MOST_SKETCHES
                )
            if not sketching:
                cleared = self.clearing.clear(goal)
                cleared = cleared and (entry is None or entry(self, goal))
                failures += not cleared
                residuals = self._measure()
            jumped = False
            if may_chase and not sketching and max(residuals) <= max(REOPEN_AT, tolerance):
                may_chase, jumped = False, self.clearing.stop_chasing(goal)
                residuals = self._measure()
            near, due = max(residuals) <= max(REOPEN_AT, tolerance), False
            if near and not reopened and self.clearing.any_closed():
                due = self.clearing.reopen(goal, tried)
                reopened, residuals = not due, self._measure()
            residual = max(residuals)
            self.history.append(residuals)
            if watch:
                watch(self.history)
            # Fleets settle only as closely as the market clears, and no residual measures them.
            due = due or (entry is not None and goal > max(tolerance / 2, FINEST_GOAL))
            self.converged = cleared and not due and residual <= tolerance
            hopeless = failures > MOST_FAILURES or not residual < np.inf
            if self.converged or hopeless or len(self.history) >= self.most_rounds:
                self.market.fare_factor = self.model.firms.fare_factor
                return self
            if residual > tolerance:
                now = self.market.guess.served
                self._follow_fares()
                self._move(residuals, jumped or (served is not now and (served != now).any()))

    def set_fleets(self, fleet: Floats) -> None:
        """Change the fleets of firms that are in the market, and that stay in it."""
        self.model = self.market.model = self.model.with_firms(fleet, self.model.firms.flag_fall)

    @abstractmethod
    def _survey(self) -> None:
        """Update the least costs and mean times of all pairs."""

    @abstractmethod
    def _move(self, residuals: Residuals, zones_changed: bool) -> None:
        """Move the demand on the roads towards the market's, and the routes towards the best."""

    def _look(self) -> None:
        self._survey()
        if self.model.has_platforms:
            self.market.reckon_fares()

    def _follow_fares(self) -> None:
        if self.model.has_platforms and (self.market.surge() != 1).any():
            self._use(self.model)

    def _use(self, model: Model) -> None:
        """Platforms keep the fares that they had come to."""
        active, market = model.firms.fleet > 0, self.market
        if model.has_platforms or self.model.has_platforms:
            holding = active & np.isfinite(model.firms.wait_limit_h)
            market.fare_factor = np.where(holding, market.fare_factor, 1.0)
            model = model.with_fare_factor(market.fare_factor)
        self.model = market.model = model
        market.guess = market.guess._replace(served=market.guess.served & active[:, None])
        classes = model.classes.spread(1, active, active) > 0
        self.traffic.use_classes(classes, model.routing, self.shares_routes)

    def _serve_newcomers(self) -> None:
        if not self.history and self.clearing.has_newcomers():
            self.clearing.serve_everywhere()

    def _measure(self) -> Residuals:
        traffic, market, classes = self.traffic, self.market, self.model.classes
        few_cars = NEGLIGIBLE**2 * self.model.all_trips
        unmet, unbalanced, overworked = _residuals(
            traffic.demand,
            (classes.firm, classes.riding, classes.empty),
            market.choices,
            market.guess,
            market.errors.balance,
            traffic.hours(),
            self.model.hailing,
            self.model.firms.fleet,
            few_cars,
        )
        if self.model.cabs_cruise:
            wanted = market.cruising_km()
            apart = np.abs(wanted - traffic.cruising_km).sum()
            unbalanced = max(unbalanced, float(apart / max(wanted.sum(), NEGLIGIBLE)))
        if self.model.has_platforms:
            unmet = max(unmet, float(np.abs(market.surge() - 1).max()))
            overworked = max(overworked, float(np.abs(overdue(market)).max()))
        return Residuals(traffic.gap(), unmet, unbalanced, overworked)


@kernel_bare
def _residuals(
    demand: Floats,
    classes: tuple[Ints, Ints, Ints],
    wanted: Choices,
    guess: Guess,
    balance: Floats,
    hours: Floats,
    hailing: Hailing,
    fleet: Floats,
    few_cars: float,
) -> tuple[float, float, float]:
    """Demand, vacant balance and fleet hours."""
    firm_of, riding, empty = classes
    unmet = 0.0
    for own in range(len(demand) - len(empty)):
        few = few_cars if firm_of[own] < 0 else NEGLIGIBLE * fleet[firm_of[own]]
        unmet = np.maximum(unmet, _distance(demand[own], wanted.demand[own], 0.0, few))
    unbalanced = overworked = 0.0
    for firm in range(len(fleet)):
        vacant, few = empty[firm], NEGLIGIBLE * fleet[firm]
        astray, used = 0.0, hours[vacant]
        for own in riding[firm]:
            used += hours[own]
        for zone in range(demand.shape[1]):
            if guess.served[firm, zone]:
                astray += wanted.pickups[firm, zone] * abs(balance[firm, zone])
                cabs = np.exp(guess.log_cabs[firm, zone])
                pickup_h = hailing.pickup_h[firm, zone] * scarcity_at(cabs, hailing.exponent[firm])
                used += cabs + wanted.pickups[firm, zone] * pickup_h
        unbalanced = np.maximum(
            unbalanced, _distance(demand[vacant], wanted.demand[vacant], astray, few)
        )
        if fleet[firm] > 0.0:
            overworked = np.maximum(overworked, abs(used / fleet[firm] - 1.0))
    return unmet, unbalanced, overworked


@kernel_sum
def _distance(now: Floats, wanted: Floats, apart: float, few: float) -> float:
    total = 0.0
    for origin in range(len(now)):
        for zone in range(len(now)):
            apart += abs(wanted[origin, zone] - now[origin, zone])
            total += wanted[origin, zone]
    return apart / max(total, few + 1e-300)
