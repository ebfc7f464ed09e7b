"""Travellers' choices: whether to travel, by car, bus or taxi, and with which firm.

    nest  = -ln sum_i exp(-b2 * cost_i) / b2
    u     = -ln (exp(-b1 * car) + exp(-b1 * bus) + exp(-b1 * (nest - taxi_attraction))) / b1
    trips = potential * exp(-elasticity * u)

Costs are net of attraction. Crowding makes the bus's cost depend on its own riders, so each pair
has one equation to solve. Everything is kept in logarithms, where huge costs do no harm.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import kernel
from solver.market.parts import Pairs

# A served pair always keeps e^-300 riders, so that search times stay finite.
LOG_FEWEST = -300.0
LOG_MOST = 60.0


class Crowding(NamedTuple):
    """A bus rider's cost for each rider squared, and for each rider."""

    quadratic: float
    linear: float


class Choices(NamedTuple):
    """With c_j firm j's cost, d ln(riders of i) / d c_j = cross[j] - firm_dispersion * (i == j)."""

    demand: Floats
    log_bus: Floats
    logsum: Floats
    cross: Floats
    # By firm and zone; and d ln(pick-ups of i) / d c_j, by i, j and zone.
    pickups: Floats
    response: Floats


@kernel
def choose(
    origins: Ints,
    pairs: Pairs,
    crowding: Crowding,
    least: Floats,
    time_value: Floats,
    boarding: Floats,
    precision: float,
    out: Choices,
) -> None:
    """Fill `out` for these origins. `boarding` is fare and wait by firm and zone; inf if closed.

    `precision` is the relative error allowed in bus riders.
    """
    firms = len(boarding)
    utility, share = np.empty(firms), np.empty(firms)
    for r in origins:
        out.pickups[:, r] = 0.0
        out.response[:, :, r] = 0.0
        for s in range(len(pairs.potential)):
            potential, elasticity = pairs.potential[r, s], pairs.elasticity[r, s]
            if potential == 0.0:
                continue
            b1, b2 = pairs.mode_dispersion[r, s], pairs.firm_dispersion[r, s]
            best = -np.inf
            for i in range(firms):
                cost = time_value[1 + i] * least[1 + i, r, s] + boarding[i, r]
                utility[i] = b2 * (pairs.firm_attraction[i, r, s] - cost)
                best = max(best, utility[i])
            car = b1 * (pairs.car_attraction[r, s] - time_value[0] * least[0, r, s])
            road, by_car, by_taxi = car, 1.0, 0.0
            if best > -np.inf:
                total = 0.0
                for i in range(firms):
                    share[i] = 1.0 if utility[i] == best else math.exp(utility[i] - best)
                    total += share[i]
                for i in range(firms):
                    share[i] /= total
                nest = best if total == 1.0 else best + math.log(total)
                taxi = b1 * (nest / b2 + pairs.taxi_attraction[r, s])
                road, by_car, by_taxi = _combine(car, taxi)
            everything, by_road, feedback = road, 1.0, 1.0
            if pairs.bus_cost[r, s] < np.inf:
                out.log_bus[r, s], everything, by_road, feedback = _share_with_bus(
                    pairs.log_potential[r, s], elasticity, road, pairs.bus_cost[r, s], b1,
                    crowding, out.log_bus[r, s], precision,
                )  # fmt: skip
            out.logsum[r, s] = -everything / b1
            on_road = potential * math.exp(min(elasticity * everything / b1, LOG_MOST)) * by_road
            out.demand[0, r, s] = on_road * by_car
            pull = b2 - b1 + (b1 - elasticity) * by_road * by_taxi * feedback
            for i in range(firms):
                served = utility[i] > -np.inf
                riders = max(on_road * by_taxi * share[i], math.exp(LOG_FEWEST)) if served else 0.0
                out.demand[1 + i, r, s] = riders
                out.cross[i, r, s] = share[i] * pull if served else 0.0
                out.pickups[i, r] += riders
            for i in range(firms):
                out.response[i, i, r] -= out.demand[1 + i, r, s] * b2
                for j in range(firms):
                    out.response[i, j, r] += out.demand[1 + i, r, s] * out.cross[j, r, s]
        for i in range(firms):
            if out.pickups[i, r] > 0.0:
                for j in range(firms):
                    out.response[i, j, r] /= out.pickups[i, r]


@kernel
def _combine(first: float, second: float) -> tuple[float, float, float]:
    """ln(e^first + e^second), and each one's share."""
    lesser = math.exp(-abs(first - second))
    total, big = max(first, second) + math.log(1.0 + lesser), 1.0 / (1.0 + lesser)
    return (total, big, lesser * big) if first >= second else (total, lesser * big, big)


@kernel
def _share_with_bus(
    log_potential: float,
    elasticity: float,
    road: float,
    bus_cost: float,
    b1: float,
    crowding: Crowding,
    y: float,
    precision: float,
) -> tuple[float, float, float, float]:
    """Solve for y = ln(bus riders), from the last answer.

    Returns y, the total utility, the road's share, and the factor by which crowding amplifies a
    change of cost on the road.
    """
    diverted = 1.0 - elasticity / b1
    low, high = -np.inf, np.inf
    everything = by_road = feedback = 1.0
    for _ in range(200):
        riders = math.exp(min(y, LOG_MOST))
        squared, linear = crowding.quadratic * riders**2, crowding.linear * riders
        bus, steepness = -b1 * (bus_cost + squared + linear), b1 * (2.0 * squared + linear)
        everything, by_road, by_bus = _combine(road, bus)
        error = y - log_potential - bus + diverted * everything
        slope = 1.0 + steepness * (1.0 - diverted * by_bus)
        feedback = (1.0 + steepness) / slope
        step = -error / slope
        if abs(step) < 0.3 and steepness * (1.0 + steepness) * step**2 < precision:
            # That bounds what Newton's step leaves, so apply it without another round.
            change = -steepness * step * by_bus
            return y + step, everything + change, by_road * (1.0 - change), feedback
        # The slope is at least 1, so the root lies within |error| of y.
        if error > 0.0:
            low, high = max(low, y - error), y
        else:
            low, high = y, min(high, y - error)
        # Crowding grows exponentially in y, so climb into it gently.
        y = min(y + step, max(y, 0.0) + 2.0)
        if not low <= y <= high:
            y = 0.5 * (low + high)
    return y, everything, by_road, feedback
