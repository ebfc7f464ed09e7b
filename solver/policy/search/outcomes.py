"""Candidates' outcomes over all of a scenario's periods.

Periods are independent, so one is solved again only for a policy that differs in it. A scenario
without periods counts as one period, with no name and a weight of one hour.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from solver import chunks
from solver.policy.search.candidates import Outcome, policy_outcome
from solver.scenario.instruments import in_period
from solver.scenario.periods import hours_a_year
from solver.scenario.scenario import Scenario

Policy = Mapping[str, float]
# By period and firm.
Fleets = list[list[float]]


class Start(NamedTuple):
    """The anchor's policy, or None to start cold; its fleets; and the regime of its root."""

    policy: Policy | None
    fleets: Fleets
    root: str | None = None


class Outcomes:
    """With no `regime`, the fleets stay as they are. With `fares`, firms choose those too."""

    def __init__(
        self,
        scenario: Scenario,
        varied: Mapping[str, tuple[float, float]],
        regime: str | None,
        fares: bool,
    ) -> None:
        self._scenario, self._regime, self._fares = scenario, regime, fares
        self.weights: Mapping[Any, float] = hours_a_year(scenario.periods) or {None: 1.0}
        # For each period, the instruments that bear on it, and their names there.
        self.names = [
            in_period(scenario, varied, period) if period else {name: name for name in varied}
            for period in self.weights
        ]
        self._ranges = {name: high - low for name, (low, high) in varied.items()}
        self.known: dict[tuple[Any, ...], Outcome] = {}

    def of(
        self,
        policies: Sequence[tuple[Policy, int]],
        tolerance: float,
        start: Start,
        pulse: chunks.Pulse,
    ) -> Iterator[tuple[int, Outcome]]:
        """Each policy's place and outcome. Each comes with the number of the walk it is part of."""
        periods, cold = range(len(self.names)), start.policy is None
        keys = [[self._key(k, policy) for k in periods] for policy, _ in policies]
        wanted, walks = set(), defaultdict(list)
        # By period, since each has an anchor of its own to be solved and kept.
        for k, place in itertools.product(periods, range(len(policies))):
            if (key := keys[place][k]) not in wanted and self._lacks(key, tolerance, cold):
                wanted.add(key)
                walks[k, place if cold else policies[place][1]].append(key)
        jobs = list(walks.values())
        arguments = [
            {
                "period": list(self.weights)[k],
                "policies": [dict(policy) for _, policy in job],
                "ranges": {own: self._ranges[name] for name, own in self.names[k].items()},
                "regime": self._regime,
                "fares": self._fares,
                "fleets": start.fleets[k],
                "tolerance": tolerance,
                "anchor": None if start.policy is None else dict(self._key(k, start.policy)[1]),
                "root": start.root,
            }
            for (k, _), job in walks.items()
        ]
        waiting = dict(enumerate(keys))

        def finished() -> Iterator[tuple[int, Outcome]]:
            for place in [place for place, own in waiting.items() if wanted.isdisjoint(own)]:
                yield place, self.summed([self.known[key] for key in waiting.pop(place)])

        yield from finished()
        for job, found in chunks.spread(policy_outcome, [self._scenario], arguments, pulse):
            self.known.update(zip(jobs[job], found, strict=True))
            wanted.difference_update(jobs[job])
            yield from finished()

    def summed(self, periods: list[Outcome]) -> Outcome:
        """Amounts for the year, and the mean fleets and flag-falls."""
        weights = np.array(list(self.weights.values()))
        groups: dict[str, Any] = {}
        for weight, own in zip(weights, periods, strict=True):
            for name, figures in own["groups"].items():
                groups[name] = groups.get(name, 0) + weight * np.array(figures)
        return {
            **{
                name: (weights @ np.array([own[name] for own in periods])).tolist()
                for name in ("profits", "welfare", "revenue")
            },
            **{
                name: (weights / weights.sum() @ [own[name] for own in periods]).tolist()
                for name in ("fleets", "flag_falls")
            },
            "period_fleets": [own["fleets"] for own in periods],
            "groups": groups,
            "served": [(k, zone) for k, own in enumerate(periods) for zone in own["served"]],
            "tolerance": max(own["tolerance"] for own in periods),
            **{
                name: all(own[name] for own in periods)
                for name in ("converged", "plain", "as_cold")
            },
        }

    def _key(self, period: int, policy: Policy) -> tuple[int, tuple[tuple[str, float], ...]]:
        names = self.names[period]
        return period, tuple((names[name], policy[name]) for name in names if name in policy)

    def _lacks(self, key: tuple[Any, ...], tolerance: float, cold: bool) -> bool:
        own = self.known.get(key)
        return own is None or own["tolerance"] > tolerance or (cold and not own["cold"])


def losses_per_trip(outcome: Outcome, today: Outcome) -> dict[str, float]:
    """By group, the surplus lost for each of the trips that it makes today."""
    return {
        name: float((surplus - outcome["groups"][name][0]) / trips)
        for name, (surplus, trips) in today["groups"].items()
        if trips
    }
