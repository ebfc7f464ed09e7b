"""A solved scenario as steady hours: its only one, or its periods with their weights in a year.

Whatever is appraised is tallied for each hour and added up, and means are taken only then.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from solver.remembering import remembered
from solver.result import Result
from solver.scenario.periods import hours_a_year
from solver.scenario.problems import refusal
from solver.scenario.scenario import Scenario

Solved = tuple[Scenario, Result]
Tally = TypeVar("Tally", pd.Series, pd.DataFrame)


class Hour(NamedTuple):
    scenario: Scenario
    result: Result
    weight: float = 1.0


# By period. The only hour of a scenario without periods has no name.
Hours = Mapping[str, Hour]


def weights(scenario: Scenario) -> dict[str, float]:
    return hours_a_year(scenario.periods) or {"": 1.0}


def hours_of(scenario: Scenario, result: Result) -> Hours:
    if result.period and len(scenario.periods):
        scenario = scenario.period(result.period)
    if not result.periods:
        return {"": Hour(scenario, result)}
    solved = {own.period: own for own in result.periods}
    return {
        name: Hour(scenario.period(name), solved[name], weight)
        for name, weight in weights(scenario).items()
    }


def paired(base: Solved, other: Solved) -> tuple[Hours, Hours]:
    old, new = hours_of(*base), hours_of(*other)
    require_same_periods(*({name: hour.weight for name, hour in own.items()} for own in (old, new)))
    return old, new


def require_same_periods(old: Mapping[str, float], new: Mapping[str, float]) -> None:
    if old != new:
        message = "differ between the two, so their years do not compare. Compare one period."
        raise refusal("periods", message)


def alone(hours: Hours, name: str) -> Hours:
    return {"": hours[name]._replace(weight=1.0)}


def span(hours: Hours) -> str:
    """What amounts are for."""
    return "hour" if "" in hours else "year"


def added(hours: Hours, tally: Callable[..., Tally], *about: Any) -> Tally:
    """`tally` is given whatever it is `about`, and then an hour's scenario and result."""
    parts = [(weight, _tallied(tally, *about, *solved)) for *solved, weight in hours.values()]
    return summed([own.copy(deep=False) if weight == 1 else weight * own for weight, own in parts])


@remembered
def _tallied(tally: Callable[..., Tally], *given: Any) -> Tally:
    """One tally serves several tables, the year and its own period; today's serves every policy."""
    return tally(*given)


def summed(parts: list[Tally]) -> Tally:
    """Rows stay in the order in which they first appear."""
    if len(parts) == 1:
        return parts[0]
    index = reduce(lambda rows, more: rows.union(more, sort=False), (part.index for part in parts))
    return reduce(lambda one, two: one + two, (own.reindex(index, fill_value=0.0) for own in parts))
