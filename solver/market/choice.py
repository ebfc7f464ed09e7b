"""Travellers' choices: whether to travel, by car, bus or taxi, and with which firm.

    nest  = -ln sum_i exp(-b2 * cost_i) / b2
    u     = -ln (exp(-b1 * car) + exp(-b1 * bus) + exp(-b1 * (nest - taxi_attraction))) / b1
    trips = potential * exp(-elasticity * u)

Costs are net of attraction. Crowding makes the bus's cost depend on its own riders, so each pair
has one equation to solve. Everything is kept in logarithms, where huge costs do no harm.

Each stage is a plain loop over one origin's destinations, so that it runs in vector lanes. Pairs
without trips go through the stages too, and are blanked at the end.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import kernel, kernel_inline
from solver.market.lanes import dot, exp, log, total
from solver.market.parts import Pairs

# A served pair always keeps e^-300 riders, so that search times stay finite.
LOG_FEWEST = -300.0
# No pair has more than e^60 trips, so that a wild guess cannot overflow.
LOG_MOST = 60.0
# A Newton step in ln(bus riders) shorter than this leaves an error that its square bounds.
SHORT_STEP = 0.3
# Crowding grows exponentially in ln(bus riders), so a step into it is at most this long.
LONGEST_CLIMB = 2.0
# Enough for bisection alone to reach the last digit from any start.
MOST_BUS_STEPS = 200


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


class Row(NamedTuple):
    """One origin's working values, by destination. A utility is -b1 * cost."""

    # Each firm's share of taxi riders, and the utility of the nest.
    share: Floats
    taxi: Floats
    # The utility of car and taxi together, and each one's share of the two.
    road: Floats
    by_car: Floats
    by_taxi: Floats
    # The utility of all modes, and the road's share of them.
    everything: Floats
    by_road: Floats
    # The factor by which crowding amplifies a change of cost on the road.
    feedback: Floats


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
    work = np.empty((9 + len(boarding), len(pairs.potential)))
    row = Row(work[9:], work[0], work[1], work[2], work[3], work[4], work[5], work[6])
    spare, other = work[7], work[8]
    for r in origins:
        _choose_firm(r, pairs, least, time_value, boarding, row, spare)
        _choose_car_or_taxi(r, pairs, least, time_value[0], row)
        _choose_bus_or_road(r, pairs, crowding, precision, row, out.log_bus, spare)
        _count_trips(r, pairs, boarding, row, out, spare, other)


@kernel_inline
def _choose_firm(
    r: int,
    pairs: Pairs,
    least: Floats,
    time_value: Floats,
    boarding: Floats,
    row: Row,
    weight: Floats,
) -> None:
    """The nest. A firm that does not serve the pair gets a share of -1."""
    share, best, zones = row.share, row.taxi, len(weight)
    for s in range(zones):
        best[s], weight[s] = -np.inf, 0.0
    for i in range(len(boarding)):
        value, fare = time_value[1 + i], boarding[i, r]
        for s in range(zones):
            cost = value * least[1 + i, r, s] + fare
            share[i, s] = pairs.firm_dispersion[r, s] * (pairs.firm_attraction[i, r, s] - cost)
            best[s] = max(best[s], share[i, s])
    for i in range(len(boarding)):
        for s in range(zones):
            relative = exp(share[i, s] - best[s])
            share[i, s] = relative if share[i, s] > -np.inf else -1.0
            weight[s] += max(share[i, s], 0.0)
    for s in range(zones):
        weight[s] = max(weight[s], 1.0)
        nest = (best[s] + log(weight[s])) / pairs.firm_dispersion[r, s]
        best[s] = pairs.mode_dispersion[r, s] * (nest + pairs.taxi_attraction[r, s])
    for i in range(len(boarding)):
        for s in range(zones):
            share[i, s] /= weight[s]


@kernel_inline
def _choose_car_or_taxi(r: int, pairs: Pairs, least: Floats, time_value: float, row: Row) -> None:
    for s in range(len(row.road)):
        cost = time_value * least[0, r, s] - pairs.car_attraction[r, s]
        car = -pairs.mode_dispersion[r, s] * cost
        row.road[s], row.by_car[s], row.by_taxi[s] = _combine(car, row.taxi[s])


@kernel_inline
def _choose_bus_or_road(
    r: int,
    pairs: Pairs,
    crowding: Crowding,
    precision: float,
    row: Row,
    log_bus: Floats,
    step: Floats,
) -> None:
    """One Newton step from the last answer settles nearly every pair. The rest go one by one."""
    zones, buses = len(step), 0
    for s in range(zones):
        buses += pairs.bus_cost[r, s] < np.inf
        row.everything[s], row.by_road[s], row.feedback[s] = row.road[s], 1.0, 1.0
    if not buses:
        return
    for s in range(zones):
        step[s] = exp(min(log_bus[r, s], LOG_MOST))
    for s in range(zones):
        _, change, settled, everything, by_road, feedback = _bus_step(
            pairs.log_potential[r, s], pairs.elasticity[r, s], row.road[s], pairs.bus_cost[r, s],
            pairs.mode_dispersion[r, s], crowding, log_bus[r, s], step[s], precision,
        )  # fmt: skip
        has_bus = pairs.bus_cost[r, s] < np.inf
        step[s] = (change if settled else np.inf) if has_bus else 0.0
        row.everything[s] = everything if has_bus else row.road[s]
        row.by_road[s] = by_road if has_bus else 1.0
        row.feedback[s] = feedback if has_bus else 1.0
    for s in range(zones):
        if step[s] < np.inf:
            log_bus[r, s] += step[s]
        elif pairs.potential[r, s] > 0.0:
            log_bus[r, s], row.everything[s], row.by_road[s], row.feedback[s] = _solve_bus(
                pairs.log_potential[r, s], pairs.elasticity[r, s], row.road[s],
                pairs.bus_cost[r, s], pairs.mode_dispersion[r, s], crowding, log_bus[r, s],
                precision,
            )  # fmt: skip


@kernel_inline
def _count_trips(
    r: int, pairs: Pairs, boarding: Floats, row: Row, out: Choices, by_taxi: Floats, pull: Floats
) -> None:
    """Trips by car and with each firm, and how they respond to each firm's cost."""
    firms, zones = len(boarding), len(pull)
    for s in range(zones):
        potential, logsum = pairs.potential[r, s], -row.everything[s] / pairs.mode_dispersion[r, s]
        on_road = potential * exp(min(-pairs.elasticity[r, s] * logsum, LOG_MOST)) * row.by_road[s]
        out.logsum[r, s] = logsum if potential > 0.0 else 0.0
        by_taxi[s] = on_road
    for s in range(zones):
        by_car = by_taxi[s] * row.by_car[s]
        out.demand[0, r, s] = by_car if pairs.potential[r, s] > 0.0 else 0.0
        by_taxi[s] *= row.by_taxi[s]
    for s in range(zones):
        b1, taxi_share = pairs.mode_dispersion[r, s], row.by_road[s] * row.by_taxi[s]
        diverted = (b1 - pairs.elasticity[r, s]) * taxi_share * row.feedback[s]
        pull[s] = pairs.firm_dispersion[r, s] - b1 + diverted
    for i in range(firms):
        for s in range(zones):
            share = row.share[i, s]
            served = (share >= 0.0) & (pairs.potential[r, s] > 0.0)
            riders, cross = max(by_taxi[s] * share, math.exp(LOG_FEWEST)), share * pull[s]
            out.demand[1 + i, r, s] = riders if served else 0.0
            out.cross[i, r, s] = cross if served else 0.0
    for i in range(firms):
        riders = out.demand[1 + i, r]
        pickups = out.pickups[i, r] = total(riders)
        own = dot(riders, pairs.firm_dispersion[r])
        for j in range(firms):
            response = dot(riders, out.cross[j, r]) - (own if i == j else 0.0)
            out.response[i, j, r] = response / pickups if pickups > 0.0 else 0.0


@kernel_inline
def _combine(first: float, second: float) -> tuple[float, float, float]:
    """ln(e^first + e^second), and each one's share."""
    lesser = exp(-abs(first - second))
    both, big = max(first, second) + log(1.0 + lesser), 1.0 / (1.0 + lesser)
    small, ahead = lesser * big, first >= second
    return both, big if ahead else small, small if ahead else big


@kernel_inline
def _bus_step(
    log_potential: float,
    elasticity: float,
    road: float,
    bus_cost: float,
    b1: float,
    crowding: Crowding,
    y: float,
    riders: float,
    precision: float,
) -> tuple[float, float, bool, float, float, float]:
    """Newton's step for y = ln(bus riders).

    Returns the error, the step, and whether the step settles it; then `Row`'s `everything`,
    `by_road` and `feedback` as they are after such a step.
    """
    diverted = 1.0 - elasticity / b1
    squared, linear = crowding.quadratic * riders * riders, crowding.linear * riders
    bus, steepness = -b1 * (bus_cost + squared + linear), b1 * (2.0 * squared + linear)
    everything, by_road, by_bus = _combine(road, bus)
    error = y - log_potential - bus + diverted * everything
    flatness = 1.0 / (1.0 + steepness * (1.0 - diverted * by_bus))
    step, feedback = -error * flatness, (1.0 + steepness) * flatness
    settled = (abs(step) < SHORT_STEP) & (steepness * (1.0 + steepness) * step * step < precision)
    change = -steepness * step * by_bus if settled else 0.0
    return error, step, settled, everything + change, by_road * (1.0 - change), feedback


@kernel
def _solve_bus(
    log_potential: float,
    elasticity: float,
    road: float,
    bus_cost: float,
    b1: float,
    crowding: Crowding,
    y: float,
    precision: float,
) -> tuple[float, float, float, float]:
    """Newton's method within a bracket. Returns y, `everything`, `by_road` and `feedback`."""
    low, high = -np.inf, np.inf
    everything = by_road = feedback = 1.0
    for _ in range(MOST_BUS_STEPS):
        riders = exp(min(y, LOG_MOST))
        error, step, settled, everything, by_road, feedback = _bus_step(
            log_potential, elasticity, road, bus_cost, b1, crowding, y, riders, precision
        )
        if settled:
            return y + step, everything, by_road, feedback
        # The slope is at least 1, so the root lies within |error| of y.
        if error > 0.0:
            low, high = max(low, y - error), y
        else:
            low, high = y, min(high, y - error)
        y = min(y + step, max(y, 0.0) + LONGEST_CLIMB)
        if not low <= y <= high:
            y = 0.5 * (low + high)
    return y, everything, by_road, feedback
