"""Where one firm's freed cabs go.

A cab freed in s goes to r in proportion to exp(pull[r] - dispersion * cost[s, r]).
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats
from solver.compiled import kernel

# Anything smaller is dropped: denormal numbers slow a matrix product a hundredfold.
NEGLIGIBLE = 1e-100


class Moves(NamedTuple):
    """One firm's vacant moves. Matrices run from the drop-off zone to the pick-up zone."""

    # Rows sum to 1: where a freed cab goes. Columns sum to 1: where a zone's arrivals come from.
    going: Floats
    coming: Floats
    dropoffs: Floats
    # In logarithms, because a remote zone's arrivals underflow.
    log_arrivals: Floats
    # The mean vacant drive from each zone; and a zone's ride plus the drive that follows it.
    drive_h: Floats
    cycle_h: Floats
    # The share of a zone's arrivals that would have no other zone to go to.
    captive: Floats


@kernel
def move_cabs(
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
    """Fill `out` and the vacant `flows`. `dispersion` is for costs in hours, as `least` is."""
    zones = len(pull)
    dropoffs, going = out.dropoffs, out.going
    dropoffs.fill(0.0)
    for r in range(zones):
        for s in range(zones):
            dropoffs[s] += riders[r, s]
    arrivals, log_weight = np.zeros(zones), np.full(zones, -np.inf)
    for s in range(zones):
        going[s].fill(0.0)
        flows[s].fill(0.0)
        out.drive_h[s] = 0.0
        best, total = -np.inf, 0.0
        for r in range(zones):
            if served[r]:
                best = max(best, pull[r] - dispersion * least[s, r])
        if dropoffs[s] == 0.0 or best == -np.inf:
            continue
        for r in range(zones):
            utility = pull[r] - dispersion * least[s, r] - best
            if served[r] and utility > math.log(NEGLIGIBLE):
                going[s, r] = math.exp(utility)
                total += going[s, r]
        log_weight[s] = math.log(dropoffs[s] / total) - best
        drive, inverse = 0.0, 1.0 / total
        for r in range(zones):
            going[s, r] *= inverse
            flows[s, r] = dropoffs[s] * going[s, r]
            arrivals[r] += flows[s, r]
            drive += going[s, r] * drive_h[s, r]
        out.drive_h[s] = drive
    inverse_arrivals = np.zeros(zones)
    plenty = 1e-60 * dropoffs.max()
    for r in range(zones):
        inverse_arrivals[r] = 1.0 / arrivals[r] if arrivals[r] > plenty else 0.0
        out.log_arrivals[r] = math.log(arrivals[r]) if arrivals[r] > plenty else 0.0
    out.captive.fill(0.0)
    for s in range(zones):
        for r in range(zones):
            share = flows[s, r] * inverse_arrivals[r]
            out.coming[s, r] = share if share > NEGLIGIBLE else 0.0
            out.captive[r] += out.coming[s, r] * going[s, r]
    for r in range(zones):
        hours = pickups = 0.0
        if served[r]:
            for s in range(zones):
                hours += riders[r, s] * (ride_h[r, s] + out.drive_h[s])
                pickups += riders[r, s]
            if inverse_arrivals[r] == 0.0:
                out.log_arrivals[r] = pull[r] + _starved(r, log_weight, least, dispersion, out)
        out.cycle_h[r] = hours / pickups if served[r] else 0.0


@kernel
def _starved(r: int, log_weight: Floats, least: Floats, dispersion: float, out: Moves) -> float:
    """Sum one zone's arrivals in logarithms, before its pull."""
    best, total = -np.inf, 0.0
    for s in range(len(log_weight)):
        best = max(best, log_weight[s] - dispersion * least[s, r])
    if best == -np.inf:
        return -1e6
    for s in range(len(log_weight)):
        out.coming[s, r] = math.exp(log_weight[s] - dispersion * least[s, r] - best)
        total += out.coming[s, r]
    for s in range(len(log_weight)):
        share = out.coming[s, r] / total
        out.coming[s, r] = share if share > NEGLIGIBLE else 0.0
    return best + math.log(total)
