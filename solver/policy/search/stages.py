"""Search the authority's instruments for the best policy that meets its conditions."""

import math
from collections.abc import Callable

import numpy as np

from solver.arrays import Floats
from solver.policy.search.brief import Place, place_at
from solver.policy.search.candidates import ROUGH, Outcome
from solver.policy.search.quadratic import climb, terms
from solver.policy.search.record import ALONG, COARSEST, Record
from solver.policy.search.refining import refine

# Among several instruments the first scans are coarser, and the fixed-fleet plan's try only the
# ends and middle.
COARSE, ENDS = np.linspace(0, 1, 5), np.linspace(0, 1, 3)
# Policies are also scattered over the whole range: this many more than a quadratic has terms, and
# where none fits them, at least this many for each instrument.
SPARE, SCATTERED = 3, 5
# More of them than this are parted, so that several workers can share them.
LONGEST_WALK = 16
# If a cold solve moves the goal by this share of its spread, warm starts have misled the search.
MISLED = 0.02
# Limits on work where the goal is too ragged for a step to end by itself.
MOST_REFINEMENTS, MOST_FINALISTS = 3, 3


class Search(Record):
    """The policy that a search returns has the outcome that a cold solve gives."""

    def run(self) -> Place:
        """Look widely, refine the best, and scan along each instrument through it."""
        rugged = []
        for axes in self._blocks:
            start = self.leader() if self.outcomes else self._present
            if len(axes) == 1:
                self.scan(start, ALONG, axes)
            elif self._climbed(start, axes):
                continue
            else:
                self.scan(start, COARSE, axes)
                # First the best that one instrument can do, so that adding others never does worse.
                lines = {p: axis for axis in axes for p in self.line(start, axis, COARSE)}
                best = self.leader(lines)
                refine(self, [lines[best]], best)
                self._scatter(start, axes, SCATTERED * len(axes))
            rugged.append(axes)
        return self._finish(ALONG, rugged)

    def run_from(self, best: Place) -> Place:
        """A shorter search, from the best policy of another."""
        if len(self._blocks) == 1 < len(self._axes) and self._climbed(best, self._axes):
            return self._confirm_best()
        self._anchor = self._anchor and self._anchor._replace(policy=self.brief.policy(best))
        self._anchored_at = best
        shares = ALONG if len(self._axes) == 1 else ENDS
        self.visit([[self._present]], ROUGH)
        self.scan(best, shares)
        return self._finish(shares, self._blocks)

    def _climbed(self, start: Place, axes: list[int]) -> bool:
        """Whether one smooth hill explains policies all over the range, and its top was reached."""
        self._scatter(start, axes, terms(axes) + SPARE - len(self.beside(start, axes)))
        return climb(self, axes, start)

    def _scatter(self, start: Place, axes: list[int], count: int) -> None:
        # It takes a third of a second to import, which other commands need not pay.
        from scipy.stats import qmc

        scattered = np.tile(start, (count, 1))
        scattered[:, axes] = qmc.Halton(len(axes), scramble=False).random(count)
        walks = np.array_split(scattered, math.ceil(count / LONGEST_WALK))
        self.visit([map(place_at, walk) for walk in walks], ROUGH)

    def _finish(self, shares: Floats, blocks: list[list[int]]) -> Place:
        """Refine these blocks; and all of them, whenever the scans through the best beat it."""
        for _ in range(MOST_REFINEMENTS):
            for axes in blocks:
                if len(axes) == 1:
                    self.scan(self.leader(), shares, axes)
                refine(self, axes, self.leader())
            best, blocks = self.leader(), self._blocks
            if len(self._axes) > 1:
                self.anchor_at(best)
                self.scanned = best
            self.scan(best, shares)
            if self.leader() == best:
                break
        return self._confirm_best()

    def _confirm_best(self) -> Place:
        for _ in range(MOST_FINALISTS):
            best = self.leader()
            warm = self.outcomes[best][self.brief.goal]
            moved = abs(self._confirmed(best)[self.brief.goal] - warm)
            if self._anchor and moved > max(MISLED * self.spread(), self.flat()):
                self._anchor, self.scanned, self.outcomes = None, None, {}
                self.periods.known.clear()
                return self.run()
            if self.best() == best:
                break
        return self._best_confirmed()

    def weigh(self, rival: Place, best: Place) -> Place:
        """The best, once this policy is tried too. A clear gain far off shows another peak."""
        gain = self._confirmed(rival)[self.brief.goal] - self.outcomes[best][self.brief.goal]
        far = np.abs(np.subtract(rival, best)).max() > COARSEST
        if far and self.best([rival, best]) != best and abs(gain) > self.flat():
            self._finish(ALONG, self._blocks)
            self._confirmed(rival)
        return self._best_confirmed()

    def checked(self, best: Place, check: Callable[[Place], Outcome]) -> Place:
        """The best of the policies given to `check`: this one, and if it falls short, the next."""
        done: list[Place] = []
        for _ in range(MOST_FINALISTS):
            hoped, done = self.outcomes[best], [*done, best]
            found = self.outcomes[best] = check(best)
            short = hoped[self.brief.goal] - found[self.brief.goal] > self.flat()
            broken = self.is_allowed(hoped) and not self.is_allowed(found)
            if not (short or broken) or (best := self.best()) in done:
                break
        best = self.best(done)
        if len(self._axes) > 1:
            self.scan(best, ALONG)
        return best

    def _confirmed(self, place: Place) -> Outcome:
        """The outcome as a cold solve gives it. Where today is plain, a warm one most likely is."""
        if self.today["plain"]:
            self.at(place)
        if place not in self.outcomes or not self._is_confirmed(self.outcomes[place]):
            self.visit([[place]], self.close, cold=True)
        return self.outcomes[place]

    def _best_confirmed(self) -> Place:
        return self.best(place for place, o in self.outcomes.items() if self._is_confirmed(o))

    def _is_confirmed(self, outcome: Outcome) -> bool:
        return bool(outcome["as_cold"] and outcome["tolerance"] <= self.close)
