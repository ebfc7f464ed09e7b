"""The default method: bushes on the roads, and Anderson acceleration of the demand."""

from typing import Self

from solver.market.equilibrium import Equilibrium, Residuals
from solver.market.mixing import Mixer
from solver.market.model import Model

ROUTE_LEAD = 1e-4


class FastEquilibrium(Equilibrium):
    method = "fast"
    default_tolerance = 1e-8
    most_rounds = 600

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._mixer = Mixer(self.traffic.demand.size + model.cabs_cruise * len(model.origins))

    def at(self, model: Model) -> Self:
        twin = super().at(model)
        twin._mixer = self._mixer.for_neighbour()
        return twin

    def _survey(self) -> None:
        self.traffic.survey()

    def _move(self, residuals: Residuals, zones_changed: bool) -> None:
        model, traffic, target = self.model, self.traffic, self.market.choices.demand
        worst, cruising = max(residuals), self.market.cruising_km() if model.cabs_cruise else None
        if model.demand_can_change or model.firms.fleet.any():
            unmet = max(residuals.demand, residuals.vacant_balance)
            traffic.load(
                *self._mixer.propose(model, traffic, (target, cruising), unmet, zones_changed)
            )
            # Flow that still drifts between classes shifts the fleets' hours, and so the demand.
            # Routes must therefore be settled far beyond it.
            gap = max(ROUTE_LEAD * min(worst, 1e-2), 1e-14)
        else:
            traffic.load(target.copy(), cruising)
            gap = max(0.02 * min(worst, 1e-2), 0.05 * self.tolerance)
        # On a large network passes are dear, and wasted while the demand is still far off.
        small = traffic.demand.size < 5000
        if not small and len(self.history) > 8 and worst < 1000 * self.tolerance:
            # There the drift may outlast any run. Routes that are good enough are left alone.
            if residuals.route_gap <= 0.7 * self.tolerance:
                return
            gap = max(gap, 0.3 * self.tolerance)
        traffic.equilibrate(gap, 307 if small or worst < 1e-5 else 67 if worst < 1e-2 else 7)
