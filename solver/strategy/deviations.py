"""Look for any change, small or large, by which a player gains.

Profit jumps where a zone closes, has lesser peaks, and may be negative at small fleets, so a flat
slope proves nothing.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from solver.arrays import Floats
from solver.strategy.players import Player
from solver.strategy.points import FLAG_FALL, FLEET, Explorer, Point

SMALL = (0.01, 0.03, 0.06, 0.1, 0.2)
RUNG = 1.3
# A payoff need only be exact enough to rank: far ones lose by far more than ROUGH.
ROUGH, CLOSE = 1e-3, 1e-5


def best_deviation(explorer: Explorer, player: Player, start: Point, small: bool = True) -> Point:
    """The best of the changes that were tried, which may be `start` itself."""
    best = start
    for firm in player.firms:
        for point in _deviations(explorer, player, start, firm, small):
            if point.state.converged and player.payoff(point) > player.payoff(best):
                best = point
    return best


def _deviations(
    explorer: Explorer, player: Player, start: Point, firm: int, small: bool
) -> Iterator[Point]:
    fleet, flag_fall = start.choice[:, firm]
    rough, close = (tolerance * player.sharpness(start) for tolerance in (ROUGH, CLOSE))
    if fleet > 0:
        yield from _walk(explorer, start, firm, [(0.0, flag_fall)], rough)
    cap = explorer.model.firms.fleet_cap[firm]
    for sign in (1, -1) if small and fleet > 0 else ():
        fleets = dict.fromkeys(min(fleet * (1 + sign * step), cap) for step in SMALL)
        yield from _walk(
            explorer, start, firm, [(n, flag_fall) for n in fleets if n != fleet], close
        )
        if player.sets_fares:
            unit = sign * (flag_fall + explorer.fare_scale())
            fares = dict.fromkeys(max(flag_fall + unit * step, 0) for step in SMALL)
            yield from _walk(explorer, start, firm, [(fleet, fare) for fare in fares], close)
    yield from _ladders(explorer, player, start, firm, flag_fall, RUNG)
    if player.sets_fares:
        shifts = explorer.fare_scale() * np.array([-1, -0.5, 0.5, 1, 2])
        for fare in dict.fromkeys(np.maximum(flag_fall + shifts, 0)):
            yield from _ladders(explorer, player, start, firm, fare, RUNG**2)


def _ladders(
    explorer: Explorer, player: Player, start: Point, firm: int, fare: float, rung: float
) -> Iterator[Point]:
    """Fleets in equal ratios, up to the largest that could pay and down while any could."""
    fleet = start.choice[FLEET, firm]
    priced = Point(_with(start.choice, firm, fleet, fare), start.state)
    # A ride is worth more to society than its fare, so the bound for a firm does not hold for all.
    top = explorer.largest_fleet(priced, firm) * (1 if player.selfish else 3)
    top = min(top, explorer.model.firms.fleet_cap[firm])
    if top <= 0:
        return
    rungs, rough = (
        top / rung ** np.arange(int(np.log(2000) / np.log(rung))),
        ROUGH * player.sharpness(start),
    )
    pivot = fleet if fleet > 0 else top / 4
    yield from _walk(explorer, start, firm, [(n, fare) for n in rungs[rungs > pivot][::-1]], rough)
    to_beat = player.payoff(start)
    for point in _walk(explorer, start, firm, [(n, fare) for n in rungs[rungs <= pivot]], rough):
        yield point
        to_beat = max(to_beat, player.payoff(point))
        # Fewer cabs carry fewer riders, so the most that they can add is the cost saved.
        saved = point.takings.running_cost[firm] + max(point.takings.vacant_dues[firm], 0)
        # For a wider payoff, those riders may also bring a rival as much as they paid.
        saved += 0 if player.selfish else 2 * point.takings.revenue[firm]
        if player.payoff(point) + saved < to_beat or point.takings.rides[firm] < 1e-6:
            return


def _walk(
    explorer: Explorer,
    start: Point,
    firm: int,
    steps: Iterable[tuple[float, float]],
    tolerance: float,
) -> Iterator[Point]:
    recent = [start]
    for fleet, fare in steps:
        choice = _with(start.choice, firm, fleet, fare)
        point = explorer.near(recent[-1], choice, max(tolerance, explorer.tolerance), guides=recent)
        recent = [*recent[-2:], point]
        yield point


def _with(choice: Floats, firm: int, fleet: float, fare: float) -> Floats:
    changed = choice.copy()
    changed[FLEET, firm], changed[FLAG_FALL, firm] = fleet, fare
    return changed
