"""Newton's method for the market, in v = ln(searching cabs).

For each firm there is a balance equation for each served zone and one for the fleet's hours. The
pull follows from its own equation, dp = -mismatch - s * w * d ln w, and is eliminated. Balances sum
to zero, so each firm gets one slack unknown that keeps the system square.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from solver import threads
from solver.arrays import Flags, Floats, Ints
from solver.compiled import kernel, kernel_bare
from solver.market.clearing.choice import Choices
from solver.market.clearing.simd import dot
from solver.market.clearing.state import Errors, Guess, Market, scarcity_at
from solver.market.clearing.vacant import NEGLIGIBLE, AllMoves, Moves, at_sources, moves_of, sources
from solver.market.model.parts import Hailing


class Linearised(NamedTuple):
    """A factorised Jacobian. It stays useful for many steps while the same zones are served."""

    served: Flags
    factors: Floats
    pivots: Ints
    # By firm: d(hours) / d(pull) by zone, and d(pull) / dv by the firm of v and zone.
    hours_slope: Floats
    pull_slope: Floats
    # As they were then. With them, a step finds d(balance) / d(pull) without its matrix.
    moves: AllMoves


def linearise(market: Market) -> Linearised:
    served, model = market.guess.served, market.model
    firms, size = len(served), np.count_nonzero(served) + len(served)
    jacobian = np.zeros((size, size))
    slopes = np.zeros(served.shape), np.zeros((firms, *served.shape))

    def fill(some: Ints) -> None:
        for firm in some.tolist():
            _firm_rows(
                firm, market.guess, market.choices, market.all_moves.of(firm), market.mean_time,
                model.classes.riding[firm], model.classes.empty[firm], model.firms.fleet[firm],
                model.pairs.firm_dispersion, model.hailing, jacobian, slopes[0][firm],
                slopes[1][firm],
            )  # fmt: skip

    threads.share(fill, np.arange(firms), market.is_large)
    # The transpose is in LAPACK's own order, so nothing is copied.
    factors, pivots, _ = lapack.dgetrf(jacobian.T, overwrite_a=True)
    moves = AllMoves(*(part.copy() for part in market.all_moves))
    return Linearised(served.copy(), factors, pivots, *slopes, moves)


@kernel
def newton_step(errors: Errors, line: Linearised) -> tuple[Floats, Floats, float]:
    """The changes in ln(cabs) and in pull that would cancel the errors.

    Also the longest change in ln(cabs), which is infinite if any change is not a number.
    """
    served, (firms, zones) = line.served, line.served.shape
    right, place = np.empty(len(line.pivots)), 0
    mismatch, rivalry, drawn = np.empty(zones), np.empty(zones), np.empty(zones)
    for firm in range(firms):
        moves = moves_of(line.moves, firm)
        for r in range(zones):
            mismatch[r] = errors.mismatch[firm, r] if served[firm, r] else 0.0
        for s in range(zones):
            rivalry[s] = dot(moves.going[s], mismatch)
        at_sources(moves, served[firm], rivalry, drawn)
        for r in range(zones):
            if served[firm, r]:
                right[place], place = mismatch[r] - drawn[r] - errors.balance[firm, r], place + 1
        right[firm - firms] = dot(line.hours_slope[firm], mismatch) - errors.hours[firm]
    _solve(line.factors.T, line.pivots, right)
    cabs, pull, place, longest = np.zeros((firms, zones)), np.zeros((firms, zones)), 0, 0.0
    for firm in range(firms):
        for r in range(zones):
            if served[firm, r]:
                cabs[firm, r], place = right[place], place + 1
                longest = max(longest, abs(cabs[firm, r]))
    for firm in range(firms):
        for r in range(zones):
            if served[firm, r]:
                pull[firm, r] = -errors.mismatch[firm, r]
                for other in range(firms):
                    pull[firm, r] += line.pull_slope[firm, other, r] * cabs[other, r]
                longest = longest if math.isfinite(pull[firm, r]) else np.inf
    return cabs, pull, longest


@kernel_bare
def _solve(factors: Floats, pivots: Ints, values: Floats) -> None:
    """LAPACK's `getrs` with `trans`, in place, for a kernel to call."""
    size = len(values)
    for n in range(size):
        values[n] = (values[n] - dot(factors[n, :n], values[:n])) / factors[n, n]
    for n in range(size - 1, -1, -1):
        values[n] -= dot(factors[n, n + 1 :], values[n + 1 :])
    for n in range(size - 1, -1, -1):
        values[n], values[pivots[n]] = values[pivots[n]], values[n]


@kernel
def moved(guess: Guess, step: tuple[Floats, Floats, float], size: float) -> Guess:
    log_cabs, pull = guess.log_cabs.copy(), np.zeros_like(guess.pull)
    for firm in range(len(pull)):
        top = -np.inf
        for zone in range(pull.shape[1]):
            if guess.served[firm, zone]:
                log_cabs[firm, zone] += size * step[0][firm, zone]
                pull[firm, zone] = guess.pull[firm, zone] + size * step[1][firm, zone]
                top = max(top, pull[firm, zone])
        # Only differences of pull matter; left to drift, its level would eat their precision.
        for zone in range(pull.shape[1]):
            pull[firm, zone] -= top if guess.served[firm, zone] else 0.0
    return Guess(guess.served, log_cabs, pull)


@kernel
def _firm_rows(
    firm: int,
    guess: Guess,
    choices: Choices,
    moves: Moves,
    mean_time: Floats,
    occupied: Ints,
    vacant: int,
    fleet: float,
    firm_dispersion: Floats,
    hailing: Hailing,
    jacobian: Floats,
    hours_slope: Floats,
    pull_slope: Floats,
) -> None:
    """Fill one firm's rows and its two slopes."""
    served, log_cabs, (firms, size) = guess.served, guess.log_cabs, guess.served.shape
    count, first, own = 0, 0, 0
    firm_of, zone_of = np.empty(served.size, np.int64), np.empty(served.size, np.int64)
    for other in range(firms):
        for r in range(size):
            if served[other, r]:
                firm_of[count], zone_of[count], count = other, r, count + 1
                first, own = first + (other < firm), own + (other == firm)
    last = count + firm
    if own == 0:
        jacobian[last, last] = 1.0
        return
    drive_h, per_dropoff = mean_time[vacant], np.zeros(size)
    going, coming = np.empty((size, size)), np.empty((size, own))
    for s in range(size):
        freed, usual = moves.dropoffs[s], moves.drive_h[s]
        per_dropoff[s] = 1.0 / freed if freed > 0.0 else 0.0
        for r in range(size):
            hours_slope[r] += freed / fleet * moves.going[s, r] * (drive_h[s, r] - usual)
        for r in range(size):
            going[r, s] = moves.going[s, r]
    sources(moves, zone_of[first : first + own], coming)

    # Each column is one firm's cabs in one zone. They change that zone's riders, and so where cabs
    # are freed; and its pull, and so how many of those are left for other zones.
    supply, direct, more = np.zeros((count, size)), np.zeros(count), np.empty(size)
    for column in range(count):
        other, r = firm_of[column], zone_of[column]
        if not served[firm, r]:
            continue
        cabs, same = np.exp(log_cabs[other, r]), other == firm
        exponent, own_cabs = hailing.exponent[other], np.exp(log_cabs[firm, r])
        hours = same * cabs
        cheaper = exponent * hailing.wait_cost[other, r] * scarcity_at(cabs, exponent)
        for g in range(len(occupied)):
            riders, ride_h = choices.demand[occupied[g], r], mean_time[occupied[g], r]
            own_cost, cross = same * hailing.impatience[g], choices.cross[other, g, r]
            for s in range(size):
                more[s] = riders[s] * cheaper * (own_cost * firm_dispersion[g, r, s] - cross[s])
                supply[column, s] += more[s] * per_dropoff[s]
            hours += dot(more, ride_h) + dot(more, moves.drive_h)
        pickups = -choices.response[firm, other, r] * cheaper
        # A dispatched firm fetches more riders, and each sooner.
        fetching = hailing.pickup_h[firm, r] * scarcity_at(own_cabs, hailing.exponent[firm])
        hours += choices.pickups[firm, r] * fetching * (pickups - same * exponent)
        search = hailing.steer[firm, r] * own_cabs / choices.pickups[firm, r]
        pull = pull_slope[other, r] = -search * (same - pickups)
        jacobian[last, column], direct[column] = (
            hours / fleet + hours_slope[r] * pull,
            pull - pickups,
        )
        for s in range(size):
            left = supply[column, s] - going[r, s] * pull
            supply[column, s] = left if abs(left) > NEGLIGIBLE else 0.0
    arrivals = np.dot(coming.T, supply.T)
    for n in range(own):
        r, jacobian[first + n, last] = zone_of[first + n], 1.0
        for column in range(count):
            jacobian[first + n, column] = arrivals[n, column] + (
                direct[column] if zone_of[column] == r else 0.0
            )
