"""Jump ahead along the slow drift of Algorithm B.

When two bushes want opposite sides of the same pair of routes, each shift is undone by the other's
in the link totals, and flow changes hands by a trickle a pass. The trickle keeps its direction, so
one line search on Beckmann's objective replaces thousands of passes.
"""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import kernel
from solver.roads.bushes import Bushes
from solver.roads.graph import Delay, time_and_slope, update_times


@kernel
def core_flows(bushes: Bushes, chosen: Ints) -> Floats:
    count = 0
    for b in chosen:
        count += bushes.core_size[b]
    flows, place = np.empty(count), 0
    for b in chosen:
        for k in bushes.core[b, : bushes.core_size[b]]:
            flows[place] = bushes.flow[b, k]
            place += 1
    return flows


@kernel
def follow_drift(
    delay: Delay, bushes: Bushes, chosen: Ints, fixed: Floats, road: Floats, before: Floats
) -> None:
    """Carry on the change since `before` while that pays, each bush until a flow reaches zero."""
    # Only the entries that changed: their bush, place, change, and the furthest they may go.
    owner, entry = np.empty(len(before), np.int64), np.empty(len(before), np.int64)
    drift, furthest = np.empty(len(before)), np.empty(len(before))
    place = count = 0
    for b in chosen:
        first, limit = count, np.inf
        for k in bushes.core[b, : bushes.core_size[b]]:
            change = bushes.flow[b, k] - before[place]
            place += 1
            if change != 0.0:
                owner[count], entry[count], drift[count] = b, k, change
                count += 1
            if change < 0.0:
                limit = min(limit, -bushes.flow[b, k] / change)
        furthest[first:count] = limit
    total = np.empty(road.shape[1])
    best, lowest, step = 0.0, 0.0, 0.5
    while step < 1e5:
        total.fill(0.0)
        cost = 0.0
        for n in range(count):
            a, change = bushes.link[owner[n], entry[n]], min(step, furthest[n]) * drift[n]
            total[a] += change
            cost += change * (fixed[bushes.user_class[owner[n]], a] + road[1, a])
        for a in range(len(total)):
            if total[a] != 0.0:
                middle = road[0, a] + 0.5 * total[a]
                time, _ = time_and_slope(
                    delay.free_flow[a], delay.capacity[a], delay.alpha[a], delay.power[a], middle
                )
                cost += total[a] * (time - road[1, a])
        if cost >= lowest:
            break
        best, lowest, step = step, cost, 2.0 * step
    if best > 0.0:
        for n in range(count):
            b, k, change = owner[n], entry[n], min(best, furthest[n]) * drift[n]
            bushes.flow[b, k] = max(bushes.flow[b, k] + change, 0.0)
            road[0, bushes.link[b, k]] += change
        update_times(delay, road[0], road[1], road[2])
