"""The default method: bushes on the roads, and Anderson acceleration of the demand."""

import numpy as np

from solver.market.equilibrium import Equilibrium, Residuals
from solver.market.mixing import Mixer


class FastEquilibrium(Equilibrium):
    method = "fast"
    default_tolerance = 1e-8
    most_rounds = 600
    _mixer: Mixer | None = None

    def _survey(self) -> None:
        if not self.history:
            self._mixer = None
        self.traffic.survey()

    def _move(self, residuals: Residuals, zones_changed: bool) -> None:
        traffic, target = self.traffic, self.market.choices.demand
        if self._demand_is_fixed():
            traffic.load(target.copy())
        else:
            self._mixer = self._mixer or Mixer(self.model, traffic)
            unmet = max(residuals.demand, residuals.vacant_balance)
            traffic.load(self._mixer.propose(target, unmet, zones_changed))
        # Routes must be settled well beyond the demand, or their noise misleads the extrapolation.
        worst = max(residuals)
        passes = 300 if traffic.demand.size < 5000 else 6 if worst > 1e-2 else 43
        traffic.equilibrate(max(0.02 * min(worst, 1e-2), 0.05 * self.tolerance), passes)

    def _demand_is_fixed(self) -> bool:
        pairs = self.model.pairs
        choosing = self.model.firms.fleet.any() or np.isfinite(pairs.bus_cost).any()
        return not (choosing or pairs.elasticity.any())
