"""How often each charge is due, and which of the vehicles that enter an area pay."""

from typing import Any

import numpy as np
import pandas as pd

from solver.appraisal.hours import Hours, added
from solver.appraisal.indicators import Area, counted, is_counted, links_in, vehicles
from solver.appraisal.parties import car_labels
from solver.result import Result
from solver.scenario import tags
from solver.scenario.charges import ON_CROSSINGS
from solver.scenario.scenario import Scenario
from solver.scenario.tables import rows_of

UNMODELLED, _LOCAL = "Other traffic", "Cruising and short trips"
_CABS = {"occupied": "Occupied cabs", "vacant": "Empty cabs"}


def by_charge(hours: Hours) -> pd.DataFrame:
    """Its `revenue`, and the trips, passes, km or hours on which it is `due`."""
    return added(hours, _charge_sums)


def _charge_sums(scenario: Scenario, result: Result) -> pd.DataFrame:
    taken = result.charges
    paid = {row["name"]: row["paid_share"] for row in rows_of(scenario.charges)}
    rate = taken["amount"].to_numpy(float) * [paid.get(name, 0.0) for name in taken["name"]]
    revenue = taken["revenue"].to_numpy(float)
    due = np.divide(revenue, rate, np.zeros_like(rate), where=rate != 0)
    return pd.DataFrame({"revenue": revenue, "due": due}, pd.Index(taken["name"]))


def entering(area: Area, old: Hours, new: Hours) -> pd.DataFrame:
    """By kind of vehicle: those that enter `before` and `after`, and how many are then `charged`.

    `toll` is what the charges on driving in raise, spread over those who pay them; `both_ways`
    says that the way out pays into it too. Where only the policy's side has counted each trip once,
    `before` is at the ratio of the two sides' crossings.
    """
    before, after = (added(hours, _entering, area) for hours in (old, new))
    table = pd.concat({"before": before["vehicles"], "after": after["vehicles"]}, axis=1)
    if not area.counted and is_counted(area.name, new):
        after = added(new, _entering, counted(area))
        table = table.mul(after["vehicles"] / table["after"], axis=0).reindex(after.index)
    table = table.assign(charged=after["charged"]).fillna(0.0)
    table = table.assign(cabs=table.index.isin(_CABS.values()))

    drivers, takings = (
        table["charged"].mask(table["cabs"], 0.0),
        added(new, _takings, area),
    )
    table["toll"] = takings["all"] * drivers / drivers.sum() if drivers.sum() >= 0.5 else 0.0
    table["both_ways"] = takings["both_ways"] > 0
    return table[table[["before", "after"]].max(axis=1) > 1e-6 * table["after"].sum()]


def _takings(area: Area, scenario: Scenario, result: Result) -> pd.Series:
    rows = [row for row in _on_entering(area, scenario) if row["payer"] == "car"]
    revenue = result.charges.set_index("name")["revenue"]
    return pd.Series(
        {
            "all": sum(revenue[row["name"]] for row in rows),
            "both_ways": sum(revenue[row["name"]] for row in rows if row["rule"] in ON_CROSSINGS),
        },
        dtype=float,
    )


def _entering(area: Area, scenario: Scenario, result: Result) -> pd.DataFrame:
    _, leads_in = links_in(area, scenario._tables["links"])
    classes = _by_class(area, result, leads_in)
    labels = map(_CABS.get, classes["class"], car_labels(scenario, classes))
    charges = _on_entering(area, scenario)
    kinds: dict[str, list[float]] = {}
    for label, row in zip(labels, classes.to_dict("records"), strict=True):
        sums = kinds.setdefault(label, [0.0, 0.0])
        sums[0] += row["vehicles"]
        sums[1] += row["vehicles"] if any(_pays(row, charge) for charge in charges) else 0.0
    others = scenario.links["base_flow_vph"].to_numpy()[leads_in].sum()
    if not area.counted:
        modelled = classes["vehicles"].sum()
        kinds[_LOCAL] = [vehicles(result).to_numpy()[leads_in].sum() - others - modelled, 0.0]
    kinds[UNMODELLED] = [others, 0.0]
    index = pd.Index(list(kinds), name="class")
    return pd.DataFrame(list(kinds.values()), index, ["vehicles", "charged"])


def _by_class(area: Area, result: Result, leads_in: np.ndarray) -> pd.DataFrame:
    """Each trip once where entries were counted, and otherwise each crossing."""
    classes = result.traffic.reindex(columns=["class", "firm", "group"])
    if area.counted:
        return classes.assign(vehicles=result._facts["class_entries"][area.name])
    if flows := result._facts.get("class_flows"):
        crossings = [np.asarray(row["flow"])[leads_in].sum() for row in flows]
        return pd.DataFrame(flows)[classes.columns].assign(vehicles=crossings)
    links = result.links[leads_in]
    columns = classes["class"].mask(classes["class"] != "car", lambda own: own + ":")
    return classes.assign(vehicles=links[columns + classes["firm"].fillna("")].sum().to_numpy())


def _on_entering(area: Area, scenario: Scenario) -> list[dict[str, Any]]:
    """The charges that no vehicle of their payers can enter the area without paying."""
    within = [(rule, area.name) for rule in (*ON_CROSSINGS, "km", "pass")]
    return [
        row
        for row in rows_of(scenario.charges)
        if row["amount"] * row["paid_share"] > 0
        and (row["rule"], row.get("on")) in [*within, ("pass", f"{area.name}:entry")]
    ]


def _pays(vehicle: dict[Any, Any], charge: dict[str, Any]) -> bool:
    groups = tags.split(charge.get("groups"))
    return (
        charge["payer"] == vehicle["class"]
        and charge.get("firm") in (None, vehicle["firm"])
        and (not groups or vehicle["group"] in groups)
    )
