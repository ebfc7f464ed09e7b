"""One Newton step on Beckmann's objective for all the bushes at once.

When two classes want opposite sides of the same roads, each shift of Algorithm B is undone by the
other's, and flow changes hands by a trickle a pass. Here link times are taken as linear in flow,
and each fork in turn moves to its best against a *price* that follows the time only slowly:

    price += lag * (time - price)

This is the method of multipliers. A trade that leaves the link totals alone runs 1 / lag times as
fast, and the prices still end at the times.

Detours overlap, so each is dealt only a part of the flow that it could move. A large trade soon
uses its part up. The flow is therefore dealt again as the step goes on, mostly to those that have.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Ints
from solver.compiled import kernel, kernel_bare_inline, kernel_sum
from solver.roads.bushes import Bushes
from solver.roads.detours import Detours, deal, find_detours, find_stretches, take_flows
from solver.roads.forks import Forks, gather_forks, pooled
from solver.roads.graph import Delay, Graph, time_and_slope, update_times

# The excess cost is measured, and the lag shortened, after this many sweeps over the forks.
BLOCK = 10
# The lag is this over the sweeps so far, as in Nesterov's method. Less would ring for longer.
FRICTION = 8.0
# Where many forks share steep links, a short lag rings ever louder. Once the gain is down to this
# share of its best, the sweeps go back to the best and keep a longer lag.
RINGING = 0.5
# A long step that falls short of its goal is still swinging. Blocks with these lags calm it.
COOLING = 0.2, 1.0
# Flow is dealt again after this many sweeps. A side that has used this share of its room then
# claims so many times more than the others.
DEAL, PRESSED, CLAIM = 20, 0.9, 32.0
# A step that raises the true objective is halved at most this often, and then dropped.
MOST_HALVINGS = 8


class Linear(NamedTuple):
    """The forks' costs.

    Times and prices are held divided by the root of each link's slope, so that one number serves
    both to read them and to move them.
    """

    # For each link of each fork: that root, negative on side 1.
    root: NDArray[np.float32]
    # By fork, the sum of its slopes; and by choice, side 0's cost above side 1's.
    stiffness: Floats
    dearer: Floats


@kernel
def step_jointly(
    graph: Graph,
    delay: Delay,
    bushes: Bushes,
    chosen: Ints,
    fixed: Floats,
    weight: Floats,
    road: Floats,
    goal: float,
    sweeps: int,
) -> None:
    """Aim for a weighted excess cost below the goal. `road` is each link's flow, time and slope."""
    stretches = find_stretches(graph, bushes, chosen)
    detours = find_detours(stretches)
    forks = gather_forks(bushes, stretches, detours, len(fixed))
    linear, flow = _linearise(forks, fixed, road), stretches.flow.copy()
    moved = _solve(detours, forks, linear, flow, weight, road.shape[1], goal, sweeps)
    change, saved = np.zeros(road.shape[1]), 0.0
    for n in range(len(forks.middle)):
        total = 0.0
        for c in range(forks.first[n], forks.first[n + 1]):
            total, saved = total + moved[c], saved - moved[c] * linear.dearer[c]
        for place in range(forks.start[n], forks.start[n + 1]):
            change[forks.link[place]] += total if place < forks.middle[n] else -total
    size = 1.0
    for _ in range(MOST_HALVINGS):
        if _congestion(delay, road, change, size) < size * saved:
            take_flows(bushes, stretches, flow, size)
            for a in range(len(change)):
                road[0, a] += size * change[a]
            update_times(delay, road[0], road[1], road[2])
            return
        size *= 0.5


@kernel
def _linearise(forks: Forks, fixed: Floats, road: Floats) -> Linear:
    root, stiffness = np.empty(len(forks.link), np.float32), np.empty(len(forks.middle))
    dearer, link = np.empty(len(forks.route_set)), forks.link
    for n in range(len(stiffness)):
        start, middle, end = forks.start[n], forks.middle[n], forks.start[n + 1]
        slopes = 1e-200
        for place in range(start, end):
            slope = road[2, link[place]]
            root[place], slopes = np.sqrt(slope) * (1 if place < middle else -1), slopes + slope
        stiffness[n] = slopes
        for c in range(forks.first[n], forks.first[n + 1]):
            own, first, second = forks.route_set[c], 0.0, 0.0
            for place in range(start, middle):
                first += road[1, link[place]] + fixed[own, link[place]]
            for place in range(middle, end):
                second += road[1, link[place]] + fixed[own, link[place]]
            dearer[c] = first - second
    return Linear(root, stiffness, dearer)


@kernel
def _solve(
    detours: Detours,
    forks: Forks,
    linear: Linear,
    flow: Floats,
    weight: Floats,
    links: int,
    goal: float,
    sweeps: int,
) -> Floats:
    """The flow that each choice moves onto side 0. It moves `flow`, which is by stretch, too."""
    claim = np.empty(len(forks.side_of))
    claim.fill(1.0)
    share = deal(detours, flow, claim)
    room = pooled(forks, share)
    # `moved` is since the last deal, and `taken` before it. The others are since the step began.
    taken, moved = np.zeros(len(linear.dearer)), np.zeros(len(linear.dearer))
    price, time = np.zeros(links), np.zeros(links)
    best_moved, best_time, lowest, least_lag, banked = moved.copy(), time.copy(), 0.0, 0.0, 0.0
    since, excess = 0, 0.0
    for done in range(0, sweeps, BLOCK):
        lag, since = max(FRICTION / (done + 2 * BLOCK), least_lag), since + BLOCK
        _sweep(forks, linear, room, moved, price, time, lag)
        excess, objective = _measure(forks, linear, room, moved, time, weight)
        # A trade that has used up its room shows no excess, so only a fresh deal's counts.
        if excess <= goal and since == BLOCK:
            break
        if banked + objective < lowest:
            lowest = banked + objective
            if (since >= DEAL or excess <= goal) and done + BLOCK < sweeps:
                _take(detours, forks, flow, share, room, moved, claim)
                for c in range(len(moved)):
                    banked += moved[c] * linear.dearer[c]
                    taken[c], moved[c] = taken[c] + moved[c], 0.0
                share = deal(detours, flow, claim)
                room, since = pooled(forks, share), 0
            best_moved, best_time = moved.copy(), time.copy()
        elif excess <= goal:
            break
        elif banked + objective > RINGING * lowest and lowest < 0.0:
            moved, time, price = best_moved.copy(), best_time.copy(), best_time.copy()
            least_lag = min(2 * lag, 1.0)
    if excess > goal and sweeps > DEAL:
        for lag in COOLING:
            _sweep(forks, linear, room, moved, time.copy(), time, lag)
    _take(detours, forks, flow, share, room, moved, claim)
    for c in range(len(moved)):
        taken[c] += moved[c]
    return taken


@kernel_sum
def _sweep(
    forks: Forks,
    linear: Linear,
    room: Floats,
    moved: Floats,
    price: Floats,
    time: Floats,
    lag: float,
) -> None:
    """A block of sweeps. Within it `time` holds a base, and the time is (price - base) / lag."""
    for a in range(len(price)):
        time[a] = price[a] - lag * time[a]
    for _ in range(BLOCK):
        for n in range(len(forks.middle)):
            apart, total = _difference(forks, linear, n, price), 0.0
            give = 1.0 / (lag * linear.stiffness[n])
            for c in range(forks.first[n], forks.first[n + 1]):
                best = moved[c] - total - (apart + linear.dearer[c]) * give
                best = min(max(best, -room[2 * c]), room[2 * c + 1])
                moved[c], total = best, total + (best - moved[c])
            if total != 0.0:
                for place in range(forks.start[n], forks.start[n + 1]):
                    price[forks.link[place]] += lag * total * linear.root[place]
        for a in range(len(price)):
            pull = price[a] - time[a] - lag * price[a]
            price[a], time[a] = price[a] + pull, time[a] + pull
    for a in range(len(price)):
        time[a] = (price[a] - time[a]) / lag


@kernel_sum
def _measure(
    forks: Forks, linear: Linear, room: Floats, moved: Floats, time: Floats, weight: Floats
) -> tuple[float, float]:
    """The weighted excess cost, and the objective but for what earlier deals saved."""
    excess = objective = 0.0
    for a in range(len(time)):
        objective += 0.5 * time[a] * time[a]
    for n in range(len(forks.middle)):
        apart = _difference(forks, linear, n, time)
        for c in range(forks.first[n], forks.first[n + 1]):
            saving = apart + linear.dearer[c]
            limit = -room[2 * c] if saving > 0.0 else room[2 * c + 1]
            excess += weight[forks.route_set[c]] * saving * (moved[c] - limit)
            objective += moved[c] * linear.dearer[c]
    return excess, objective


@kernel_bare_inline
def _difference(forks: Forks, linear: Linear, n: int, value: Floats) -> float:
    """The total of a time or price over a fork's side 0, less that over its side 1."""
    total = 0.0
    for place in range(forks.start[n], forks.start[n + 1]):
        total += linear.root[place] * value[forks.link[place]]
    return total


@kernel
def _take(
    detours: Detours,
    forks: Forks,
    flow: Floats,
    share: Floats,
    room: Floats,
    moved: Floats,
    claim: Floats,
) -> None:
    """Share out each choice's move among its detours by their room, and set their next claims."""
    start, stretch = detours
    for side, own in enumerate(forks.side_of):
        leaving = moved[own // 2] if own % 2 else -moved[own // 2]
        claim[side] = CLAIM if leaving > PRESSED * room[own] else 1.0
        if leaving > 0.0:
            amount = share[side] * (leaving / room[own])
            for place in range(start[side], start[side + 1]):
                flow[stretch[place]] = max(flow[stretch[place]] - amount, 0.0)
            for place in range(start[side ^ 1], start[(side ^ 1) + 1]):
                flow[stretch[place]] += amount


@kernel
def _congestion(delay: Delay, road: Floats, change: Floats, size: float) -> float:
    """What rising times add to the objective along the step, by Simpson's rule."""
    added = 0.0
    for a in range(len(change)):
        if change[a] != 0.0:
            for share, weight in ((0.5, 4 / 6), (1.0, 1 / 6)):
                time, _ = time_and_slope(
                    delay.free_flow[a], delay.capacity[a], delay.alpha[a], delay.power[a],
                    road[0, a] + share * size * change[a],
                )  # fmt: skip
                added += weight * size * change[a] * (time - road[1, a])
    return added
