"""The default method: bushes on the roads, and Anderson acceleration of the demand."""

from typing import Self

from solver.market.equilibrium import Equilibrium, Residuals
from solver.market.mixing import Mixer
from solver.market.model import Model

# Flow that still drifts between classes shifts the fleets' hours, and so the demand. Routes must
# therefore be settled to this share of the residual, far beyond it.
LEAD, LEAD_IF_CARS_ALONE = 1e-4, 0.02
# A network with fewer entries of demand than this is small.
SMALL = 5000
# Above this residual, demand is still far from its answer.
FAR = 1e-2
# On a large network passes over the bushes are dear, and wasted while the demand is still far off.
# Each is the most in a round whose residual is above its key. Only long runs follow the drift.
MOST_PASSES = {FAR: 7, 2e-4: 19, 1e-5: 67, 0.0: 307}
# After this many rounds, and within this factor of the tolerance, the drift may outlast any run.
LATE, CLOSE = 6, 1000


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
        small = traffic.demand.size < SMALL
        if model.demand_can_change or model.firms.fleet.any():
            unmet = max(residuals.demand, residuals.vacant_balance)
            wanted = (target, cruising)
            traffic.load(*self._mixer.propose(model, traffic, wanted, unmet, zones_changed))
            gap = max(LEAD * min(worst, FAR), 1e-14)
        else:
            traffic.load(target.copy(), cruising)
            gap = max(LEAD_IF_CARS_ALONE * min(worst, FAR), 0.05 * self.tolerance)
        if not small and len(self.history) > LATE and worst < CLOSE * self.tolerance:
            # Routes that are good enough are left alone.
            if residuals.route_gap <= 0.7 * self.tolerance:
                return
            gap = max(gap, 0.3 * self.tolerance)
        passes = next(most for above, most in MOST_PASSES.items() if worst >= above)
        traffic.equilibrate(gap, MOST_PASSES[0.0] if small else passes)
