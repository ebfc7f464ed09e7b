"""Where one firm's freed cabs go.

A cab freed in s goes to r in proportion to exp(pull[r] - dispersion * cost[s, r]).
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats, Ints
from solver.compiled import kernel_bare, kernel_inline
from solver.market.clearing.simd import add_multiple, dot, exp, largest, total

# Anything smaller is dropped: denormal numbers slow a matrix product a hundredfold.
NEGLIGIBLE = 1e-100
# Arrivals below this share of the most drop-offs may lack dropped terms, and are summed afresh.
STARVED = 1e-60
# ln(arrivals) of a zone that no cab can reach: finite, so that differences stay numbers.
LOG_NONE = -1e6


class Moves(NamedTuple):
    """One firm's vacant moves."""

    # By drop-off and pick-up zone, where a freed cab goes. Rows sum to 1.
    going: Floats
    # By pick-up and drop-off zone, where arrivals come from. Only starved zones' rows are filled.
    starved_from: Floats
    dropoffs: Floats
    # 0 in a starved zone, whose arrivals underflow and are known only in logarithms.
    arrivals: Floats
    log_arrivals: Floats
    # By drop-off zone: ln(cabs sent to a zone), less that zone's utility.
    log_weight: Floats
    # The mean vacant drive from each zone; and a zone's ride plus the drive that follows it.
    drive_h: Floats
    cycle_h: Floats
    # The share of a zone's arrivals that would have no other zone to go to.
    captive: Floats


class AllMoves(NamedTuple):
    """The matrices and the vectors of `Moves`, by firm. A kernel takes few arrays sooner."""

    matrices: Floats
    vectors: Floats

    @classmethod
    def none(cls, firms: int, zones: int) -> "AllMoves":
        return cls(np.zeros((firms, 2, zones, zones)), np.zeros((firms, 7, zones)))

    def of(self, firm: int) -> Moves:
        return Moves(*self.matrices[firm], *self.vectors[firm])


@kernel_inline
def moves_of(every: AllMoves, firm: int) -> Moves:
    by_pair, by_zone = every.matrices[firm], every.vectors[firm]
    return Moves(
        by_pair[0], by_pair[1], by_zone[0], by_zone[1], by_zone[2], by_zone[3], by_zone[4],
        by_zone[5], by_zone[6],
    )  # fmt: skip


@kernel_bare
def move_cabs(
    occupied: Ints,
    riders: Floats,
    ride_h: Floats,
    least: Floats,
    drive_h: Floats,
    dispersion: float,
    pull: Floats,
    served: Flags,
    out: Moves,
    flows: Floats,
) -> None:
    """Fill `out` and the vacant `flows`. `dispersion` is for costs in hours, as `least` is.

    `riders` and `ride_h` are by class, and `occupied` are this firm's classes.
    """
    zones = len(pull)
    dropoffs, arrivals, captive = out.dropoffs, out.arrivals, out.captive
    for r in range(zones):
        dropoffs[r] = arrivals[r] = captive[r] = out.cycle_h[r] = 0.0
    for r in range(zones):
        for own in occupied:
            for s in range(zones if served[r] else 0):
                dropoffs[s] += riders[own, r, s]
    for s in range(zones):
        going, freed = out.going[s], dropoffs[s]
        for r in range(zones):
            utility = pull[r] - dispersion * least[s, r]
            going[r] = utility if served[r] else -np.inf
        best = largest(going)
        if freed == 0.0 or best == -np.inf:
            for r in range(zones):
                going[r] = flows[s, r] = 0.0
            out.drive_h[s], out.log_weight[s] = 0.0, -np.inf
            continue
        for r in range(zones):
            weight = exp(going[r] - best)
            going[r] = weight if weight > NEGLIGIBLE else 0.0
        inverse = 1.0 / total(going)
        for r in range(zones):
            share = going[r] * inverse
            going[r], flows[s, r] = share, freed * share
            arrivals[r] += freed * share
            captive[r] += freed * share * share
        out.log_weight[s] = math.log(freed * inverse) - best
        out.drive_h[s] = dot(going, drive_h[s])
    plenty = STARVED * largest(dropoffs)
    for r in range(zones):
        if arrivals[r] > plenty:
            out.log_arrivals[r], captive[r] = math.log(arrivals[r]), captive[r] / arrivals[r]
        else:
            arrivals[r] = captive[r] = 0.0
            out.log_arrivals[r] = (
                pull[r] + _starved(r, least, dispersion, out) if served[r] else 0.0
            )
        if served[r]:
            hours = rides = 0.0
            for own in occupied:
                hours += dot(riders[own, r], ride_h[own, r]) + dot(riders[own, r], out.drive_h)
                rides += total(riders[own, r])
            out.cycle_h[r] = hours / rides


@kernel_bare
def at_sources(moves: Moves, served: Flags, values: Floats, out: Floats) -> None:
    """For each served zone, the mean of `values` over the zones that its arrivals come from."""
    zones = len(out)
    for r in range(zones):
        out[r] = 0.0
    # Backwards, for callers have just read the last rows, which are still in the cache.
    for s in range(zones - 1, -1, -1):
        add_multiple(values[s] * moves.dropoffs[s], moves.going[s], out)
    for r in range(zones):
        if moves.arrivals[r] > 0.0:
            out[r] /= moves.arrivals[r]
        elif served[r]:
            out[r] = dot(moves.starved_from[r], values)


@kernel_bare
def sources(moves: Moves, zones: Ints, out: Floats) -> None:
    """By drop-off zone and each of these `zones`, its share of the latter's arrivals."""
    for s in range(len(out)):
        for n in range(len(zones)):
            r = zones[n]
            if moves.arrivals[r] > 0.0:
                share = moves.dropoffs[s] * moves.going[s, r] / moves.arrivals[r]
            else:
                share = moves.starved_from[r, s]
            out[s, n] = share if share > NEGLIGIBLE else 0.0


@kernel_bare
def _starved(r: int, least: Floats, dispersion: float, out: Moves) -> float:
    """Sum one zone's arrivals in logarithms, before its pull."""
    share = out.starved_from[r]
    for s in range(len(share)):
        share[s] = out.log_weight[s] - dispersion * least[s, r]
    best = largest(share)
    for s in range(len(share)):
        share[s] = math.exp(share[s] - best) if best > -np.inf else 0.0
    weight = max(total(share), 1.0)
    for s in range(len(share)):
        share[s] = share[s] / weight if share[s] > NEGLIGIBLE * weight else 0.0
    return best + math.log(weight) if best > -np.inf else LOG_NONE
