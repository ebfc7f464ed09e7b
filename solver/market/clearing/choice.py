"""Travellers' choices: whether to travel, by car, bus or taxi, and with which firm.

    nest  = -ln sum_i exp(-b2 * cost_i) / b2
    u     = -ln (exp(-b1 * car) + exp(-b1 * bus) + exp(-b1 * (nest - taxi_attraction))) / b1
    trips = potential * exp(-elasticity * u)

Costs are net of attraction. Crowding makes the bus's cost depend on its own riders, so each pair
has one equation to solve, whichever segments share its bus. Everything is kept in logarithms,
where huge costs do no harm.

Each stage is a plain loop over one origin's destinations, so that it runs as SIMD.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats, Indices, Ints
from solver.compiled import kernel, kernel_bare, kernel_bare_inline, kernel_inline
from solver.market.clearing.simd import dot, exp, log, total
from solver.market.model.parts import Crowding, Pairs, Travelled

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
# A step in ln(bus riders) shorter than this is rounding.
ROUNDING = 1e-14


class Choices(NamedTuple):
    """With c_j what waiting for firm j costs at the parameter's value, a segment's riders answer by

    d ln(riders of i) / d c_j = cross[j] - impatience * firm_dispersion * (i == j)
    """

    demand: Floats
    # By segment and pair; `cross` by firm first.
    log_bus: Floats
    logsum: Floats
    cross: Floats
    # By firm and zone; and d ln(pick-ups of i) / d c_j, by i, j and zone.
    pickups: Floats
    response: Floats


class Row(NamedTuple):
    """One origin's working values, for each pair with trips. A utility is -b1 * cost."""

    # The utility of the car, and of the nest of taxis.
    car: Floats
    taxi: Floats
    # The utility of the two together, and each one's share of them.
    road: Floats
    by_car: Floats
    by_taxi: Floats
    # The utility of all modes, and the road's share of them.
    everything: Floats
    by_road: Floats
    # The factor by which crowding amplifies a change of cost on the road.
    feedback: Floats
    log_bus: Floats
    spare: Floats


ROAD, EVERYTHING, BY_ROAD, FEEDBACK, LOG_BUS = map(
    Row._fields.index, ("road", "everything", "by_road", "feedback", "log_bus")
)
# In an origin's working values, each firm's shares follow those of `Row`.
SHARES = len(Row._fields)


class Offers(NamedTuple):
    # By segment, the class that carries the car and each firm; -1 for firms that it lacks.
    classes: Ints
    # By class: the least cost of each pair in hours, and what an hour is worth.
    least: Floats
    time_value: Floats
    # By firm: the flag-fall; and by zone too, whether it serves there and with what ln(cabs).
    flag_fall: Floats
    served: Flags
    log_cabs: Floats
    # As in `Hailing`.
    wait_cost: Floats
    exponent: Floats
    impatience: Floats
    # By firm, its fares over those in `least`; and those fares, by firm, segment and pair.
    surge: Floats
    fares: Floats


@kernel_bare
def choose(
    origins: Ints,
    travelled: Travelled,
    offers: Offers,
    crowding: Crowding,
    shared: bool,
    precision: float,
    out: Choices,
    work: Floats,
) -> None:
    """Fill `out` for these origins. `shared` says that segments crowd each other's buses.

    `precision` is the relative error allowed in bus riders. `work` is room for each segment's
    `Row` and shares.
    """
    (segments, zones, _), firms = out.logsum.shape, len(offers.flag_fall)
    for r in origins:
        out.pickups[:, r], out.response[:, :, r] = 0.0, 0.0
        # Where buses are shared, every segment's roads must be known before any is counted.
        for turn in range(2 * segments if shared else segments):
            g = turn % segments
            if turn == segments:
                share_buses(r, travelled, crowding, precision, work, out.log_bus)
            a, b = travelled.first[g * zones + r], travelled.first[g * zones + r + 1]
            if a == b:
                continue
            to, pairs, row = (
                travelled.destination[a:b],
                _run(travelled.pairs, a, b),
                _row(work[g], b - a),
            )
            share = work[g, SHARES : SHARES + (firms if offers.classes[g, -1] >= 0 else 0)]
            if turn < segments:
                _weigh_roads(g, r, a, to, pairs, offers, row, share)
            if not shared:
                _gather(out.log_bus[g, r], to, row.log_bus)
                _choose_bus_or_road(pairs, crowding, precision, row)
            if not shared or turn >= segments:
                _count_trips(g, r, to, pairs, offers, row, share, out)
        if shared:
            _add_crowding(r, travelled, offers, crowding, work, out)
        for i in range(firms):
            for j in range(firms):
                pickups = out.pickups[i, r]
                out.response[i, j, r] = out.response[i, j, r] / pickups if pickups > 0.0 else 0.0


@kernel_bare_inline
def _run(every: Pairs, a: int, b: int) -> Pairs:
    return Pairs(
        _part(every.potential, a, b), _part(every.log_potential, a, b),
        _part(every.elasticity, a, b), _part(every.mode_dispersion, a, b),
        _part(every.firm_dispersion, a, b), _part(every.car_attraction, a, b),
        _part(every.bus_cost, a, b), _part(every.taxi_attraction, a, b), every.firm_attraction,
    )  # fmt: skip


@kernel_inline
def _part(column: Floats, a: int, b: int) -> Floats:
    """See `Travelled` for why a column may be short."""
    start = a if b <= len(column) else 0
    return column[start : start + b - a]


@kernel_bare_inline
def _at(column: Floats, k: int) -> float:
    return float(column[min(k, len(column) - 1)])


@kernel_bare_inline
def _row(work: Floats, n: int) -> Row:
    return Row(
        work[0, :n], work[1, :n], work[2, :n], work[3, :n], work[4, :n], work[5, :n],
        work[6, :n], work[7, :n], work[8, :n], work[9, :n],
    )  # fmt: skip


@kernel_bare_inline
def _gather(by_zone: Floats, to: Indices, out: Floats) -> None:
    """In a loop of its own, like `_scatter`: any sum beside it would go one number at a time."""
    for s in range(len(to)):
        out[s] = by_zone[to[s]]


@kernel_bare_inline
def _scatter(values: Floats, to: Indices, by_zone: Floats) -> None:
    for s in range(len(to)):
        by_zone[to[s]] = values[s]


@kernel_bare_inline
def _weigh_roads(
    g: int, r: int, a: int, to: Indices, pairs: Pairs, offers: Offers, row: Row, share: Floats
) -> None:
    """The utility of going by road, and the shares of car, taxi and each firm."""
    car, least, count = offers.classes[g, 0], offers.least, len(to)
    _gather(least[car, r], to, row.car)
    for i in range(len(share)):
        cab, attraction = offers.classes[g, 1 + i], _part(pairs.firm_attraction[i], a, a + count)
        value, surge, hours = offers.time_value[cab], offers.surge[i] - 1.0, row.spare
        waiting = offers.wait_cost[i, r] * math.exp(-offers.exponent[i] * offers.log_cabs[i, r])
        boarding = offers.flag_fall[i] + offers.impatience[g] * waiting
        boarding = boarding if offers.served[i, r] else np.inf
        _gather(least[cab, r], to, hours)
        for s in range(count):
            cost = value * hours[s] + boarding - attraction[s]
            share[i, s] = -pairs.firm_dispersion[s] * cost
        for s in range(count if surge else 0):
            share[i, s] -= pairs.firm_dispersion[s] * surge * offers.fares[i, g, r, to[s]]
    _choose_firm(pairs, row, share)
    _choose_car_or_taxi(pairs, offers.time_value[car], row)


@kernel_bare_inline
def _choose_firm(pairs: Pairs, row: Row, share: Floats) -> None:
    """Turn each firm's -b2 * cost into its `share` of the nest; -1 where it is closed."""
    best, weight, count = row.taxi, row.spare, len(row.taxi)
    for s in range(count):
        best[s], weight[s] = -np.inf, 0.0
    for i in range(len(share)):
        for s in range(count):
            best[s] = share[i, s] if share[i, s] > best[s] else best[s]
    for i in range(len(share)):
        for s in range(count):
            relative = exp(share[i, s] - best[s])
            share[i, s] = relative if share[i, s] > -np.inf else -1.0
            weight[s] += max(share[i, s], 0.0)
    for s in range(count):
        weight[s] = max(weight[s], 1.0)
        nest = (best[s] + log(weight[s])) / pairs.firm_dispersion[s]
        best[s] = pairs.mode_dispersion[s] * (nest + pairs.taxi_attraction[s])
        weight[s] = 1.0 / weight[s]
    for i in range(len(share)):
        for s in range(count):
            share[i, s] *= weight[s]


@kernel_bare_inline
def _choose_car_or_taxi(pairs: Pairs, time_value: float, row: Row) -> None:
    """`row.car` comes in as the route's cost in hours."""
    for s in range(len(row.car)):
        car = pairs.mode_dispersion[s] * (pairs.car_attraction[s] - time_value * row.car[s])
        row.road[s], row.by_car[s], row.by_taxi[s] = _combine(car, row.taxi[s])


@kernel_bare_inline
def _choose_bus_or_road(pairs: Pairs, crowding: Crowding, precision: float, row: Row) -> None:
    """One Newton step from the last answer settles nearly every pair. The rest go one by one."""
    step, log_bus, count, buses = row.spare, row.log_bus, len(row.spare), 0
    for s in range(count):
        buses += pairs.bus_cost[s] < np.inf
    if buses:
        for s in range(count):
            step[s] = exp(min(log_bus[s], LOG_MOST))
        for s in range(count):
            _, change, settled, row.everything[s], row.by_road[s], row.feedback[s] = _bus_step(
                pairs.log_potential[s], pairs.elasticity[s], row.road[s], pairs.bus_cost[s],
                pairs.mode_dispersion[s], crowding, log_bus[s], step[s], precision,
            )  # fmt: skip
            step[s] = change if settled else np.inf
    unsettled = 0
    for s in range(count):
        has_bus = pairs.bus_cost[s] < np.inf
        row.everything[s] = row.everything[s] if has_bus else row.road[s]
        row.by_road[s] = row.by_road[s] if has_bus else 1.0
        row.feedback[s] = row.feedback[s] if has_bus else 1.0
        step[s] = step[s] if has_bus else 0.0
        log_bus[s] += step[s] if step[s] < np.inf else 0.0
        unsettled += step[s] == np.inf
    for s in range(count if unsettled else 0):
        if step[s] == np.inf:
            log_bus[s], row.everything[s], row.by_road[s], row.feedback[s] = _solve_bus(
                pairs.log_potential[s], pairs.elasticity[s], row.road[s], pairs.bus_cost[s],
                pairs.mode_dispersion[s], crowding, log_bus[s], precision,
            )  # fmt: skip


@kernel_bare_inline
def _count_trips(
    g: int, r: int, to: Indices, pairs: Pairs, offers: Offers, row: Row, share: Floats, out: Choices
) -> None:
    """Trips by car and with each firm, and how they respond to each firm's cost."""
    firms, count, impatience = len(share), len(to), offers.impatience[g]
    car, cabs = offers.classes[g, 0], offers.classes[g, 1:]
    # The utilities of car, taxi and road have done their work, so their room is free.
    logsum, on_road, pull, riders = row.car, row.road, row.taxi, row.spare
    for s in range(count):
        logsum[s] = -row.everything[s] / pairs.mode_dispersion[s]
        trips = pairs.potential[s] * exp(min(-pairs.elasticity[s] * logsum[s], LOG_MOST))
        on_road[s] = trips * row.by_road[s]
    for s in range(count):
        b1, taxi_share = pairs.mode_dispersion[s], row.by_road[s] * row.by_taxi[s]
        diverted = (b1 - pairs.elasticity[s]) * taxi_share * row.feedback[s]
        pull[s] = impatience * (pairs.firm_dispersion[s] - b1 + diverted)
    for s in range(count):
        riders[s] = on_road[s] * row.by_car[s]
    _scatter(riders, to, out.demand[car, r])
    _scatter(logsum, to, out.logsum[g, r])
    _scatter(row.log_bus, to, out.log_bus[g, r])
    for i in range(firms):
        for s in range(count):
            riders[s] = max(share[i, s], 0.0) * pull[s]
        _scatter(riders, to, out.cross[i, g, r])
        for s in range(count):
            wanted = max(on_road[s] * row.by_taxi[s] * share[i, s], math.exp(LOG_FEWEST))
            riders[s] = wanted if share[i, s] >= 0.0 else 0.0
        _scatter(riders, to, out.demand[cabs[i], r])
        out.pickups[i, r] += total(riders)
        own = impatience * dot(riders, pairs.firm_dispersion)
        for s in range(count):
            riders[s] *= pull[s]
        for j in range(firms):
            # A firm serves all of an origin's pairs or none, for every class has the same roads.
            out.response[i, j, r] += dot(riders, share[j]) * (share[j, 0] >= 0.0) - own * (i == j)


@kernel
def share_buses(
    r: int,
    travelled: Travelled,
    crowding: Crowding,
    precision: float,
    work: Floats,
    log_bus: Floats,
) -> None:
    """As `_choose_bus_or_road`, for all segments at once: Newton's method in ln(a bus's riders)."""
    (segments, zones, _), pairs = log_bus.shape, travelled.pairs
    # By zone, the segments that have a bus to it, and their places in `travelled`.
    count, riding = np.zeros(zones, np.int64), np.empty((zones, segments, 2), np.int64)
    for g in range(segments):
        first = travelled.first[g * zones + r]
        for k in range(first, travelled.first[g * zones + r + 1]):
            s, zone = k - first, travelled.destination[k]
            work[g, EVERYTHING, s], work[g, BY_ROAD, s] = work[g, ROAD, s], 1.0
            work[g, FEEDBACK, s], work[g, LOG_BUS, s] = 1.0, 0.0
            if _at(pairs.bus_cost, k) < np.inf:
                riding[zone, count[zone], 0], riding[zone, count[zone], 1] = g, k
                count[zone] += 1
    for zone in range(zones):
        riders = 1e-300
        for n in range(count[zone]):
            riders += exp(min(log_bus[riding[zone, n, 0], r, zone], LOG_MOST))
        y, low, high = log(riders), -np.inf, np.inf
        for _ in range(MOST_BUS_STEPS if count[zone] else 0):
            riders = exp(min(y, LOG_MOST))
            squared, linear = crowding.quadratic * riders * riders, crowding.linear * riders
            wanted, deterred = -np.inf, 0.0
            for n in range(count[zone]):
                g, k = riding[zone, n, 0], riding[zone, n, 1]
                s, b1 = k - travelled.first[g * zones + r], _at(pairs.mode_dispersion, k)
                diverted = 1.0 - _at(pairs.elasticity, k) / b1
                bus = -b1 * (_at(pairs.bus_cost, k) + squared + linear)
                everything, by_road, by_bus = _combine(work[g, ROAD, s], bus)
                own = _at(pairs.log_potential, k) + bus - diverted * everything
                work[g, EVERYTHING, s], work[g, BY_ROAD, s] = everything, by_road
                work[g, LOG_BUS, s] = own
                wanted, others, mine = _combine(wanted, own)
                deterred = others * deterred + mine * b1 * (1.0 - diverted * by_bus)
            error = y - wanted
            step = -error / (1.0 + deterred * (2.0 * squared + linear))
            if abs(error) < precision or abs(step) < ROUNDING:
                break
            y, low, high = _bracketed(y, step, error, low, high)


@kernel
def _add_crowding(
    r: int, travelled: Travelled, offers: Offers, crowding: Crowding, work: Floats, out: Choices
) -> None:
    """Riders whom a firm loses crowd their bus, which sends some of every segment to the cabs."""
    (firms, hailing, zones, _), pairs = out.cross.shape, travelled.pairs
    riders, deterred, gained = np.zeros(zones), np.zeros(zones), np.zeros((firms, zones))
    for turn in range(2 * hailing):
        g = turn % hailing
        first, cabs = travelled.first[g * zones + r], offers.classes[g, 1:]
        for k in range(first, travelled.first[g * zones + r + 1]):
            if _at(pairs.bus_cost, k) == np.inf:
                continue
            zone, b1 = travelled.destination[k], _at(pairs.mode_dispersion, k)
            diverted = (b1 - _at(pairs.elasticity, k)) * (1.0 - work[g, BY_ROAD, k - first])
            if turn < hailing:
                own = exp(min(out.log_bus[g, r, zone], LOG_MOST))
                riders[zone] += own
                deterred[zone] += own * (b1 - diverted)
                for j in range(firms):
                    gained[j, zone] += (
                        offers.impatience[g] * diverted * out.demand[cabs[j], r, zone]
                    )
                continue
            slope = 2.0 * crowding.quadratic * riders[zone] + crowding.linear
            for j in range(firms):
                more = diverted * slope * gained[j, zone] / (1.0 + slope * deterred[zone])
                out.cross[j, g, r, zone] += more
                for i in range(firms):
                    out.response[i, j, r] += out.demand[cabs[i], r, zone] * more


@kernel_bare_inline
def _bracketed(
    y: float, step: float, error: float, low: float, high: float
) -> tuple[float, float, float]:
    """The next y and its bounds. The slope is at least 1, so the root lies within |error| of y."""
    low, high = (max(low, y - error), y) if error > 0.0 else (y, min(high, y - error))
    y = min(y + step, max(y, 0.0) + LONGEST_CLIMB)
    return y if low <= y <= high else 0.5 * (low + high), low, high


@kernel_bare_inline
def _combine(first: float, second: float) -> tuple[float, float, float]:
    """ln(e^first + e^second), and each one's share."""
    lesser = exp(-abs(first - second))
    both, big = max(first, second) + log(1.0 + lesser), 1.0 / (1.0 + lesser)
    small, ahead = lesser * big, first >= second
    return both, big if ahead else small, small if ahead else big


@kernel_bare_inline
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
        y, low, high = _bracketed(y, step, error, low, high)
    return y, everything, by_road, feedback
