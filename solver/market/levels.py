"""Find a firm's stable roots from far away, and the zones that have none.

Near the present point a zone's pick-ups follow ln g(V) = G - k / V, with V its searching cabs.
With s = search_dispersion * driver_value_of_time, the zone balances where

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

from solver.arrays import Floats, Ints
from solver.compiled import kernel
from solver.market.vacant import Moves

RELAXATION = 0.7


class Curves(NamedTuple):
    """One entry for each served zone."""

    most: Floats  # G
    scale: Floats  # k
    mobile: Floats  # a
    cycle_h: Floats
    fold: Floats
    lowest: Floats  # h at the fold
    steer: float  # s


@kernel
def fit_curves(most: Floats, k: Floats, mobile: Floats, cycle_h: Floats, steer: float) -> Curves:
    fold, lowest = np.empty(len(k)), np.empty(len(k))
    for r in range(len(k)):
        # With e = k / V = 1 + exp(y), h is flat where e + y - 2 ln e equals this.
        target = most[r] - math.log(mobile[r] * steer * k[r])
        y = target - 1.0 if target < 3.0 else math.log(target + 2.0)
        for _ in range(50):
            e = 1.0 + math.exp(y)
            step = (target - e - y + 2.0 * math.log(e)) / (1.0 + (e - 1.0) * (1.0 - 2.0 / e))
            y += min(step, 1.0)
            if abs(step) < 1e-9:
                break
        e = 1.0 + math.exp(y)
        fold[r] = k[r] / e
        lowest[r] = (most[r] - e) / mobile[r] + steer * fold[r] * math.exp(e - most[r])
    return Curves(most, k, mobile, cycle_h, fold, lowest, steer)


@kernel
def settle_levels(
    curves: Curves,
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
    boost, growth, freed = np.zeros(size), np.zeros(size), np.zeros(size)
    moved, log_pickups = np.zeros(count), np.empty(count)
    log_arrivals, threshold, cabs = np.empty(count), np.empty(count), np.empty(count)
    for n in range(count):
        log_pickups[n], cabs[n] = math.log(pickups[zones[n]]), math.exp(log_cabs[zones[n]])
    lift, imbalance = 1.0, np.inf
    for turn in range(rounds):
        for n in range(count):
            boost[zones[n]] = math.exp(moved[n])
            growth[zones[n]] = math.exp(log_pickups[n]) / pickups[zones[n]]
        dropoffs, rivalry = np.dot(growth, riders), np.dot(moves.going, boost)
        for s in range(size):
            freed[s] = dropoffs[s] / moves.dropoffs[s] / rivalry[s] if rivalry[s] > 0.0 else 0.0
        supply = np.dot(freed, moves.coming)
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
            wanted = curves.most[n] - curves.scale[n] / cabs[n]
            change = wanted - log_pickups[n]
            log_pickups[n] += (RELAXATION if turn else 1.0) * change
            moved[n] += RELAXATION * (log_pickups[n] - log_arrivals[n]) / curves.mobile[n]
            imbalance = max(imbalance, abs(change), abs(log_pickups[n] - log_arrivals[n]))
            far = max(far, abs(moved[n]), abs(log_pickups[n] - math.log(pickups[r])))
        if imbalance < 1e-4 or far > 40.0:
            break
    for n in range(count):
        log_cabs[zones[n]] = math.log(cabs[n])
        pull[zones[n]] += moved[n]
    _find_shortfalls(curves, zones, threshold, fleet, lift, shortfall)
    return imbalance


@kernel
def _use_fleet(curves: Curves, threshold: Floats, fleet: float, lift: float, cabs: Floats) -> float:
    """Find the common lift of the levels that uses the fleet's hours; 0 if even folds need more."""
    if _hours(curves, threshold, 0.0, np.inf, cabs.copy())[0] >= fleet:
        for n in range(len(cabs)):
            cabs[n] = curves.fold[n]
        if len(cabs) == 1:
            cabs[0] = _last_zone(curves, fleet)
        return 0.0
    low, high, lift = 0.0, np.inf, lift if lift > 0.0 else 1.0
    for _ in range(200):
        hours, slope = _hours(curves, threshold, lift, np.inf, cabs)
        if abs(hours - fleet) < 1e-7 * fleet:
            break
        low, high = (lift, high) if hours < fleet else (low, lift)
        lift += (fleet - hours) / slope
        if not low < lift < high:
            lift = 0.5 * (low + high) if high < np.inf else 4.0 * low
    return lift


@kernel
def _hours(
    curves: Curves, threshold: Floats, lift: float, weakest: float, cabs: Floats
) -> tuple[float, float]:
    """The hours that the zones up to `weakest` use at this lift, and their slope in it."""
    hours = slope = 0.0
    for n in range(len(cabs)):
        if threshold[n] > weakest:
            continue
        most, k, a, fold = curves.most[n], curves.scale[n], curves.mobile[n], curves.fold[n]
        v, rise = fold, np.inf
        if lift > threshold[n]:
            level = curves.lowest[n] + lift - threshold[n]
            low, high = fold, (level - (most - k / fold) / a) * math.exp(most) / curves.steer
            v = cabs[n] if low < cabs[n] < high else high
            for _ in range(100):
                e = k / v
                search = curves.steer * v * math.exp(e - most)
                error, rise = (most - e) / a + search - level, (e / a + search * (1.0 - e)) / v
                low, high = (v, high) if error < 0.0 else (low, v)
                better = v - error / rise
                better = better if low <= better <= high else math.sqrt(low * high)
                done, v = abs(better - v) < 1e-6 * v, better
                if done:
                    break
        riding = curves.cycle_h[n] * math.exp(most - k / v)
        cabs[n] = v
        hours += v + riding
        slope += (1.0 + riding * k / v**2) / max(rise, 1e-300)
    return hours, slope


@kernel
def _last_zone(curves: Curves, fleet: float) -> float:
    """A firm's last zone never closes: it takes whatever cabs are not driving."""
    low, high = 1e-12 * fleet, fleet
    for _ in range(60):
        v = math.sqrt(low * high)
        hours = v + curves.cycle_h[0] * math.exp(curves.most[0] - curves.scale[0] / v)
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
    for _ in range(60):
        if high - low <= 1e-5 * (1.0 + low):
            break
        middle = math.sqrt((1.0 + low) * (1.0 + high)) - 1.0
        affordable = _hours(curves, threshold, middle, middle, cabs)[0] < fleet
        low, high = (middle, high) if affordable else (low, middle)
    shortfall.fill(0.0)
    for n in range(len(zones)):
        if threshold[n] > low:
            # One that misses only by its own size would sit at the fold; measure it from there.
            missed = threshold[n] - (low if threshold[n] > high else lift)
            search = curves.steer * curves.fold[n]
            search *= math.exp(curves.scale[n] / curves.fold[n] - curves.most[n])
            shortfall[zones[n]] = missed / (1.0 + search)
