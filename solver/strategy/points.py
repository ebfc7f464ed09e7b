"""The market at any choice of fleets and flag-falls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats
from solver.market.accounts import Takings, takings
from solver.market.equilibrium import Equilibrium
from solver.market.model import Model

# The rows of a choice; its columns are the firms.
FLEET, FLAG_FALL = 0, 1


@dataclass(frozen=True)
class Point:
    choice: Floats
    state: Equilibrium

    @cached_property
    def takings(self) -> Takings:
        return takings(self.state)


class Explorer:
    """Solves one model at many choices. The callbacks hear of each solve, and of its rounds."""

    def __init__(
        self,
        model: Model,
        method: type[Equilibrium],
        tolerance: float,
        on_solve: Callable[[], None],
        on_round: Callable[[], None],
    ) -> None:
        self.model, self.method, self.tolerance = model, method, tolerance
        self._on_solve, self._on_round = on_solve, on_round

    @property
    def given(self) -> Floats:
        firms = self.model.firms
        return np.array([np.minimum(firms.fleet, firms.fleet_cap), firms.flag_fall])

    def cold(self, choice: Floats, tolerance: float | None = None) -> Point:
        """What `solve` gives at this choice, whatever was solved before."""
        return self._solved(choice, self.method(self.model.with_firms(*choice)), tolerance, True)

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
        if len(guides) > 1 and len(cells) == 1:
            known = [float(guide.choice[*cells[0]]) for guide in guides]
            warm.extrapolate([guide.state for guide in guides], known, float(choice[*cells[0]]))
        point = self._solved(choice, warm, tolerance, reopen)
        return point if point.state.converged else self.cold(choice, tolerance)

    def _solved(
        self, choice: Floats, state: Equilibrium, tolerance: float | None, reopen: bool
    ) -> Point:
        self._on_solve()
        state.solve(tolerance or self.tolerance, lambda _: self._on_round(), reopen)
        return Point(choice, state)

    def cab_cost(self, firm: int) -> float:
        return float(self.model.firms.cost_per_h[firm] + self.model.policy["licence_per_h"])

    def fare_scale(self) -> float:
        """The rise in a fare that turns most riders away."""
        return 1 / self.model.parameters["firm_dispersion"]

    def largest_fleet(self, start: Point, firm: int) -> float:
        """A fleet beyond any that could pay: it costs all the fares of riders who never wait."""
        choice = start.choice.copy()
        choice[FLEET, firm] = max(choice[FLEET, firm], 1)
        state = start.state.at(self.model.with_firms(*choice))
        model, market, traffic = state.model, state.market, state.traffic
        traffic.survey()
        market.guess.served[firm], market.guess.log_cabs[firm] = model.origins, 50
        market.choose()
        riders = market.choices.demand * (np.arange(len(traffic.demand)) == 1 + firm)[:, None, None]
        flow, firms = traffic.flows_for(riders)[1 + firm], model.firms
        fares = firms.fare_per_km[firm] * model.length
        fares = fares + firms.fare_per_delay_h[firm] * (traffic.time - model.delay.free_flow)
        revenue = firms.flag_fall[firm] * riders.sum() + flow @ fares
        # Free cabs have no such bound; stop where they would be all but idle.
        idle = 100 * (
            flow @ traffic.time + (market.wait_cost * model.origins).sum() / self.fare_scale()
        )
        return float(min(1.2 * revenue / max(self.cab_cost(firm), 1e-9), idle))
