"""Clear the market at frozen road costs, closing and reopening zones by the rule.

1. Start with every zone generously served. Close a firm's zone only when it has no stable root,
   weakest first. A firm's last zone never closes.
2. Once the routes have settled, reopen each closed zone that holds without closing another.
3. A dispatched firm that is found chasing distant riders starts again from plenty of idle cabs.
"""

import copy
from typing import Self

import numpy as np
from scipy.special import expit

from solver import threads
from solver.arrays import Flags, Floats, Ints
from solver.market import newton
from solver.market.levels import BALANCED, Curves, find_folds, settle_levels
from solver.market.state import MOST_CAPTIVE, Guess, Market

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
# How much waiting lowers ln(riders) in a zone that starts out served, and in one that reopens.
GENEROUS, REOPENED = 0.25, 0.75
# A zone reopens this far below the usual pull, so that it does not drain its neighbours at once.
SHY = 3
# Shares of the fold's cabs at which a closed zone's margin is tried: rivals move its best point.
NEAR_FOLD = (1.0, 0.85, 0.7)
# A zone closes when its shortfall is this many times what may still move. Of the levels' own
# imbalance, only the second share counts as such.
SURE, IMBALANCE_SHARE = 2, 0.3
# It must also have this share of the firm's worst shortfall, or the second outright: closing the
# worst frees cabs that may save the rest.
NEAR_WORST, HOPELESS = 0.25, 0.5
# After this many passes with a shortfall but no closing, the weakest zone closes anyway.
MOST_WAITING = 8
# A chasing firm starts again with this share of its fleet idle. A root with this many times its
# former idle cabs is another root.
IDLE_START, MORE_IDLE = 0.5, 1.1
# Where one firm has nearly all the trips, riders hardly respond to waits and a curve would have no
# fold. So each responds by at least this share of the mode dispersion.
LEAST_RESPONSE = 0.01
# Waits that deter more ln(riders) than this would overflow a curve.
MOST_DETERRED = 200
# A pass gives the levels about this many visits to pairs, within these limits on rounds.
LEVEL_WORK, FEWEST_ROUNDS, MOST_ROUNDS = 1e6, 12, 300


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
        return np.outer(model.firms.fleet > 0, model.origins) & ~self.market.guess.served

    def serve_everywhere(self) -> None:
        market = self.market
        served = market.guess.served | self.closed()
        market.guess = Guess(served, self._log_cabs_for(GENEROUS), np.zeros(served.shape))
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
                self._improve_levels(leash)
                self.market.evaluate()

    def clear(self, goal: float, keep: Flags | None = None) -> bool:
        """Bring the market's error below the goal. Gives up if a zone in `keep` must close."""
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
            shortfall, movement = self._improve_levels(leash)
            patience, calm = patience - 1, calm + 1
            waiting = waiting + 1 if shortfall.any() else 0
            closing = self._weakest(shortfall, movement, waiting)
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
        margin = np.where(tried, -np.inf, self._margins())
        # Some of a zone's own rides come back to it, and the more so the fewer zones there are.
        hopeful = np.argsort(-margin, axis=None)[: (margin > -1 / margin.shape[1]).sum()]
        groups = [hopeful] if len(hopeful) else []
        while groups:
            group = groups.pop()
            start = self.market.guess.copy()
            self._open(np.unravel_index(group, margin.shape))
            held = self.clear(max(goal, TRIAL_GOAL), keep=start.served)
            if not held:
                self.market.guess = start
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
            market.guess.log_cabs[firm] = np.maximum(plenty, self._log_cabs_for(GENEROUS)[firm])
            self.sketch(passes=3)
            held = self.clear(max(goal, TRIAL_GOAL), keep=start.served)
            if held and market.searching()[firm].sum() > MORE_IDLE * idle:
                moved = True
            else:
                market.guess = start
            self.clear(goal)
        return moved

    def _log_cabs_for(self, deterred: float) -> Floats:
        """The searching cabs at which waiting lowers ln(riders) by about this much."""
        model = self.market.model
        scale = model.usual_dispersion * model.hailing.wait_cost
        return np.asarray(np.log(scale / deterred) / model.firms.wait_exponent[:, None])

    def _hardly_any_riders(self) -> bool:
        market = self.market
        search = market.model.hailing.steer * market.errors.search_h
        return bool(search[market.guess.served].max() > LONGEST_SEARCH)

    def _has_line(self) -> bool:
        return self._line is not None and np.array_equal(
            self._line.served, self.market.guess.served
        )

    def _reach(self, calm: int) -> float:
        cheap = not self.market.is_large or self._has_line()
        return NEWTON_REACH if cheap or calm >= CALM_PASSES else COSTLY_REACH

    def _newton(self) -> bool:
        """Take one step that lowers the error, or leave the market as it was."""
        market = self.market
        start, error = market.guess, market.error
        if self._line is None or not self._has_line():
            self._line, self._line_is_fresh = newton.linearise(market), True
        fresh = self._line_is_fresh
        step = newton.newton_step(market.errors, self._line)
        longest = np.abs(step[0]).max()
        if np.isfinite(longest) and np.isfinite(step[1]).all():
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

    def _curves(self, firm: int, zones: Flags, captive: Floats) -> Curves:
        market = self.market
        hailing, least = market.model.hailing, LEAST_RESPONSE * market.model.usual_dispersion[zones]
        slope = np.maximum(-market.choices.response[firm, firm, zones], least)
        scale = slope * hailing.wait_cost[firm, zones]
        most = np.log(market.choices.pickups[firm, zones])
        most += np.minimum(scale * market.scarcity()[firm, zones], MOST_DETERRED)
        curves = Curves(
            most=most,
            scale=scale,
            mobile=1 - np.minimum(captive[zones], MOST_CAPTIVE),
            steer=hailing.steer[firm, zones],
            cycle_h=market.moves[firm].cycle_h[zones],
            pickup_h=hailing.pickup_h[firm, zones],
            exponent=hailing.exponent[firm],
            fold=np.empty(len(most)),
            lowest=np.empty(len(most)),
        )
        find_folds(curves)
        return curves

    def _improve_levels(self, leash: Leash) -> tuple[Floats, Floats]:
        """Returns each zone's shortfall from a stable root, and how far it may still move."""
        market = self.market
        old, guess = market.guess, market.guess.copy()
        shortfall, movement = np.zeros((2, *guess.served.shape))
        rounds = int(min(max(LEVEL_WORK / guess.served.shape[1] ** 2, FEWEST_ROUNDS), MOST_ROUNDS))

        def settle(firms: Ints) -> None:
            for firm in firms.tolist():
                zones, moves = guess.served[firm], market.moves[firm]
                movement[firm] = settle_levels(
                    self._curves(firm, zones, moves.captive), np.flatnonzero(zones), moves,
                    market.choices.demand[1 + firm], market.choices.pickups[firm],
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

    def _weakest(self, shortfall: Floats, movement: Floats, waiting: int) -> Flags:
        """The zones to close now: those whose shortfall is beyond what may still change."""
        if not waiting:
            return np.zeros(shortfall.shape, bool)
        # A rival's leaving may save a zone, so each loses one firm at a time.
        first = np.arange(len(shortfall))[:, None] == shortfall.argmax(axis=0)
        shortfall = np.where(first, shortfall, 0)
        worst = shortfall.max(axis=1, keepdims=True)
        closing = shortfall > SURE * movement
        closing &= shortfall >= np.minimum(NEAR_WORST * worst, HOPELESS)
        if waiting > MOST_WAITING:
            closing |= shortfall == shortfall.max()
        closing &= shortfall > 0
        for firm in np.flatnonzero(closing.any(axis=1)).tolist():
            closing[firm] &= ~self._needed(firm, closing[firm], shortfall[firm])
        return closing

    def _needed(self, firm: int, closing: Flags, shortfall: Floats) -> Flags:
        """Zones that must stay, because some freed cabs would have nowhere else to go."""
        market = self.market
        reaches = np.isfinite(market.least[market.model.vacant][firm][market.model.destinations])
        staying = market.guess.served[firm] & ~closing
        needed = np.zeros_like(closing)
        for options in reaches[~(reaches & staying).any(axis=1)] & closing:
            if options.any() and not (options & needed).any():
                needed[np.where(options, shortfall, np.inf).argmin()] = True
        return needed

    def _open(self, places: tuple[np.ndarray, ...]) -> None:
        """Serve these zones, with the pull that a typical search time would give them."""
        market = self.market
        guess, attraction = market.guess.copy(), market.model.hailing.attraction
        level = np.where(guess.served, guess.pull - attraction, 0).sum(axis=1)
        level /= np.maximum(guess.served.sum(axis=1), 1)
        guess.served[places] = True
        guess.log_cabs[places] = self._log_cabs_for(REOPENED)[places]
        guess.pull[places] = level[places[0]] + attraction[places] - SHY
        market.guess = guess

    def _margins(self) -> Floats:
        """For each closed zone: ln(arrivals / pick-ups) at best, were it to open on its own."""
        market, model = self.market, self.market.model
        start, margins = market.guess, np.full(market.guess.served.shape, -np.inf)
        for firm, zones in enumerate(self.closed()):
            if not zones.any():
                continue
            served, dropoffs = start.served[firm], market.moves[firm].dropoffs
            attraction = model.hailing.attraction[firm]
            search = model.hailing.steer[firm, served] * market.errors.search_h[firm, served]
            lift = np.mean(start.pull[firm, served] + search - attraction[served])
            utility = -model.route_dispersion * market.least[model.vacant][firm][dropoffs > 0]
            rivals = _log_sum(utility[:, served] + start.pull[firm, served], axis=1)
            appeal = utility[:, zones] - rivals[:, None] + lift + attraction[zones]
            self._open((np.full(zones.sum(), firm), np.flatnonzero(zones)))
            for _ in range(2):
                market.choose()
                curves = self._curves(firm, zones, np.zeros(len(zones)))
                market.guess.log_cabs[firm, zones] = np.log(curves.fold)
            for cabs in np.outer(NEAR_FOLD, curves.fold):
                log_pickups = curves.most - curves.scale / cabs**curves.exponent
                chosen = expit(appeal - curves.steer * cabs * np.exp(np.minimum(-log_pickups, 600)))
                arrivals = np.log(dropoffs[dropoffs > 0] @ chosen + 1e-300)
                margins[firm, zones] = np.maximum(margins[firm, zones], arrivals - log_pickups)
            market.guess = start
        market.evaluate()
        return margins


def _log_sum(values: Floats, axis: int) -> Floats:
    top = np.maximum(values.max(axis=axis, keepdims=True), -1e300)
    total = np.exp(values - top).sum(axis=axis)
    return np.asarray(np.log(np.maximum(total, 1e-300)) + top.squeeze(axis))
