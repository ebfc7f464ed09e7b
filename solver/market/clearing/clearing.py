"""Clear the market at frozen road costs, closing and reopening zones by the rule.

1. Start with every zone generously served. Close a firm's zone only when it has no stable root,
   weakest first. A firm's last zone never closes.
2. Once the routes have settled, reopen each closed zone that holds without closing another.
3. A dispatched firm that is found chasing distant riders starts again from plenty of idle cabs.
"""

import copy
from typing import Self

import numpy as np

from solver import threads
from solver.arrays import Flags, Floats, Ints
from solver.market.clearing import newton, platforms
from solver.market.clearing.closing import (
    GENEROUS,
    best_margins,
    fit_curves,
    log_cabs_for,
    open_zones,
    weakest,
)
from solver.market.clearing.levels import BALANCED, settle_levels
from solver.market.clearing.state import Guess, Market

# A market that has not cleared in this many passes is left to the next round.
MOST_PASSES = 150
# Newton's method is tried below this error. In a large market a new Jacobian costs several passes
# of the levels, so it waits for the second error, or for this many passes that close no zone.
NEWTON_REACH, COSTLY_REACH, CALM_PASSES = 0.5, 0.02, 4
# A fresh Jacobian may try these sizes of step. Each must cut the error by this share of its size.
STEP_SIZES, LEAST_GAIN = (1.0, 0.3), 0.2
# A Jacobian is kept while each step leaves at most this share of the error.
STILL_GOOD = 0.15
# After Newton fails, the levels get passes of their own: twice as many each time, up to this.
LONGEST_PAUSE = 8
# Below this error, a step that fails has met rounding.
ROUNDING = 1e-9
# The error to which a trial is cleared: enough to see if its zones hold.
TRIAL_GOAL = 1e-4
# Bus riders are found to this share of the goal or of `BUS_GOAL`, lest their error stall Newton.
BUS_SHARE, BUS_GOAL = 1e-3, 1e-3
# Beyond this, s * w has no digits left for the differences between zones.
LONGEST_SEARCH = 1e11
# Only this share of the levels' own imbalance counts as what may still move.
IMBALANCE_SHARE = 0.3
# A chasing firm starts again with this share of its fleet idle. A root with this many times its
# former idle cabs is another root.
IDLE_START, MORE_IDLE = 0.5, 1.1
# A pass gives the levels about this many visits to pairs, within these limits on rounds.
LEVEL_WORK, FEWEST_ROUNDS, MOST_ROUNDS = 1e6, 12, 300
# Newton fails where a zone is near its fold. The levels are slow there, and get at least this many.
THOROUGH_ROUNDS = 36
# Whether zones with this share of a firm's rides are served moves no figure that is shown.
FEW_RIDES = 2e-3


class Leash:
    """Limits each zone's step in ln(cabs): shorter after a reversal, longer again otherwise.

    The curves are fitted at one point, and overshoot where a firm has most of a zone's riders.
    """

    # The full length; the factors after a reversal and otherwise; and the share always allowed.
    FULL, SHRINK, GROW, SLACK = 2.0, 0.5, 1.5, 0.1

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._length, self._last = np.full(shape, self.FULL), np.zeros(shape)

    def allow(self, wanted: Floats) -> Floats:
        turned = wanted * self._last < 0
        longer = np.minimum(self.GROW * self._length, self.FULL)
        length = np.where(turned, self.SHRINK * np.abs(self._last), longer)
        self._length = length = np.maximum(length, self.SLACK * np.minimum(np.abs(wanted), 1))
        self._last = np.clip(wanted, -length, np.where(length < self.FULL, length, np.inf))
        return self._last


class Clearing:
    def __init__(self, market: Market) -> None:
        self.market = market
        self._line: newton.Linearised | None = None
        self._line_is_fresh = False

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.market = self.market.copy()
        return twin

    def closed(self) -> Flags:
        model = self.market.model
        return (model.firms.fleet > 0)[:, None] & model.origins & ~self.market.guess.served

    def any_closed(self) -> bool:
        """As `closed().any()`, but sooner: only firms with cabs serve, and only origins."""
        model, count = self.market.model, np.count_nonzero
        possible = count(model.firms.fleet) * count(model.origins)
        return bool(count(self.market.guess.served) < possible)

    def has_newcomers(self) -> bool:
        """Whether a firm has cabs but no zone."""
        if not self.any_closed():
            return False
        return bool((self.closed().any(axis=1) & ~self.market.guess.served.any(axis=1)).any())

    def forgoes_rides(self) -> Flags:
        """The firms whose closed zones would give them more than `FEW_RIDES`, if well served."""
        if not self.any_closed():
            return np.zeros(len(self.market.guess.served), bool)
        market, guess, closed = self.market.copy(), self.market.guess, self.closed()
        log_cabs = np.where(closed, log_cabs_for(market, GENEROUS), guess.log_cabs)
        market.guess = guess._replace(served=guess.served | closed, log_cabs=log_cabs)
        market.choose()
        pickups = market.choices.pickups
        return closed.any(axis=1) & ~(pickups.sum(1, where=closed) < FEW_RIDES * pickups.sum(1))

    def serve_everywhere(self) -> None:
        market = self.market
        served = market.guess.served | self.closed()
        market.guess = Guess(served, log_cabs_for(market, GENEROUS), np.zeros(served.shape))
        market.choose()
        # Drivers who cared for nothing but riders would spread in proportion to them.
        market.guess.pull[served] = np.log(market.choices.pickups[served])

    def sketch(self, passes: int) -> None:
        """Move towards clearing, but hold zones without a root at their fold rather than close
        them.
        """
        self.market.evaluate()
        if self.market.guess.served.any():
            leash = Leash(self.market.guess.served.shape)
            for _ in range(passes):
                if self.market.model.has_platforms:
                    platforms.price(self.market)
                    self.market.evaluate()
                self._improve_levels(leash)
                self.market.evaluate()

    def clear(self, goal: float, keep: Flags | None = None) -> bool:
        """Bring the market's error below the goal. Gives up if a zone in `keep` must close."""
        if self.market.model.has_platforms:
            return platforms.hold_waits(self.market, lambda aim: self._clear(aim, keep), goal)
        return self._clear(goal, keep)

    def _clear(self, goal: float, keep: Flags | None) -> bool:
        market = self.market
        market.precision = BUS_SHARE * min(goal, BUS_GOAL)
        market.evaluate()
        self._line_is_fresh = False
        waiting, calm, patience, pause = 0, 0, 0, 1
        leash = None
        for _ in range(MOST_PASSES):
            if market.stable and market.error <= goal:
                return True
            if market.stable and patience <= 0 and market.error < self._reach(calm):
                if self._newton():
                    continue
                if market.error < ROUNDING:
                    return True
                patience, pause = pause, min(2 * pause, LONGEST_PAUSE)
            leash = leash or Leash(market.guess.served.shape)
            shortfall, movement = self._improve_levels(leash, thorough=pause > 1)
            patience, calm = patience - 1, calm + 1
            waiting = waiting + 1 if shortfall.any() else 0
            closing = weakest(market, shortfall, movement, waiting)
            if closing.any():
                if keep is not None and (closing & keep).any():
                    return False
                market.guess = market.guess._replace(served=market.guess.served & ~closing)
                waiting = calm = 0
            elif not shortfall.any() and movement.max() < BALANCED and self._hardly_any_riders():
                market.evaluate()
                return True
            market.evaluate()
            # A zone held at its fold only looks stable.
            market.stable = market.stable and not (shortfall.any() and not closing.any())
        return False

    def reopen(self, goal: float, tried: Flags) -> bool:
        """Reopen the closed zones that hold, likeliest first, and mark each in `tried`."""
        before = self.market.guess.served
        margin = np.where(tried, -np.inf, best_margins(self.market, self.closed()))
        # Some of a zone's own rides come back to it, and the more so the fewer zones there are.
        hopeful = np.argsort(-margin, axis=None)[: (margin > -1 / margin.shape[1]).sum()]
        groups = [hopeful] if len(hopeful) else []
        while groups:
            group = groups.pop()
            start, fares = self.market.guess.copy(), self.market.fare_factor
            open_zones(self.market, np.unravel_index(group, margin.shape))
            held = self.clear(max(goal, TRIAL_GOAL), keep=start.served)
            if not held:
                self.market.guess, self.market.fare_factor = start, fares
                self.market.evaluate()
            if not held and len(group) > 1:
                groups += np.array_split(group, 2)[::-1]
            else:
                tried.flat[group] = True
        if len(hopeful):
            self.clear(goal)
        return bool((self.market.guess.served != before).any())

    def stop_chasing(self, goal: float) -> bool:
        """Move each chasing firm to a root with more idle cabs. True if one has such a root."""
        market, moved = self.market, False
        for firm in np.flatnonzero(market.chasing()).tolist():
            start, idle = market.guess, market.searching()[firm].sum()
            market.guess, riders = start.copy(), market.choices.pickups[firm] + 1e-300
            plenty = np.log(IDLE_START * market.model.firms.fleet[firm] * riders / riders.sum())
            market.guess.log_cabs[firm] = np.maximum(plenty, log_cabs_for(market, GENEROUS)[firm])
            self.sketch(passes=3)
            held = self.clear(max(goal, TRIAL_GOAL), keep=start.served)
            if held and market.searching()[firm].sum() > MORE_IDLE * idle:
                moved = True
            else:
                market.guess = start
            self.clear(goal)
        return moved

    def _hardly_any_riders(self) -> bool:
        market = self.market
        search = market.model.hailing.steer * market.errors.search_h
        return bool(search[market.guess.served].max() > LONGEST_SEARCH)

    def _has_line(self) -> bool:
        served = self.market.guess.served
        return self._line is not None and self._line.served.tobytes() == served.tobytes()

    def _reach(self, calm: int) -> float:
        cheap = not self.market.is_large or self._has_line()
        return NEWTON_REACH if cheap or calm >= CALM_PASSES else COSTLY_REACH

    def _newton(self) -> bool:
        """Take one step that lowers the error, or leave the market as it was."""
        market = self.market
        start, error = market.guess, market.error
        if self._line is None or not self._has_line():
            self._line, self._line_is_fresh = newton.linearise(market), True
        line, fresh = self._line, self._line_is_fresh
        step = newton.newton_step(market.errors, line)
        if (longest := step[2]) < np.inf:
            for size in STEP_SIZES if fresh else STEP_SIZES[:1]:
                market.guess = newton.moved(start, step, size / max(1.0, longest))
                market.evaluate()
                if market.stable and market.error < (1 - LEAST_GAIN * size) * error:
                    self._line_is_fresh = False
                    if market.error > STILL_GOOD * error:
                        self._line = None
                    return True
            market.guess = start
            market.evaluate()
        self._line = None
        return not fresh and self._newton()

    def _improve_levels(self, leash: Leash, thorough: bool = False) -> tuple[Floats, Floats]:
        """Returns each zone's shortfall from a stable root, and how far it may still move."""
        market = self.market
        old, guess = market.guess, market.guess.copy()
        shortfall, movement = np.zeros((2, *guess.served.shape))
        fewest = THOROUGH_ROUNDS if thorough else FEWEST_ROUNDS
        rounds = int(min(max(LEVEL_WORK / guess.served.shape[1] ** 2, fewest), MOST_ROUNDS))

        def settle(firms: Ints) -> None:
            for firm in firms.tolist():
                zones, moves = guess.served[firm], market.all_moves.of(firm)
                movement[firm] = settle_levels(
                    fit_curves(market, firm, zones, moves.captive), zones, zones.nonzero()[0],
                    moves, market.riders(firm), market.choices.pickups[firm],
                    market.model.hailing.attraction[firm], market.model.firms.fleet[firm], rounds,
                    guess.log_cabs[firm], guess.pull[firm], shortfall[firm],
                )  # fmt: skip
                guess.pull[firm] -= guess.pull[firm, zones].max()
                shortfall[firm] *= zones.sum() > 1

        threads.share(settle, np.flatnonzero(guess.served.any(axis=1)), market.is_large)
        wanted = guess.log_cabs - old.log_cabs
        market.guess = guess._replace(log_cabs=old.log_cabs + leash.allow(wanted))
        change = np.abs(wanted)
        riders = market.choices.pickups / np.maximum(market.choices.pickups.sum(1)[:, None], 1e-300)
        typical = (riders * change).sum(axis=1, keepdims=True)
        movement = np.maximum(IMBALANCE_SHARE * movement, typical)
        return shortfall, np.maximum(movement, change.max(axis=0))
