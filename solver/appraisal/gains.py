"""Who gains and who loses between two results."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.appraisal.hours import Hours, Solved, added, paired, span, summed
from solver.appraisal.rounding import unequal
from solver.arrays import Floats, Ints
from solver.remembering import remembered
from solver.result import Result
from solver.scenario.scenario import Scenario

# The accounts that the net social benefit adds to the parties' own.
WIDER = ("other_traffic", "external", "collection")
# Stands for the travellers in no group, where others are in one.
UNGROUPED = "Other travellers"
_ROW = ["origin", "destination", "group", "car_only"]


@dataclass(frozen=True, eq=False)
class Gains:
    """Changes for an hour or, with periods, for a year, as `per` says.

    `groups` has a row for each party, and they add up to `total`. `accounts` adds other traffic's
    time, external costs and collection, and adds up to `social`: the net social benefit.
    """

    groups: pd.DataFrame
    # Travellers' gain by the zone where their trips start, in total and for each trip.
    zones: pd.DataFrame
    converged: bool
    notices: tuple[str, ...]
    # The same by the name of their group; empty without groups.
    travellers: pd.DataFrame = field(default_factory=pd.DataFrame)
    wider: pd.DataFrame = field(default_factory=pd.DataFrame)
    per: str = "hour"

    @property
    def total(self) -> float:
        return float(self.groups["gain"].sum())

    @property
    def accounts(self) -> pd.DataFrame:
        return pd.concat([self.groups, self.wider], ignore_index=True)

    @property
    def social(self) -> float:
        return float(np.nansum([*self.groups["gain"], *self.wider.get("gain", ())]))


class _Travellers(NamedTuple):
    """In one hour: their `gain` and `trips`, and what stood in the way of comparing them."""

    by_origin: pd.DataFrame
    by_group: pd.DataFrame
    unmatched: int
    are_others: bool


def gains(base: Solved, other: Solved) -> Gains:
    """From one (scenario, result) to another. It is defined even where demand is fixed."""
    return gains_over(*paired(base, other))


def gains_over(old: Hours, new: Hours) -> Gains:
    parts = [_travellers(*old[name][:2], *new[name][:2]) for name in old]
    weights = [hour.weight for hour in old.values()]
    hours = [*old.values(), *new.values()]
    ids = {str(zone): zone for hour in hours for zone in hour.result.zones["id"]}
    zones = _by([own.by_origin for own in parts], weights, "id")
    zones["id"] = pd.Series([ids[zone] for zone in zones["id"]], dtype=object)
    groups = _by([own.by_group for own in parts], weights, "name")
    profits = summed([-added(old, _profits), added(new, _profits)])
    others = added(new, _accounts) - added(old, _accounts)
    rows = [
        ("travellers", None, groups["gain"].sum()),
        *(("firm", name, gain) for name, gain in profits.items()),
        *((name, None, gain) for name, gain in others.items()),
    ]
    table = pd.DataFrame(rows, columns=["group", "firm", "gain"])
    wider = table["group"].isin(WIDER)
    return Gains(
        table[~wider],
        zones,
        all(hour.result.converged for hour in hours),
        tuple(_notices(parts)),
        groups if (groups["name"] != UNGROUPED).any() else groups[:0],
        table[wider],
        span(old),
    )


def _by(hours: list[pd.DataFrame], weights: list[float], name: str) -> pd.DataFrame:
    """A trip that is made on one side only counts as half, so those who left are in the mean."""
    sums = summed([weight * own for weight, own in zip(weights, hours, strict=True)])
    figures = {"gain": sums["gain"], "gain_per_trip": sums["gain"] / sums["trips"]}
    return pd.DataFrame(figures).reset_index(names=name)


def _profits(_: Scenario, result: Result) -> pd.Series:
    return result.firms.set_index("name")["profit"]


def _accounts(scenario: Scenario, result: Result) -> pd.Series:
    welfare = result.welfare
    if "social" not in welfare:
        # An earlier release's result, which priced no harm and no collection.
        hours = scenario.links["base_flow_vph"] @ result.links["time_h"]
        welfare["other_traffic"] = -scenario.parameters["value_of_time"] * hours
    names = ("drivers", "authority", "buses", *WIDER)
    return pd.Series({name: welfare.get(name, 0.0) for name in names})


@remembered
def _travellers(base: Scenario, before: Result, other: Scenario, after: Result) -> _Travellers:
    rows = _matched(base._tables["demand"], other._tables["demand"])
    old, new = _demand(base, before, rows.old), _demand(other, after, rows.new)
    kept = ~(np.isnan(old["cost"]) & np.isnan(new["cost"]))
    elastic = (old["elasticity"] != 0) & (new["elasticity"] != 0)
    was, now = (
        np.nan_to_num(own["trips"] / np.where(elastic, own["elasticity"], np.nan))
        for own in (old, new)
    )
    trips = (np.nan_to_num(old["trips"]) + np.nan_to_num(new["trips"])) / 2
    gain = np.where(elastic, now - was, trips * (old["cost"] - new["cost"]))

    def by(labels: pd.Categorical) -> pd.DataFrame:
        codes, used = pd.factorize(labels.codes[kept])
        sums = {
            name: np.bincount(codes, np.nan_to_num(values[kept]))
            for name, values in (("gain", gain), ("trips", trips))
        }
        return pd.DataFrame(sums, labels.categories[used])

    unlike = (
        unequal(pd.Series(old[name]), pd.Series(new[name])).any()
        for name in ("potential_trips", "elasticity")
    )
    return _Travellers(by(rows.origin), by(rows.group), np.isnan(gain[kept]).sum(), any(unlike))


class _Matched(NamedTuple):
    """The rows of two tables of demand, and each one's place in both; -1 where one lacks it."""

    origin: pd.Categorical
    group: pd.Categorical
    old: Ints
    new: Ints


@remembered
def _matched(old: pd.DataFrame, new: pd.DataFrame) -> _Matched:
    # Ids may mix numbers and text, which a merge cannot sort.
    first, second = (
        demand[["car_only"]].assign(
            origin=demand["origin"].map(str),
            destination=demand["destination"].map(str),
            group=demand["group"].fillna(UNGROUPED),
            place=np.arange(len(demand)),
        )
        for demand in (old, new)
    )
    rows = first.merge(second, "outer", on=_ROW, suffixes=("", "_new"))
    return _Matched(
        pd.Categorical(rows["origin"]),
        pd.Categorical(rows["group"]),
        rows["place"].fillna(-1).to_numpy(int),
        rows["place_new"].fillna(-1).to_numpy(int),
    )


def _demand(scenario: Scenario, result: Result, places: Ints) -> dict[str, Floats]:
    """At these rows. One that the model leaves out is blank, as is the row -1."""
    given, solved = scenario.demand, result.demand
    columns = {
        "trips": solved["trips"],
        "cost": solved["cost"],
        "potential_trips": given["potential_trips"],
        "elasticity": given["elasticity"].fillna(scenario.parameters["elasticity"]),
    }
    known = (places >= 0) & solved["cost"].notna().to_numpy()[places]
    return {
        name: np.where(known, column.to_numpy(float)[places], np.nan)
        for name, column in columns.items()
    }


def _notices(hours: list[_Travellers]) -> Iterator[str]:
    if unmatched := sum(own.unmatched for own in hours):
        yield f"{unmatched:,} pairs with fixed demand are in one scenario only, and are left out."
    if any(own.are_others for own in hours):
        yield (
            "The scenarios differ in potential trips or elasticity, so part of the travellers' "
            "change is a change of who travels."
        )
