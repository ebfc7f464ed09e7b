"""Find a firm's stable roots from far away, and the zones that have none.

Near the present point a zone's pick-ups follow ln g(V) = G - k / V^gamma, with V its searching
cabs. With s = search_dispersion * (a driver's cost of an hour's search), the zone balances where

    h(V) = ln g / a + s * V / g

equals a level set by the rest of the network; a <= 1 takes out the zone's own effect on that
level. h is U-shaped, and the stable root is right of its lowest point, the *fold*. We alternate
between the levels (from where cabs are freed) and the roots (lifted together until the fleet's
hours are used). A zone without a root waits at its fold for the caller to close it.

No step costs more than a matrix-vector product, and only stable states attract. Newton's method
then finishes the job.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats, Ints
from solver.compiled import kernel, kernel_bare
from solver.market.clearing.simd import add_multiple, dot, exp, log, total
from solver.market.clearing.state import scarcity_at
from solver.market.clearing.vacant import Moves, at_sources

# Levels and roots each answer the other's last move, and would swing if they moved in full.
RELAXATION = 0.7
# The levels stop at this imbalance, where Newton's method is surely faster; or once something has
# moved this far in logarithms, where the matrices of the present point say nothing.
BALANCED, FAR_OFF = 1e-4, 40.0
# The relative errors allowed in a fold, in a fleet's hours, in a zone's root and in the level that
# closing zones could reach. A root is found by Newton's method, so its error is the square.
FOLD_ERROR, HOURS_ERROR, ROOT_STEP, LEVEL_ERROR = 1e-9, 1e-7, 1e-6, 1e-5
# No search for one number takes more steps. Bisection alone needs no more than the second.
MOST_STEPS, BISECTIONS = 200, 60
# With no upper bound yet, a lift grows by the first factor; a dispatched fleet's by the second.
WIDENING, ASCENT = 4.0, 1.3
# Coming down to a dispatched fleet's root, a longer stride could pass both it and the bad one.
LONGEST_DESCENT, MOST_DESCENTS = 0.25, 40
# A stride goes this far beyond Newton's step, which would never cross the root of a convex curve.
BEYOND = 1.2
# The largest power of e that a number can hold.
LOG_HUGE = 709.0
WORK_ROWS = 10


class Curves(NamedTuple):
    """One entry for each served zone."""

    most: Floats  # G
    scale: Floats  # k
    mobile: Floats  # a
    steer: Floats  # s
    cycle_h: Floats
    pickup_h: Floats  # over V^gamma
    exponent: float  # gamma
    fold: Floats
    lowest: Floats  # h at the fold
    work: Floats  # `WORK_ROWS` rows of room for `_hours`


@kernel
def find_folds(curves: Curves) -> None:
    """Fill `fold` and `lowest`."""
    gamma, power = curves.exponent, 1.0 / curves.exponent
    for r in range(len(curves.most)):
        most, k, a, s = curves.most[r], curves.scale[r], curves.mobile[r], curves.steer[r]
        # With the elasticity e = gamma k / V^gamma = 1 + exp(y), h is flat where this equals
        # y + (e - (1 + gamma) ln e) / gamma.
        target = most - math.log(a * s) - power * math.log(gamma * k)
        y = target - power if target < power + 2.0 else math.log(gamma * target + 2.0)
        for _ in range(MOST_STEPS):
            e = 1.0 + math.exp(y)
            error = target - y - power * e + (1.0 + power) * math.log(e)
            step = error / (1.0 + (e - 1.0) * (power - (1.0 + power) / e))
            y += min(step, 1.0)
            if abs(step) < FOLD_ERROR:
                break
        deterred = power * (1.0 + math.exp(y))
        curves.fold[r] = scarcity_at(deterred / k, power)
        curves.lowest[r] = (most - deterred) / a + s * curves.fold[r] * math.exp(deterred - most)


@kernel
def settle_levels(
    curves: Curves,
    served: Flags,
    zones: Ints,
    moves: Moves,
    riders: Floats,
    pickups: Floats,
    attraction: Floats,
    fleet: float,
    rounds: int,
    log_cabs: Floats,
    pull: Floats,
    shortfall: Floats,
) -> float:
    """Improve `log_cabs` and `pull` in the served `zones`. Returns the last round's imbalance.

    `shortfall` is positive where a zone has no root even once every weaker zone has closed.
    """
    count, size = len(zones), len(pull)
    boost, dropoffs, freed, supply = np.zeros(size), np.empty(size), np.empty(size), np.empty(size)
    moved, log_pickups = np.zeros(count), np.empty(count)
    log_arrivals, threshold, cabs = np.empty(count), np.empty(count), np.empty(count)
    for n in range(count):
        log_pickups[n], cabs[n] = math.log(pickups[zones[n]]), math.exp(log_cabs[zones[n]])
    lift, imbalance = 1.0, np.inf
    for turn in range(rounds):
        dropoffs.fill(0.0)
        for n in range(count):
            r = zones[n]
            boost[r], growth = math.exp(moved[n]), math.exp(log_pickups[n]) / pickups[r]
            add_multiple(growth, riders[r], dropoffs)
        for s in range(size):
            rivalry = dot(moves.going[s], boost)
            freed[s] = dropoffs[s] / moves.dropoffs[s] / rivalry if rivalry > 0.0 else 0.0
        at_sources(moves, served, freed, supply)
        for n in range(count):
            r = zones[n]
            log_arrivals[n] = moves.log_arrivals[r] + moved[n] + math.log(max(supply[r], 1e-300))
            level = log_arrivals[n] / curves.mobile[n] + attraction[r] - pull[r] - moved[n]
            threshold[n] = curves.lowest[n] - level
        threshold -= threshold.min()
        lift = _use_fleet(curves, threshold, fleet, lift, cabs)
        imbalance = far = 0.0
        for n in range(count):
            r = zones[n]
            wanted = curves.most[n] - curves.scale[n] * scarcity_at(cabs[n], curves.exponent)
            change = wanted - log_pickups[n]
            log_pickups[n] += (RELAXATION if turn else 1.0) * change
            moved[n] += RELAXATION * (log_pickups[n] - log_arrivals[n]) / curves.mobile[n]
            imbalance = max(imbalance, abs(change), abs(log_pickups[n] - log_arrivals[n]))
            far = max(far, abs(moved[n]), abs(log_pickups[n] - math.log(pickups[r])))
        if imbalance < BALANCED or far > FAR_OFF:
            break
    for n in range(count):
        log_cabs[zones[n]] = math.log(cabs[n])
        pull[zones[n]] += moved[n]
    _find_shortfalls(curves, zones, threshold, fleet, lift, shortfall)
    return imbalance


@kernel
def _use_fleet(curves: Curves, threshold: Floats, fleet: float, lift: float, cabs: Floats) -> float:
    """Find the common lift of the levels that uses the fleet's hours; 0 if even folds need more."""
    low, high, lift = 0.0, np.inf, lift if lift > 0.0 else 1.0
    if curves.pickup_h.any():
        low, high = _bracket_from_above(curves, threshold, fleet, lift, cabs)
        lift = high
    if low == 0.0 and _hours(curves, threshold, 0.0, np.inf, cabs.copy())[0] >= fleet:
        for n in range(len(cabs)):
            cabs[n] = curves.fold[n]
        if len(cabs) == 1:
            cabs[0] = _last_zone(curves, fleet)
        return 0.0
    for _ in range(MOST_STEPS):
        hours, slope = _hours(curves, threshold, lift, np.inf, cabs)
        if abs(hours - fleet) < HOURS_ERROR * fleet:
            break
        low, high = (lift, high) if hours < fleet else (low, lift)
        lift += (fleet - hours) / slope
        if not low < lift < high:
            lift = 0.5 * (low + high) if high < np.inf else WIDENING * low
    return lift


@kernel
def _bracket_from_above(
    curves: Curves, threshold: Floats, fleet: float, lift: float, cabs: Floats
) -> tuple[float, float]:
    """Two lifts about the highest that uses a dispatched fleet; the lower is 0 if none is found.

    Its hours fall and rise again with the lift, as long drives to riders give way to idle time.
    """
    hours = slope = 0.0
    for _ in range(MOST_STEPS):
        hours, slope = _hours(curves, threshold, lift, np.inf, cabs)
        fetching = 0.0
        for n in range(len(cabs)):
            scarcity = scarcity_at(cabs[n], curves.exponent)
            riders = math.exp(curves.most[n] - curves.scale[n] * scarcity)
            fetching += curves.pickup_h[n] * scarcity * riders
        if hours > fleet and cabs.sum() > curves.exponent * fetching:
            break
        lift *= ASCENT
    for _ in range(MOST_DESCENTS):
        stride = BEYOND * (hours - fleet) / slope if slope > 0.0 else np.inf
        lower = lift - min(stride + ROOT_STEP * lift, LONGEST_DESCENT * lift)
        hours, slope = _hours(curves, threshold, lower, np.inf, cabs)
        if hours < fleet:
            return lower, lift
        lift = lower
    return 0.0, lift


@kernel_bare
def _hours(
    curves: Curves, threshold: Floats, lift: float, weakest: float, cabs: Floats
) -> tuple[float, float]:
    """The hours that the zones up to `weakest` use at this lift, and their slope in it."""
    count, gamma, most, k = len(cabs), curves.exponent, curves.most, curves.scale
    work = curves.work
    v, low, high, rise, level, scarcity = work[0], work[1], work[2], work[3], work[4], work[5]
    error, riders, hours, slope = work[6], work[7], work[8], work[9]
    _scarcities(curves.fold, gamma, scarcity)
    for n in range(count):
        level[n] = curves.lowest[n] + lift - threshold[n]
    for n in range(count):
        spare = level[n] - (most[n] - k[n] * scarcity[n]) / curves.mobile[n]
        high[n] = spare * exp(min(most[n], LOG_HUGE)) / curves.steer[n]
    for n in range(count):
        fold, plenty, last = curves.fold[n], high[n], cabs[n]
        top = plenty if (lift > threshold[n]) & (threshold[n] <= weakest) else fold
        low[n], high[n], v[n] = fold, top, last if (fold < last) & (last < top) else top
    for _ in range(MOST_STEPS):
        _scarcities(v, gamma, scarcity)
        if not _step_roots(curves, level, scarcity, v, low, high, rise, error):
            break
    _scarcities(v, gamma, scarcity)
    for n in range(count):
        riders[n] = exp(min(most[n] - k[n] * scarcity[n], LOG_HUGE))
    for n in range(count):
        fetching = curves.pickup_h[n] * scarcity[n] * riders[n]
        busy = curves.cycle_h[n] * riders[n] + fetching
        more = 1.0 + gamma * (busy * k[n] * scarcity[n] - fetching) / v[n]
        hours[n], slope[n] = v[n] + busy, more / max(rise[n], 1e-300)
    for n in range(count):
        if threshold[n] > weakest:
            hours[n] = slope[n] = 0.0
        else:
            cabs[n], slope[n] = v[n], slope[n] if lift > threshold[n] else 0.0
    return total(hours), total(slope)


@kernel_bare
def _step_roots(
    curves: Curves,
    level: Floats,
    scarcity: Floats,
    cabs: Floats,
    low: Floats,
    high: Floats,
    rise: Floats,
    error: Floats,
) -> int:
    """Newton's step towards h = `level` in all zones side by side. Counts those that still move.

    `rise` is the slope of h. A root that is found closes its own bracket, and so stays.
    """
    most, gamma, moving = curves.most, curves.exponent, 0
    for n in range(len(cabs)):
        v, a, deterred = cabs[n], curves.mobile[n], curves.scale[n] * scarcity[n]
        e, search = gamma * deterred, curves.steer[n] * v * exp(min(deterred - most[n], LOG_HUGE))
        error[n] = (most[n] - deterred) / a + search - level[n]
        rise[n] = (e / a + search * (1.0 - e)) / v
    for n in range(len(cabs)):
        v, under, over, short = cabs[n], low[n], high[n], error[n] < 0.0
        under, over = v if short else under, over if short else v
        better, middle = v - error[n] / rise[n], math.sqrt(under * over)
        better = better if (under <= better) & (better <= over) else middle
        moves = abs(better - v) >= ROOT_STEP * v
        cabs[n], low[n], high[n] = better, under if moves else better, over if moves else better
        moving += moves
    return moving


@kernel_bare
def _scarcities(cabs: Floats, exponent: float, out: Floats) -> None:
    """`scarcity_at` for every zone."""
    if exponent == 1.0:
        for n in range(len(cabs)):
            out[n] = 1.0 / cabs[n]
    else:
        for n in range(len(cabs)):
            out[n] = exp(min(-exponent * log(cabs[n]), LOG_HUGE))


@kernel
def _last_zone(curves: Curves, fleet: float) -> float:
    """A firm's last zone never closes: it takes whatever cabs are not driving."""
    low, high = 1e-12 * fleet, fleet
    for _ in range(BISECTIONS):
        v = math.sqrt(low * high)
        scarcity = scarcity_at(v, curves.exponent)
        riders = math.exp(curves.most[0] - curves.scale[0] * scarcity)
        hours = v + (curves.cycle_h[0] + curves.pickup_h[0] * scarcity) * riders
        low, high = (v, high) if hours < fleet else (low, v)
    return high


@kernel
def _find_shortfalls(
    curves: Curves, zones: Ints, threshold: Floats, fleet: float, lift: float, shortfall: Floats
) -> None:
    """Bisect for the level that the firm could reach by closing its weakest zones first."""
    cabs = curves.fold.copy()
    low, high = lift, threshold.max()
    if high > low and _hours(curves, threshold, high, high, cabs)[0] < fleet:
        low = high
    for _ in range(BISECTIONS):
        if high - low <= LEVEL_ERROR * (1.0 + low):
            break
        middle = math.sqrt((1.0 + low) * (1.0 + high)) - 1.0
        affordable = _hours(curves, threshold, middle, middle, cabs)[0] < fleet
        low, high = (middle, high) if affordable else (low, middle)
    shortfall.fill(0.0)
    for n in range(len(zones)):
        if threshold[n] > low:
            # One that misses only by its own size would sit at the fold; measure it from there.
            missed = threshold[n] - (low if threshold[n] > high else lift)
            deterred = curves.scale[n] * scarcity_at(curves.fold[n], curves.exponent)
            search = curves.steer[n] * curves.fold[n] * math.exp(deterred - curves.most[n])
            shortfall[zones[n]] = missed / (1.0 + search)
