"""The default method: bushes on the roads, and Anderson acceleration of the demand."""

from typing import Self

from solver.market.equilibrium.mixing import Mixer
from solver.market.equilibrium.rounds import Equilibrium, Residuals
from solver.market.model.model import Model
from solver.roads.traffic import Traffic

# Flow that still drifts between classes shifts the fleets' hours, and so the demand. Routes must
# therefore be settled to this share of the residual, far beyond it.
LEAD, LEAD_IF_CARS_ALONE = 1e-4, 0.02
# A network with fewer entries of demand than this is small.
SMALL = 5000
# Above this residual, demand is still far from its answer.
FAR = 1e-2
# The most passes over the bushes in a round. On a large network, more would polish routes that the
# next round's demand and links undo. On a small one, a round costs more than many passes.
PASSES, SMALL_PASSES = 2, 8
# Rounding hides a smaller gap than this.
FINEST_GAP = 1e-14
# With demand fixed, routes need only beat the tolerance, and aim for this share of it.
MARGIN = 0.05


class FastEquilibrium(Equilibrium):
    method = "fast"
    default_tolerance = 1e-8
    most_rounds = 600

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._mixer = Mixer(self.traffic.demand.size + model.cabs_cruise * len(model.origins))

    def become(self, model: Model) -> Self:
        self._mixer = self._mixer.for_neighbour()
        return super().become(model)

    def _survey(self) -> None:
        self.traffic.survey()

    def _move(self, residuals: Residuals, zones_changed: bool) -> None:
        model, traffic, target = self.model, self.traffic, self.market.choices.demand
        worst, cruising = max(residuals), self.market.cruising_km() if model.cabs_cruise else None
        if model.demand_can_change or model.firms.fleet.any():
            unmet = max(residuals.demand, residuals.vacant_balance)
            wanted = (target, cruising)
            traffic.load(*self._mixer.propose(model, traffic, wanted, unmet, zones_changed))
            gap = max(LEAD * min(worst, FAR), FINEST_GAP)
        else:
            traffic.load(target.copy(), cruising)
            gap = max(LEAD_IF_CARS_ALONE * min(worst, FAR), MARGIN * self.tolerance)
        traffic.equilibrate(gap, most_passes(traffic))


def most_passes(traffic: Traffic) -> int:
    return SMALL_PASSES if traffic.demand.size < SMALL else PASSES
