"""How far to move the demand on the roads towards what the market wants."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import kernel_sum
from solver.market.equilibrium.anderson import Anderson
from solver.market.model.model import Model
from solver.roads.traffic import Traffic

# Below this residual of demand, past rounds are a fair guide to the next.
NEARLY_LINEAR = 0.1
# A round makes progress if it leaves this share of the best residual. After this many without,
# the past is dropped and the step halved.
PROGRESS, PATIENCE = 0.9, 12
# Routes that are still shifting look like a steep response, and Anderson's method then all but
# stops. If it stalls with less than the first share of its step, it starts afresh with the second.
TIMID, FRESH = 0.35, 0.6
# If a step as short as this still stalls, length was not the trouble: it grows by this factor.
SHORTEST_STEP, REGROWTH = 0.01, 30
# From one guarded step to the next, the boost changes by a factor between these.
LEAST_BOOST, MOST_BOOST = 0.3, 2.5
# The safe step is sought between these, to within the factor. Beyond the second it is taken whole.
TINY_STEP, NEARLY_WHOLE, STEP_FACTOR = 1e-6, 0.97, 1.1
# A zone's cruising km count this much beside a pair's trips, so that neither swamps the other.
CRUISING_WEIGHT = 0.03

# Trips by class and pair, and each zone's cruising km where any firm cruises.
Load = tuple[Floats, Floats | None]


def safe_step(model: Model, traffic: Traffic, wanted: Load) -> float:
    """The step at which added congestion would cancel the wish to go further (after Evans).

    Routes are held fixed, which overstates congestion, so the step errs on the short side.
    """
    target, cruising = wanted
    dispersion, riders = model.pairs.mode_dispersion, model.classes.travellers
    wish = _divergence(traffic.demand[riders], target[riders], dispersion, model.classes.segment)
    change = traffic.routing.by_class(traffic.flows_for(target) - traffic.subclass_flow)
    valued, total = (
        model.time_value[riders] @ change[riders],
        model.classes.car_equivalents @ change,
    )
    total += traffic.local.flow(target, traffic.cruising_km if cruising is None else cruising)
    total -= traffic.local_flow
    surplus = 0.0
    if traffic.is_empty:
        surplus = (target[riders] / dispersion[model.classes.segment[riders]]).sum()

    def too_far(step: float) -> bool:
        delay = valued @ (traffic.delay.times(traffic.flow + step * total) - traffic.time)
        return bool(delay > (-np.log(step) * surplus if surplus else wish * (1 - step)))

    low, high = TINY_STEP, 1.0
    if not too_far(NEARLY_WHOLE):
        return 1.0
    while high > STEP_FACTOR * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if too_far(middle) else (middle, high)
    return low


class Mixer:
    """Short, guarded steps while demand is far from the market's; Anderson's method once near."""

    def __init__(self, size: int) -> None:
        self._anderson = Anderson(size)
        self._step, self._boost = 0.0, 1.0
        self._best, self._stalled = np.inf, 0
        self._far_error: Floats | None = None

    def for_neighbour(self) -> "Mixer":
        """What was learnt about how demand responds still holds at a nearby point."""
        twin = Mixer(0)
        twin._anderson, twin._step = self._anderson.for_neighbour(), self._step
        return twin

    def propose(
        self, model: Model, traffic: Traffic, wanted: Load, unmet: float, jumped: bool
    ) -> Load:
        """The next load. `jumped` says that zones opened or closed, which voids the past."""
        self._stalled = 0 if unmet < PROGRESS * self._best or jumped else self._stalled + 1
        if not self._stalled:
            self._best = unmet
        if unmet > NEARLY_LINEAR or jumped or not self._step:
            self._anderson.forget()
            self._step = self._guarded_step(model, traffic, wanted)
        else:
            self._far_error = None
            if self._stalled > PATIENCE:
                self._anderson.forget()
                self._step *= 0.5 if self._step > SHORTEST_STEP else REGROWTH
                self._best, self._stalled = unmet, 0
        load = mixed(self._anderson, traffic, wanted, self._step)
        if self._stalled and _headway(traffic.demand, load[0], wanted[0]) < TIMID * self._step:
            self._anderson.forget()
            return mixed(self._anderson, traffic, wanted, FRESH * self._step)
        return load

    def _guarded_step(self, model: Model, traffic: Traffic, wanted: Load) -> float:
        """The safe step, stretched while the error keeps its direction and cut when it turns."""
        last = self._far_error
        error = (wanted[0] - traffic.demand).ravel()
        if last is not None and last.any():
            left = float(error @ last) / float(last @ last + 1e-300)
            self._boost *= max(1 / max(1 - left, 1 / MOST_BOOST), LEAST_BOOST)
        self._far_error = error
        safe = safe_step(model, traffic, wanted)
        self._boost = min(self._boost, max(min(2 * self._step, 1) / safe, 1))
        return float(safe * self._boost)


def mixed(anderson: Anderson, traffic: Traffic, wanted: Load, step: float) -> Load:
    target, cruising = wanted
    if cruising is None:
        return anderson.propose(traffic.demand, target, step), None
    both = anderson.propose(
        np.append(traffic.demand, CRUISING_WEIGHT * traffic.cruising_km),
        np.append(target, CRUISING_WEIGHT * cruising),
        step,
    )
    return both[: target.size].reshape(target.shape), both[target.size :] / CRUISING_WEIGHT


def _headway(demand: Floats, proposal: Floats, target: Floats) -> float:
    """The share of the way to the target that a proposal goes."""
    error = target - demand
    return float(np.vdot(proposal - demand, error) / (np.vdot(error, error) + 1e-300))


@kernel_sum
def _divergence(demand: Floats, target: Floats, dispersion: Floats, segment: Ints) -> float:
    """Close to the sum of (target - demand) ln(target / demand) / dispersion, but finite at 0."""
    total = 0.0
    for user_class in range(len(demand)):
        now, wanted = demand[user_class].ravel(), target[user_class].ravel()
        scale = dispersion[segment[user_class]].ravel()
        for k in range(len(now)):
            term = (wanted[k] - now[k]) ** 2 / (0.5 * (wanted[k] + now[k]) * scale[k])
            total += term if now[k] != wanted[k] else 0.0
    return total
