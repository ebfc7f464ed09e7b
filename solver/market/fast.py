"""The default method: bushes on the roads, and Anderson acceleration of the demand."""

from solver.market.equilibrium import Equilibrium, Residuals
from solver.market.mixing import Anderson, safe_step

NEARLY_LINEAR = 0.1


class FastEquilibrium(Equilibrium):
    method = "fast"
    default_tolerance = 1e-8
    most_rounds = 600

    def _survey(self) -> None:
        self.traffic.survey()

    def _move(self, residuals: Residuals, zones_changed: bool) -> None:
        traffic, target = self.traffic, self.market.choices.demand
        unmet = max(residuals.demand, residuals.vacant_balance)
        if len(self.history) <= 1:
            self._anderson = Anderson(target.size)
            self._step, self._caution, self._best, self._stalled = 0.0, 1.0, unmet, 0
        if self._fixed_demand():
            traffic.load(target.copy())
        else:
            self._move_demand(unmet, zones_changed)
        traffic.equilibrate(
            max(0.02 * min(max(residuals), 1e-2), 0.05 * self.tolerance), self._passes(residuals)
        )

    def _passes(self, residuals: Residuals) -> int:
        small = self.traffic.demand.size < 5000
        return 300 if small else 6 if max(residuals) > 1e-2 else 40

    def _fixed_demand(self) -> bool:
        pairs = self.model.pairs
        return not (self.model.firms.fleet.any() or pairs.elasticity.any() or (pairs.bus_cost < float("inf")).any())

    def _move_demand(self, unmet: float, zones_changed: bool) -> None:
        traffic, target = self.traffic, self.market.choices.demand
        if unmet < 0.9 * self._best or zones_changed:
            self._best, self._stalled = unmet, 0
        else:
            self._stalled += 1
        if self._stalled > 10:
            self._caution, self._best, self._stalled = max(0.5 * self._caution, 0.05), unmet, 0
            self._anderson.forget()
        if unmet > NEARLY_LINEAR or zones_changed or not self._step:
            self._anderson.forget()
            self._step = safe_step(self.model, traffic, target, traffic.flows_for(target))
        traffic.load(self._anderson.propose(traffic.demand, target, self._step * self._caution))
