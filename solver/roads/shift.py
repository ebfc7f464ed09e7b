"""Dial's Algorithm B: at each merge, move flow from the dearest used route to the cheapest."""

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel, kernel_bare
from solver.roads.bushes import Bushes
from solver.roads.graph import Delay, Graph, time_and_slope
from solver.roads.joint import step_jointly

# A joint step aims for this share of the excess that it meets, or this share of the goal.
JOINT_GAIN, JOINT_MARGIN = 1e-3, 0.3
# Above this excess, link times are far from linear along a joint step, so it gets few sweeps.
ROUGH, ROUGH_SWEEPS = 5e-3, 20
# Below this one, what is left is slow trades. They go four times as far in twice the sweeps.
FINE, FINE_SWEEPS, USUAL_SWEEPS = 3e-6, 800, 300
# A shift is taken back while the other route is dearer by this share of the saving that it sought.
OVERSHOOT, MOST_RETREATS = 0.5, 20
# A saving of fewer hours than this is rounding.
ROUNDING = 1e-13
# Ways that differ by this share tie. A shift would leave a crumb of flow, and so keep a way in use.
LAST_DIGITS = 2e-15


@kernel
def equilibrate(
    graph: Graph,
    delay: Delay,
    bushes: Bushes,
    chosen: Ints,
    fixed: Floats,
    weight: Floats,
    road: Floats,
    goal: float,
    passes: int,
) -> float:
    """Shift until the weighted excess cost is below the goal, and return the last measured.

    `road` holds each link's flow, time and slope. The first pass takes up new links and clears the
    large errors. Each later one is followed by a joint step, for what spreads from bush to bush.
    """
    nodes = len(graph.through)
    labels, entries = np.empty((2, nodes)), np.empty((4, nodes), np.int64)
    excess = 0.0
    for turn in range(passes):
        excess = 0.0
        for b in chosen:
            if bushes.core_size[b] > 0:
                core, route_set = bushes.core[b, : bushes.core_size[b]], bushes.route_set[b]
                link, flow = bushes.link[b], bushes.flow[b]
                _label_core(graph, link, flow, core, fixed[route_set], road[1], labels, entries)
                excess += weight[route_set] * _shift_core(
                    graph, delay, link, flow, core, fixed[route_set], road, entries
                )
        if excess <= goal:
            break
        if turn > 0:
            aim = max(JOINT_GAIN * excess, JOINT_MARGIN * goal)
            sweeps = FINE_SWEEPS if excess < FINE else USUAL_SWEEPS
            sweeps = ROUGH_SWEEPS if excess > ROUGH else sweeps
            step_jointly(graph, delay, bushes, chosen, fixed, weight, road, aim, sweeps)
    return excess


@kernel_bare
def _label_core(
    graph: Graph,
    link: Indices,
    flow: Floats,
    core: Indices,
    fixed: Floats,
    time: Floats,
    labels: Floats,
    entries: Ints,
) -> None:
    """Each core node's cheapest entry and its dearest used one; -1 where there is none."""
    tail, head = graph.tail, graph.head
    low, high, cheapest, dearest = labels[0], labels[1], entries[0], entries[1]
    for k in core:
        start = tail[link[k]]
        low[start], high[start], cheapest[start], dearest[start] = 0.0, 0.0, -1, -1
    previous = -1
    for k in core:
        a = link[k]
        start, node, cost = tail[a], head[a], time[a] + fixed[a]
        if node != previous:
            low[node], high[node], dearest[node] = np.inf, -np.inf, -1
            previous = node
        if low[start] + cost < low[node]:
            low[node], cheapest[node] = low[start] + cost, k
        if flow[k] > 0.0 and high[start] + cost > high[node]:
            high[node], dearest[node] = high[start] + cost, k


@kernel_bare
def _shift_core(
    graph: Graph,
    delay: Delay,
    link: Indices,
    flow: Floats,
    core: Indices,
    fixed: Floats,
    road: Floats,
    entries: Ints,
) -> float:
    """One Newton step at each merge, last first. Returns the excess cost that it met."""
    tail, head = graph.tail, graph.head
    cheapest, dearest, gaining, losing = entries[0], entries[1], entries[2], entries[3]
    excess = 0.0
    for place in range(len(core) - 1, -1, -1):
        node = head[link[core[place]]]
        if core[place] != dearest[node] or dearest[node] == cheapest[node]:
            continue
        # Walk both routes back to their fork. Entries are in topological order.
        gaining[0], losing[0], gains, losses = cheapest[node], dearest[node], 1, 1
        low, high = tail[link[gaining[0]]], tail[link[losing[0]]]
        while low != high:
            if cheapest[low] > cheapest[high]:
                gaining[gains] = cheapest[low]
                low, gains = tail[link[cheapest[low]]], gains + 1
            else:
                losing[losses] = dearest[high]
                high, losses = tail[link[dearest[high]]], losses + 1
        saving, slope, movable = 0.0, 0.0, np.inf
        for k in range(losses):
            a = link[losing[k]]
            saving, slope = saving + road[1, a] + fixed[a], slope + road[2, a]
            movable = min(movable, flow[losing[k]])
        least_saving = LAST_DIGITS * saving
        for k in range(gains):
            a = link[gaining[k]]
            saving, slope = saving - road[1, a] - fixed[a], slope + road[2, a]
        if saving <= least_saving or movable <= 0.0:
            continue
        excess += saving * movable
        step = movable if saving >= movable * slope else saving / slope
        moved = 0.0
        for _ in range(MOST_RETREATS):
            left, slope = 0.0, 0.0
            for k in range(losses + gains):
                entry, sign = (losing[k], -1.0) if k < losses else (gaining[k - losses], 1.0)
                a = link[entry]
                flow[entry] = max(flow[entry] + sign * step, 0.0)
                road[0, a] += sign * step
                road[1, a], road[2, a] = time_and_slope(
                    delay.free_flow[a],
                    delay.capacity[a],
                    delay.alpha[a],
                    delay.power[a],
                    road[0, a],
                )
                left, slope = left - sign * (road[1, a] + fixed[a]), slope + road[2, a]
            moved += step
            # An empty link has no slope, so a step onto it can overshoot badly: come back.
            if left >= -OVERSHOOT * saving or saving < ROUNDING:
                break
            step = max(left / slope, -0.5 * moved)
    return excess
