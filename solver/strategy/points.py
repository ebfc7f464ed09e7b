"""The market at any choice of fleets and flag-falls."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from solver.arrays import Floats, Ints
from solver.market.accounts import Takings, running_cost, takings
from solver.market.entry import Entry, NoRoot
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model
from solver.market.start import is_plain
from solver.strategy.prediction import on_curve, position, start_from

# The rows of a choice; its columns are the firms.
FLEET, FLAG_FALL = 0, 1
# A line through two markets predicts a third no more than this many times their distance away.
FURTHEST_GUESS = 3
# With e to this power of cabs searching in a zone, nobody waits.
PLENTY = 50
# Fares at frozen costs are raised by this factor, for what the roads and the rivals might add.
FARE_MARGIN = 1.2
# A fleet this many times what its riders need is all but idle.
IDLE = 100


@dataclass(frozen=True)
class Point:
    choice: Floats
    state: Equilibrium
    # Whether it is what `solve` gives at this choice.
    is_cold: bool = False
    # Whether it is only an estimate, at another point's road costs.
    is_frozen: bool = False

    @property
    def fleet(self) -> Floats:
        return self.choice[FLEET]

    def serves_like(self, other: "Point") -> bool:
        """Whether the same zones are served and the same firms chase: then no jump lies between."""
        mine, theirs = self.state.market, other.state.market
        return np.array_equal(mine.guess.served, theirs.guess.served) and np.array_equal(
            mine.chasing(), theirs.chasing()
        )

    @cached_property
    def takings(self) -> Takings:
        return takings(self.state)


class Explorer:
    """Solves one model at many choices. The callbacks hear of each solve, and of its rounds."""

    def __init__(
        self,
        model: Model,
        method: Callable[[Model], Equilibrium],
        tolerance: float,
        on_solve: Callable[[], None],
        on_round: Callable[[], None],
    ) -> None:
        self.model, self.method, self.tolerance = model, method, tolerance
        self._on_solve, self._on_round = on_solve, on_round

    def cold(self, choice: Floats, tolerance: float | None = None) -> Point:
        """What `solve` gives at this choice, whatever was solved before."""
        state = self.method(self.model.with_firms(*choice))
        return Point(choice, self._solved(choice, state, tolerance, True).state, True)

    def as_cold(self, point: Point) -> Point:
        return point if point.is_cold else self.cold(point.choice)

    def entered(self, start: Point | Floats, firms: Ints) -> Point | None:
        """Where drivers' entry and exit take these firms, if a root lies near enough to find."""
        warm = isinstance(start, Point)
        model = self.model.with_firms(*(start.choice if isinstance(start, Point) else start))
        state = start.state.at(model) if isinstance(start, Point) else self.method(model)
        self._on_solve()
        try:
            state.solve(self.tolerance, lambda _: self._on_round(), entry=Entry(firms))
        except NoRoot:
            return None
        choice = np.array([state.model.firms.fleet, model.firms.flag_fall])
        return Point(choice, state, not warm and is_plain(state)) if state.converged else None

    def near(
        self,
        start: Point,
        choice: Floats,
        tolerance: float | None = None,
        reopen: bool = True,
        guides: Sequence[Point] = (),
    ) -> Point:
        """`guides` are solved points on a line with `choice`, from which to predict the answer."""
        warm = start.state.at(self.model.with_firms(*choice))
        cells = np.argwhere(np.any([guide.choice != choice for guide in guides], axis=0))
        served = warm.market.guess.served
        if len(cells) == 1 and all(
            (own.state.market.guess.served == served).all() for own in guides
        ):
            known = [float(guide.choice[*cells[0]]) for guide in guides]
            if len(set(known)) == len(known) > 1:
                positions = [position(guide.state) for guide in guides]
                start_from(warm, on_curve(positions, known, float(choice[*cells[0]])))
        point = self._solved(choice, warm, tolerance, reopen)
        return point if point.state.converged else self.cold(choice, tolerance)

    def frozen(
        self, start: Point, choice: Floats, tolerance: float, guide: Point | None = None
    ) -> Point:
        """The market cleared at the road costs of `start`: an estimate, at a fraction of the work.

        It is no equilibrium. Its `converged` says only that the market cleared. `guide` is
        another point on the line from `start` to `choice`, from which to predict the answer.
        """
        model = start.state.model.with_firms(*choice)
        if start.is_frozen:
            # Copying routes costs as much as clearing. So `start` hands its own over.
            state = copy.copy(start.state)
            state.traffic, state.clearing = copy.copy(state.traffic), state.clearing.copy()
            state.model = state.market.model = model
        else:
            state = start.state.at(model)
        if guide and guide.serves_like(start):
            known, wanted = (
                np.arcsinh(c) - np.arcsinh(start.choice) for c in (guide.choice, choice)
            )
            weight = np.vdot(wanted, known) / max(np.vdot(known, known), 1e-300)
            here, there = state.market.guess, guide.state.market.guess
            for mine, theirs in ((here.log_cabs, there.log_cabs), (here.pull, there.pull)):
                mine += weight * (theirs - mine) * (abs(weight) <= FURTHEST_GUESS)
        state.converged = state.clearing.clear(tolerance)
        state.traffic.load(state.market.choices.demand.copy())
        self._on_round()
        point = Point(choice, state, is_frozen=True)
        # Reckoned now, because the next frozen point loads the same roads.
        _ = point.takings
        return point

    def _solved(
        self, choice: Floats, state: Equilibrium, tolerance: float | None, reopen: bool
    ) -> Point:
        self._on_solve()
        state.solve(tolerance or self.tolerance, lambda _: self._on_round(), reopen)
        return Point(choice, state)

    def fare_scale(self) -> float:
        """The rise in a fare that turns most riders away."""
        pairs, own = self.model.pairs, slice(self.model.classes.hailing)
        return float(1 / np.average(pairs.firm_dispersion[own], weights=pairs.potential[own]))

    def largest_fleet(self, start: Point, firm: int) -> float:
        """A fleet beyond any that could pay: it costs all the fares of riders who never wait."""
        choice = start.choice.copy()
        choice[FLEET, firm] = max(choice[FLEET, firm], 1)
        state = start.state.at(self.model.with_firms(*choice))
        model, market, traffic = state.model, state.market, state.traffic
        traffic.survey()
        market.guess.served[firm], market.guess.log_cabs[firm] = model.origins, PLENTY
        market.choose()
        firms, own, riders = model.firms, model.classes.riding[firm], market.riders(firm)
        subclasses = np.unique(model.routing.subclass[own])
        flow = traffic.flows_for(market.choices.demand, subclasses).sum(axis=0)
        inner_km = model.local.inner_km[own[0]] @ riders.diagonal()
        inner_h = model.local.inner_h[own[0]] @ riders.diagonal()
        revenue = firms.boarding_fare[firm] * riders.sum()
        revenue += model.classes.per_km[own[0]] * (flow @ model.length + inner_km)
        revenue += model.classes.per_delay_h[own[0]] * flow @ (traffic.time - model.delay.free_flow)
        # Free cabs have no such bound; stop where they would be all but idle.
        scale = model.hailing.wait_cost[firm, model.origins] / self.fare_scale()
        idle = IDLE * (flow @ traffic.time + (scale ** (1 / firms.wait_exponent[firm])).sum())
        idle += IDLE * inner_h

        def unpaid(fleet: float) -> float:
            costs = running_cost(
                model.with_firms(np.full(len(firms.fleet), fleet), firms.flag_fall)
            )
            return float(costs[firm] - FARE_MARGIN * revenue)

        return float(idle if unpaid(idle) <= 0 else brentq(unpaid, 0, idle))
