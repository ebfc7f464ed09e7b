"""The policies that a search has tried, and which of them is best."""

from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from solver.arrays import Flags, Floats
from solver.market.start import Kept
from solver.policy.search.brief import Brief, Place, place_at
from solver.policy.search.candidates import CLOSE, EXACT, ROUGH, Outcome
from solver.policy.search.outcomes import Fleets, Outcomes, Start, losses_per_trip
from solver.scenario.instruments import instrument_values
from solver.scenario.scenario import Scenario

# Distances are in shares of an instrument's range. A scan along it tries these.
ALONG = np.linspace(0, 1, 9)
# Goals this near to each other, as a share, are not worth telling apart. Nearer still, they tie.
FLAT, TIED = 3e-6, 2e-8
# A profit or a loss may miss its condition by this share, so that today's policy always meets it.
LEEWAY = 1e-6
# A peak is placed to between these distances.
COARSEST, FINEST = 0.02, 5e-4
# A new anchor costs a solve, and pays once the best policy is this far from the old one.
ANCHOR_REACH = 0.05


class Record:
    """With no `regime`, the fleets stay as they are. Every change is measured from `today`.

    Candidates start from an anchor: the equilibrium at today's policy, later at the best so far.
    Anchors start from the firms' answer to today's policy under the regime `root`, or else cold.
    """

    def __init__(
        self,
        scenario: Scenario,
        brief: Brief,
        regime: str | None,
        fleets: Fleets,
        today: Outcome,
        pulse: Callable[[], None],
        root: str | None = None,
    ) -> None:
        self.brief, self.regime, self.today, self._pulse = brief, regime, today, pulse
        self.periods = Outcomes(scenario, brief.bounds, regime, brief.fares)
        self._fleets, self._present = fleets, brief.place(instrument_values(scenario))
        self._axes = list(range(len(brief.bounds)))
        self._blocks = self._independent()
        busy = sum(map(bool, self.periods.names))
        # With more periods than can be kept, each candidate would solve every anchor again.
        crowded = len(self._blocks) == 1 and busy > Kept.MOST
        self._anchor = None if crowded else Start({}, fleets, root)
        self._anchored_at = self._present
        # A condition is met or broken outright, so near the best no doubt is allowed.
        self.close = EXACT if brief.has_conditions else CLOSE
        self._earning = _earning(scenario, regime)
        # Among several instruments, the last policy through which all of them were scanned.
        self.scanned: Place | None = None
        self.outcomes: dict[Place, Outcome] = {}

    def knowing(self, policy: Mapping[str, float], outcome: Outcome) -> None:
        """Take this outcome as the policy's, if that lies within the bounds."""
        if all(low <= policy[name] <= high for name, (low, high) in self.brief.bounds.items()):
            self.outcomes[self.brief.place(policy)] = outcome

    def _independent(self) -> list[list[int]]:
        """Instruments that bear on one period each, with no condition to join them, part by it."""
        names = list(self.brief.bounds)
        blocks = [[names.index(name) for name in own] for own in self.periods.names if own]
        parted = sum(map(len, blocks)) == len(names) and not self.brief.has_conditions
        return blocks if parted and len(blocks) > 1 else [self._axes]

    def line(self, through: Place, axis: int, shares: Floats = ALONG) -> list[Place]:
        return sorted(
            {through, *(place_at((*through[:axis], at, *through[axis + 1 :])) for at in shares)}
        )

    def slack(self, outcome: Outcome) -> Floats:
        """Each condition is met where its entry is not negative."""
        entries = [0.0 if outcome["converged"] else -1.0]
        if (fall := self.brief.max_profit_fall) is not None:
            now, before = (np.array(o["profits"])[self._earning] for o in (outcome, self.today))
            entries += list(
                (now - before + fall * abs(before)) / np.maximum(abs(before), 1) + LEEWAY
            )
        if self.brief.keep_service:
            entries.append(-0.1 * len(set(self.today["served"]) - set(outcome["served"])))
        if (least := self.brief.min_revenue) is not None:
            entries.append((outcome["revenue"] - least) / max(abs(least), 1))
        if (most := self.brief.max_loss_per_trip) is not None:
            losses = losses_per_trip(outcome, self.today).values()
            entries += [(most - loss) / max(most, 1) + LEEWAY for loss in losses]
        return np.array(entries)

    def is_allowed(self, outcome: Outcome) -> bool:
        return bool(self.slack(outcome).min() >= 0)

    def best(self, among: Iterable[Place] = ()) -> Place:
        """The best allowed policy, or the least forbidden. Of equals, the nearest to today's."""
        outcomes = {place: self.outcomes[place] for place in among} or self.outcomes
        shortfall = {place: -np.minimum(self.slack(o), 0).sum() for place, o in outcomes.items()}
        least = min(shortfall.values())
        goal = {
            place: o[self.brief.goal] for place, o in outcomes.items() if shortfall[place] == least
        }
        top = max(goal.values())
        # To leave it for a gain within the noise would cost all those scans again.
        if self.scanned in goal and goal[self.scanned] >= top - FLAT * abs(top):
            return self.scanned
        equal = [place for place, value in goal.items() if value >= top - TIED * abs(top)]
        return min(
            equal, key=lambda place: (np.abs(np.subtract(place, self._present)).sum(), place)
        )

    def goal(self, place: Place) -> float:
        return float(self.outcomes[place][self.brief.goal])

    def beside(self, through: Place, axes: list[int]) -> list[Place]:
        """The policies tried that differ from this one in no other instrument."""
        return [p for p in self.outcomes if not np.delete(np.subtract(p, through), axes).any()]

    def scan(self, through: Place, shares: Floats, axes: Iterable[int] = ()) -> None:
        self.visit([self.line(through, axis, shares) for axis in axes or self._axes], ROUGH)

    def visit(self, walks: Iterable[Iterable[Place]], tolerance: float, cold: bool = False) -> None:
        """The policies of one walk start from each other. Several workers can share the walks."""
        new = {
            place: walk
            for walk, places in enumerate(walks)
            for place in places
            if cold or place not in self.outcomes or self.outcomes[place]["tolerance"] > tolerance
        }
        # Whether a zone keeps its taxis can turn on the start.
        cold = cold or (self.brief.keep_service and tolerance < ROUGH)
        start = Start(None, self._fleets) if cold or not self._anchor else self._anchor
        places, policies = list(new), [(self.brief.policy(p), walk) for p, walk in new.items()]
        for index, outcome in self.periods.of(policies, tolerance, start, self._pulse):
            self.outcomes[places[index]] = outcome
            self._pulse()

    def at(self, point: Iterable[float]) -> Outcome:
        place = place_at(point)
        self.visit([[place]], self.close)
        return self.outcomes[place]

    def leader(self, among: Collection[Place] = ()) -> Place:
        """The best policy, once no rough outcome leads by its error alone."""
        while self.outcomes[best := self.best(among)]["tolerance"] > self.close:
            self.at(best)
        return best

    def spread(self) -> float:
        goals = [o[self.brief.goal] for o in self.outcomes.values() if o["converged"]]
        return float(np.ptp(goals or [0])) + 1e-9

    def flat(self) -> float:
        return float(FLAT * abs(self.outcomes[self.best()][self.brief.goal]))

    def anchor_at(self, place: Place) -> None:
        outcome, away = self.outcomes[place], np.abs(np.subtract(place, self._anchored_at)).max()
        # A firm that had left would have to find its way back in at every candidate.
        fleets = outcome["period_fleets"]
        if self._anchor and away > ANCHOR_REACH and outcome["converged"] and np.all(fleets):
            self._anchor = self._anchor._replace(policy=self.brief.policy(place), fleets=fleets)
            self._anchored_at = place


def _earning(scenario: Scenario, regime: str | None) -> Flags:
    """The firms with a profit to protect. Where entry takes it all, only rounding is left."""
    firms = scenario.firms
    bare = (firms["fleet_rule"] == "entry") & (firms["commission"] == 0) & firms["fleet_cap"].isna()
    return ~((bare.to_numpy() & (regime == "nash")) | (regime == "free-entry"))
