"""Look for any change, small or large, by which a player gains.

Profit jumps where a zone closes, has lesser peaks, and may be negative at small fleets, so a flat
slope proves nothing. Where the roads are found to matter little, a change of fleet is first tried
at frozen road costs, and solved in full only if it comes near to paying.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from solver.arrays import Floats
from solver.market.start import is_plain
from solver.strategy.players import Player
from solver.strategy.points import FLAG_FALL, FLEET, Explorer, Point

# A gain below this share of a player's revenue does not count.
ALLOWED_GAIN = 1e-4
# The small changes, as shares. Then fleets in the ratio RUNG, from the largest to 1 / RANGE of it.
SMALL, RUNG, RANGE = (0.01, 0.03, 0.06, 0.1, 0.2), 1.3, 2000
# The large changes of a flag-fall, as multiples of the rise that turns most riders away.
FARE_SHIFTS = (-1, -0.5, 0.5, 1, 2)
# A payoff need only be exact enough to rank: far ones lose by far more than ROUGH.
ROUGH, CLOSE = 1e-3, 1e-5
# A ride is worth more to society than its fare, so a firm's largest fleet is no bound for all.
SOCIAL_REACH = 3
# With fewer rides an hour than this, a firm has left in all but name.
NO_RIDES = 1e-6
# Elsewhere the roads may add this many times as much to a payoff as where that was measured.
DOUBT = 3.0
# Once the roads respond, zones close at other fleets. That may be worth this share of revenue.
JUMP = 0.1


def best_deviation(explorer: Explorer, player: Player, start: Point, small: bool = True) -> Point:
    """The best of the changes that were solved in full, which may be `start` itself."""
    best = start
    for firm in player.firms:
        for point in _Deviations(explorer, player, start, firm).tried(small):
            solved = point.state.converged and not point.is_frozen
            if solved and player.payoff(point) > player.payoff(best):
                best = point
    return best


class _Deviations:
    """Those of one firm."""

    def __init__(self, explorer: Explorer, player: Player, start: Point, firm: int) -> None:
        self._explorer, self._player, self._start, self._firm = explorer, player, start, firm
        self._fleet, self._fare = start.choice[:, firm]
        self._rough, self._close = (
            max(tolerance * player.sharpness(start), explorer.tolerance)
            for tolerance in (ROUGH, CLOSE)
        )
        self._to_beat = player.payoff(start) + ALLOWED_GAIN * player.stake(start)
        # The most that the roads may add to a frozen payoff for each unit of ln(fleet).
        self._road_effect: float | None = None

    def tried(self, small: bool) -> Iterator[Point]:
        player, fleet, flag_fall = self._player, self._fleet, self._fare
        # A firm that leaves earns nothing, whatever the others then do.
        if fleet > 0 and not (player.selfish and player.payoff(self._start) >= 0):
            yield from self._walk([0.0], [flag_fall], self._rough)
        if small and fleet > 0:
            yield from self._small_fleets()
            for sign in (1, -1) if player.sets_fares else ():
                unit = sign * (flag_fall + self._explorer.fare_scale())
                fares = dict.fromkeys(max(flag_fall + unit * step, 0) for step in SMALL)
                yield from self._walk([fleet], fares, self._close)
        yield from self._ladders(flag_fall, RUNG)
        if player.sets_fares:
            shifts = self._explorer.fare_scale() * np.array(FARE_SHIFTS)
            for fare in dict.fromkeys(np.maximum(flag_fall + shifts, 0)):
                yield from self._ladders(fare, RUNG**2)

    def _small_fleets(self) -> Iterator[Point]:
        """The furthest on each side comes first, because it shows how much the roads matter."""
        cap = self._explorer.model.firms.fleet_cap[self._firm]
        sides = [
            list(dict.fromkeys(min(self._fleet * (1 + sign * step), cap) for step in SMALL))
            for sign in (1, -1)
        ]
        sides = [side for side in sides if side[-1] != self._fleet]
        ends = [self._end(side[-1]) for side in sides]
        self._road_effect = self._measure_roads(ends)
        for side, end in zip(sides, ends, strict=True):
            yield end
            yield from self._walk(side[:-1], [self._fare], self._close, [end, self._start])

    def _end(self, fleet: float) -> Point:
        """It mostly loses by far, so it is solved between rough and close unless it comes near."""
        explorer, choice = self._explorer, self._choice(fleet, self._fare)
        end = explorer.near(self._start, choice, math.sqrt(self._rough * self._close))
        may_pay = self._player.payoff(end) + ROUGH * self._player.stake(self._start) > self._to_beat
        return explorer.near(end, choice, self._close) if may_pay else end

    def _measure_roads(self, ends: list[Point]) -> float | None:
        """None where frozen costs would mislead, or would rule nothing out."""
        start, payoff, effects = self._start, self._player.payoff, []
        for end in ends:
            if not (is_plain(start.state) and end.state.converged and end.serves_like(start)):
                return None
            frozen = self._explorer.frozen(start, end.choice, self._close, end)
            doubt = DOUBT * abs(payoff(end) - payoff(frozen))
            if not (frozen.state.converged and payoff(frozen) + doubt < self._to_beat):
                return None
            effects.append(doubt / self._distance(end))
        return max(effects, default=None)

    def _ladders(self, fare: float, rung: float) -> Iterator[Point]:
        """Fleets in equal ratios, up to the largest that could pay and down while any could."""
        explorer, player, start, firm = self._explorer, self._player, self._start, self._firm
        top = explorer.largest_fleet(Point(self._choice(self._fleet, fare), start.state), firm)
        top = min(
            top if player.selfish else SOCIAL_REACH * top, explorer.model.firms.fleet_cap[firm]
        )
        if top <= 0:
            return
        rungs = top / rung ** np.arange(int(np.log(RANGE) / np.log(rung)))
        pivot = self._fleet if self._fleet > 0 else top / 4
        yield from self._walk(rungs[rungs > pivot][::-1], [fare], self._rough)
        to_beat = player.payoff(start)
        for point in self._walk(rungs[rungs <= pivot], [fare], self._rough):
            yield point
            to_beat = to_beat if point.is_frozen else max(to_beat, player.payoff(point))
            # Fewer cabs carry fewer riders, so the most that they can add is the cost saved.
            saved = point.takings.running_cost[firm] + max(point.takings.vacant_dues[firm], 0)
            # For a wider payoff, those riders may also bring a rival as much as they paid.
            saved += 0 if player.selfish else 2 * point.takings.revenue[firm]
            if self._at_most(point) + saved < to_beat or point.takings.rides[firm] < NO_RIDES:
                return

    def _walk(
        self,
        fleets: Iterable[float],
        fares: Iterable[float],
        tolerance: float,
        guides: Sequence[Point] = (),
    ) -> Iterator[Point]:
        """One of the two varies. Those that frozen costs rule out come back frozen.

        `guides` are solved points on the same line, the nearest last.
        """
        recent = list(guides) or [self._start]
        frozen, guide = self._start, guides[0] if guides else None
        for fleet, fare in itertools.product(fleets, fares):
            choice = self._choice(fleet, fare)
            if self._road_effect is not None and fare == self._fare:
                near, guide = (frozen, guide) if frozen.state.converged else (self._start, None)
                frozen, guide = self._explorer.frozen(near, choice, tolerance, guide), near
                if self._is_ruled_out(frozen):
                    yield frozen
                    continue
            point = self._explorer.near(recent[-1], choice, tolerance, guides=recent)
            recent = [*recent[-2:], point]
            yield point

    def _is_ruled_out(self, frozen: Point) -> bool:
        jump = 0 if frozen.serves_like(self._start) else JUMP * self._player.stake(self._start)
        return frozen.state.converged and self._at_most(frozen) + jump < self._to_beat

    def _at_most(self, point: Point) -> float:
        doubt = (self._road_effect or 0) * self._distance(point) if point.is_frozen else 0
        return self._player.payoff(point) + doubt

    def _distance(self, point: Point) -> float:
        return abs(math.log(point.fleet[self._firm] / self._fleet))

    def _choice(self, fleet: float, fare: float) -> Floats:
        changed = self._start.choice.copy()
        changed[FLEET, self._firm], changed[FLAG_FALL, self._firm] = fleet, fare
        return changed
