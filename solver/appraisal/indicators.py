"""The figures by which a policy is judged, for a whole city and for a part of it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solver import writing
from solver.appraisal.hours import Hours, added, hours_of
from solver.appraisal.parties import firm_sums
from solver.arrays import Flags, Floats
from solver.remembering import remembered
from solver.result import Result
from solver.scenario.scenario import Scenario
from solver.scenario.tags import tagged, used
from solver.writing import Writer, ratio


class Indicator(NamedTuple):
    """`good` is the direction that suits `group`; 0 where a change is neither good nor bad."""

    label: str
    # None for money, which is written in the scenario's currency.
    writer: Writer | None
    group: str = ""
    good: int = 0
    # "hour" or "year" for an amount that adds up over time; blank for a mean.
    per: str = ""

    def over(self, per: str) -> "Indicator":
        if not self.per:
            return self
        return self._replace(label=self.label.replace("per hour", f"per {per}"), per=per)

    def written(self, currency: str) -> Writer:
        write = self.writer or writing.money_in(currency)
        return writing.in_millions(write) if self.per == "year" else write

    def verdict(self, new: float, old: float, currency: str = "USD") -> int:
        """1 if the change is better for the group, -1 if it is worse, and otherwise 0."""
        return self.good * writing.direction(new, old, self.written(currency))


INDICATORS = {
    "rides": Indicator("Taxi rides per hour", writing.count, "the trade", 1, "hour"),
    "wait": Indicator("Wait for a taxi", writing.minutes, "riders", -1),
    "price": Indicator("Price of a ride", None, "riders", -1),
    "fleet": Indicator("Cabs on the road", writing.count),
    "occupied": Indicator("Time occupied", writing.percent, "the trade", 1),
    "empty": Indicator("Taxi km driven empty", writing.percent, "traffic", -1),
    "pay": Indicator("Drivers' pay per hour", None, "drivers", 1),
    "profit": Indicator("Firms' profit per hour", None, "firms", 1, "hour"),
    "revenue": Indicator("Public revenue per hour", None, "taxpayers", 1, "hour"),
    "speed": Indicator("Mean speed", writing.speed, "traffic", 1),
    "cars": Indicator("Car trips per hour", writing.count, per="hour"),
    "searching": Indicator("Cabs looking for a fare", writing.count),
    "vehicle_km": Indicator("Vehicle-km per hour", writing.count, "traffic", -1, "hour"),
    "entering": Indicator("Vehicles entering per hour", writing.count, "traffic", -1, "hour"),
    "co2": Indicator("Tonnes of CO₂ per hour", writing.count, "the climate", -1, "hour"),
}


@dataclass(frozen=True, eq=False)
class Area:
    """The ids of what carries one tag, and of the links that lead into it."""

    name: str
    zones: frozenset[object]
    links: frozenset[object]
    entries: frozenset[object]
    # Whether every result to be compared has counted each trip into it once.
    counted: bool


def area_of(scenario: Scenario, name: str, *compared: Hours) -> Area:
    area = _area(scenario._tables["zones"], scenario._tables["links"], name)
    edges = (
        _tagged_ids(hour.scenario._tables["links"], f"{name}:entry")
        for hours in compared
        for hour in hours.values()
    )
    alike = all(edge in (area.entries, frozenset()) for edge in edges)
    return counted(area) if alike and all(is_counted(name, own) for own in compared) else area


@remembered
def _area(zones: pd.DataFrame, links: pd.DataFrame, name: str) -> Area:
    edge = _tagged_ids(links, f"{name}:entry")
    return Area(name, _tagged_ids(zones, name), _tagged_ids(links, name), edge, False)


@remembered
def counted(area: Area) -> Area:
    return replace(area, counted=True)


@remembered
def _tagged_ids(table: pd.DataFrame, tag: str) -> frozenset[object]:
    return frozenset(table["id"][tagged(table["tags"], tag)].tolist())


@remembered
def links_in(area: Area, links: pd.DataFrame) -> tuple[Flags, Flags]:
    """Which of a scenario's own links lie in the area, and which lead into it."""
    return links["id"].isin(area.links).to_numpy(), links["id"].isin(area.entries).to_numpy()


@remembered
def _trips_in(area: Area, demand: pd.DataFrame) -> Flags:
    return (demand["origin"].isin(area.zones) | demand["destination"].isin(area.zones)).to_numpy()


def is_counted(area: str, hours: Hours) -> bool:
    return all(area in hour.result._facts.get("class_entries", ()) for hour in hours.values())


def area_names(scenario: Scenario) -> list[str]:
    """The drawn areas, and then any other tag that zones carry."""
    return list(dict.fromkeys([*scenario.areas["name"], *used(scenario.zones["tags"])]))


def indicators(scenario: Scenario, result: Result) -> dict[str, float]:
    """For the whole city. Drivers' pay is after the tolls and charges that they bear.

    With periods, amounts are the year's and means are taken over it.
    """
    return indicators_over(hours_of(scenario, result))


def indicators_over(hours: Hours) -> dict[str, float]:
    sums = added(hours, firm_sums).sum().to_dict() | added(hours, _city_sums).to_dict()
    return {
        "rides": float(sums["rides"]),
        "wait": ratio(sums["waiting"], sums["rides"]),
        "price": ratio(sums["spent"], sums["rides"]),
        "fleet": ratio(sums["fleet"], sums["hours"]),
        "occupied": ratio(sums["occupied_h"], sums["fleet"]),
        "empty": ratio(sums["vacant_km"], sums["vacant_km"] + sums["occupied_km"]),
        "pay": ratio(sums["pay"], sums["fleet"]),
        "profit": float(sums["profit"]),
        "revenue": float(sums["revenue"]),
        "speed": ratio(sums["vehicle_km"], sums["vehicle_h"]),
        "cars": float(sums["cars"]),
        "co2": float(sums["co2"]),
    }


def _city_sums(scenario: Scenario, result: Result) -> pd.Series:
    traffic = result.traffic
    kinds, km = traffic["class"].to_numpy(), traffic["vehicle_km"].to_numpy(float)
    sums: dict[Any, float] = {
        **{f"{kind}_km": km[kinds == kind].sum() for kind in ("vacant", "occupied")},
        **on_streets(scenario, result),
        "hours": 1.0,
        "revenue": result.welfare["authority"],
        "cars": result.demand["car"].sum(),
        "co2": result.co2_t,
    }
    return pd.Series(sums, dtype=float)


def either_side(hours: Hours, area: Area) -> dict[str, dict[str, float]]:
    """Indicators "inside" and "outside". A trip is inside if either of its ends is."""
    table, sides = added(hours, _area_sums, area), {}
    for side, sums in table.items():
        sides[str(side)] = {
            "rides": float(sums["rides"]),
            "wait": ratio(sums["waiting"], sums["pickups"]),
            "searching": ratio(sums["searching"], sums["hours"]),
            "cars": float(sums["cars"]),
            "speed": ratio(sums["vehicle_km"], sums["vehicle_h"]),
            "vehicle_km": float(sums["vehicle_km"]),
        }
    if area.entries:
        sides["inside"]["entering"] = float(table["inside"]["entering"])
    return sides


def _area_sums(area: Area, scenario: Scenario, result: Result) -> pd.DataFrame:
    demand, zones = result.demand, by_zone(result)
    rides, cars = _per_firm(result, demand, "taxi").sum(axis=1), demand["car"].to_numpy()
    pickups, wait, searching = zones[["pickups", "wait", "searching"]].to_numpy().T
    touches, within = _trips_in(area, scenario._tables["demand"]), zones.index.isin(area.zones)
    inner, leads_in = links_in(area, scenario._tables["links"])
    crossings, sides = vehicles(result).to_numpy()[leads_in].sum(), {}
    for side, inside in (("inside", True), ("outside", False)):
        pairs, own = touches == inside, within == inside
        sides[side] = {
            "hours": 1.0,
            "rides": np.nansum(rides[pairs]),
            "waiting": np.nansum(wait[own] * pickups[own]),
            "pickups": pickups[own].sum(),
            "searching": searching[own].sum(),
            "cars": np.nansum(cars[pairs]),
            "entering": result.entries[area.name] if area.counted else crossings,
            **on_streets(scenario, result, inner == inside),
        }
    return pd.DataFrame(sides, dtype=float)


def zones_over(hours: Hours) -> pd.DataFrame:
    """Pick-ups and riders' mean wait, by zone id."""
    table = added(hours, _zone_sums)
    wait = table["waiting"] / table["riders"]
    return pd.DataFrame({"pickups": table["pickups"], "wait": wait})


def _zone_sums(_: Scenario, result: Result) -> pd.DataFrame:
    zones = by_zone(result)
    pickups, wait = zones["pickups"].to_numpy(), zones["wait"].to_numpy()
    riders = (pickups + 1e-100) * ~np.isnan(wait)
    sums = {"pickups": pickups, "riders": riders, "waiting": np.nan_to_num(riders * wait)}
    return pd.DataFrame(sums, zones.index)


def _per_firm(result: Result, table: pd.DataFrame, column: str) -> Floats:
    """By row and firm."""
    columns = [table[f"{column}:{name}"].to_numpy(float) for name in result.firms["name"]]
    return np.reshape(columns, (len(columns), len(table))).T


@remembered
def by_zone(result: Result) -> pd.DataFrame:
    """Pick-ups, riders' mean wait (empty where no firm serves) and cabs searching, by zone id."""
    zones = result.zones
    riders, waits, search = (
        _per_firm(result, zones, column) for column in ("pickups", "wait_h", "search_h")
    )
    # A zone that is served has a wait even where nobody rides.
    weights = (riders + 1e-300) * ~np.isnan(waits)
    total = weights.sum(axis=1)
    return pd.DataFrame(
        {
            "pickups": riders.sum(axis=1),
            "wait": np.nansum(weights * waits, axis=1) / np.where(total > 0, total, np.nan),
            "searching": np.nansum(riders * search, axis=1),
        },
        pd.Index(zones["id"]),
    )


def vehicles(result: Result) -> pd.Series:
    """On each link, counting a truck once. An earlier release's result has only cars."""
    links = result.links
    return links["vehicles" if "vehicles" in links else "flow"]


def streets(scenario: Scenario, result: Result) -> pd.DataFrame:
    """The vehicles, time and length of each link that is a real street."""
    given = scenario.links
    solved = result.links[["id", "time_h"]].assign(vehicles=vehicles(result))
    return solved.assign(km=given["length_km"])[_are_streets(scenario._tables["links"])]


@remembered
def _are_streets(links: pd.DataFrame) -> Flags:
    return (links["road_class"] != "connector").to_numpy()


def on_streets(scenario: Scenario, result: Result, among: Flags | bool = True) -> dict[str, float]:
    """The traffic on those of these links that are streets. `other_km` is what is not modelled."""
    links = scenario._tables["links"]
    own = _are_streets(links) & among
    km, others = (links[name].to_numpy()[own] for name in ("length_km", "base_flow_vph"))
    count = vehicles(result).to_numpy()[own]
    return {
        "vehicle_km": float(count @ km),
        "vehicle_h": float(count @ result.links["time_h"].to_numpy()[own]),
        "other_km": float(others @ km),
    }
