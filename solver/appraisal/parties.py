"""Figures for each firm, each group of travellers and each payer, which a mean would hide."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from solver.appraisal.gains import UNGROUPED
from solver.appraisal.hours import Hours, added
from solver.arrays import Floats
from solver.result import Result
from solver.scenario.scenario import Scenario

# Under entry, a profit under this share of the fares is only the solver's tolerance.
NO_PROFIT = 1e-4


def real_profit(firms: pd.DataFrame) -> pd.Series:
    profit, fares = (firms[name].to_numpy(float) for name in ("profit", "revenue"))
    return pd.Series(np.where(np.abs(profit) < NO_PROFIT * fares, 0.0, profit), firms.index)


def firm_sums(scenario: Scenario, result: Result) -> pd.DataFrame:
    """By firm, amounts that can be added over firms and over hours."""
    firms, policy, given = result.firms, result.policy, scenario.firms
    names, traffic, paid = firms["name"].tolist(), result.traffic, _paid(result)
    kinds, owners = traffic["class"].to_numpy(), traffic["firm"].to_numpy()
    riders, empty = (
        np.array([paid[(kinds == kind) & (owners == name)].sum() for name in names])
        for kind in ("occupied", "vacant")
    )
    # Under entry, pay is already net of empty cabs' dues, except in an earlier release's result.
    rules = dict(zip(given["name"], given["fleet_rule"], strict=True))
    net = np.array([rules.get(name) == "entry" for name in names], bool)
    net &= "social" in result.welfare
    borne = np.where(~net & (policy["vacant_tolls_paid_by"] == "driver"), empty, 0.0)
    rides, fleet, occupied, fares, wait, pay = (
        firms[column].to_numpy(float)
        for column in ("rides", "fleet", "occupied_h", "revenue", "wait_h", "pay_per_h")
    )
    level = np.nan_to_num(np.asarray(firms.get("fare_factor", 1.0), float), nan=1.0)
    sums = {
        "rides": rides,
        "fleet": fleet,
        "occupied_h": occupied,
        "profit": real_profit(firms).to_numpy(float),
        "hours": np.ones(len(names)),
        "waiting": np.nan_to_num(wait * rides),
        "spent": fares + riders + policy["ride_charge"] * rides,
        "pay": np.nan_to_num(pay * fleet) - borne,
        "fares": fares,
        "plain_fares": fares / level,
    }
    return pd.DataFrame(sums, pd.Index(firms["name"]))


def by_firm(hours: Hours) -> pd.DataFrame:
    """`price` is with tolls and charges, and `fare` without. Both include any `fare_factor`."""
    table = added(hours, firm_sums)
    sums = dict(zip(table.columns, table.to_numpy(float).T, strict=True))
    rides, fleet, plain = (
        np.where(sums[name] > 0, sums[name], np.nan) for name in ("rides", "fleet", "plain_fares")
    )
    figures = {
        "rides": sums["rides"],
        "profit": sums["profit"],
        "wait": sums["waiting"] / rides,
        "fare": sums["fares"] / rides,
        "fare_factor": sums["fares"] / plain,
        "price": sums["spent"] / rides,
        "fleet": sums["fleet"] / sums["hours"],
        "pay": sums["pay"] / fleet,
    }
    return pd.DataFrame(figures, table.index)


def by_group(hours: Hours) -> pd.DataFrame:
    """Trips by mode, and the tolls and charges paid. Empty without groups."""
    return added(hours, _group_sums)


def _group_sums(_: Scenario, result: Result) -> pd.DataFrame:
    groups = result.groups
    sums = {name: groups[name].to_numpy(float) for name in ("car", "bus", "taxi", "paid")}
    sums["trips"] = sums["car"] + sums["bus"] + sums["taxi"]
    return pd.DataFrame(sums, pd.Index(groups["name"].fillna(UNGROUPED)))


def values_of_time(scenario: Scenario, groups: Iterable[str]) -> pd.Series:
    """By name. A gain over its group's value of time is the group's burden."""
    given = scenario.groups.set_index("name")["value_of_time"].reindex(list(groups))
    return given.fillna(scenario.parameters["value_of_time"])


def by_payer(hours: Hours) -> pd.Series:
    """The authority's revenue, by who pays it."""
    return added(hours, _payers)


def car_labels(scenario: Scenario, classes: pd.DataFrame) -> list[str]:
    """For each row's `group`, the name of its own vehicles."""
    groups = zip(scenario.groups["name"], scenario.groups["car_only"], strict=True)
    labels = {name: name if car_only else f"Cars ({name})" for name, car_only in groups}
    return [labels.get(group, "Cars") for group in classes.get("group", [None] * len(classes))]


def _payers(scenario: Scenario, result: Result) -> pd.Series:
    traffic, firms, policy, paid = result.traffic, result.firms, result.policy, _paid(result)
    kinds, cars = traffic["class"].to_numpy(), dict[str, float]()
    for kind, label, amount in zip(kinds, car_labels(scenario, traffic), paid, strict=True):
        if kind == "car":
            cars[label] = cars.get(label, 0.0) + amount
    for_rides = policy["ride_charge"] * firms["rides"].sum()
    cabs = {
        "Taxi riders": paid[kinds == "occupied"].sum() + for_rides,
        "Empty cabs": paid[kinds == "vacant"].sum(),
        "Taxi licences": policy["licence_per_h"] * firms["fleet"].sum(),
    }
    return pd.Series([*cars.values(), *cabs.values()], [*cars, *cabs], float)


def _paid(result: Result) -> Floats:
    """By each row of its `traffic`."""
    traffic = result.traffic
    return traffic["tolls"].to_numpy(float) + traffic["charges"].to_numpy(float)
