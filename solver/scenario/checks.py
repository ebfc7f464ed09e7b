"""Checks that look beyond one cell. Each yields the rows at fault and what to do."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.scenario import schema
from solver.scenario.problems import Problem, quoted, suggestion

Tables = Mapping[str, pd.DataFrame]
Settings = Mapping[str, Mapping[str, Any]]


def repeated_keys(tables: Tables) -> Iterator[Problem]:
    for name, frame in tables.items():
        key = list(schema.TABLES[name].key)
        keys = frame[key].dropna()
        clashing = keys[keys.duplicated(keep=False)]
        first: dict[tuple[Any, ...], int] = {}
        for row, *values in clashing.itertuples(name=None):
            if (seen := first.get(tuple(values))) is None:
                first[tuple(values)] = row
                continue
            what = " to ".join(map(quoted, values))
            remedy = (
                "Keep one row, with their total" if name == "demand" else "Rename or delete one"
            )
            message = f"{what} is already in row {seen}. {remedy}."
            yield Problem(name, message, row, key[-1], values[-1], "repeated")


def loops(tables: Tables) -> Iterator[Problem]:
    links = tables["links"].dropna(subset=["from", "to"])
    for row, node in _numbered(links["to"][links["from"] == links["to"]]):
        message = f"the link starts and ends at node {quoted(node)}. Change an end, or delete it."
        yield Problem("links", message, row, "to", node, "loop")


def unknown_nodes(tables: Tables) -> Iterator[Problem]:
    links = tables["links"]
    if links.empty:
        return
    linked = {*links["from"], *links["to"]}
    listed = {*linked, *tables["nodes"]["id"], None}
    for name, column in (("demand", "origin"), ("demand", "destination"), ("zones", "id")):
        ids = tables[name][column]
        for row, node in _numbered(ids[~ids.isin(listed)]):
            message = f"{quoted(node)} is not a node of any link. Correct it, or add its links."
            yield Problem(name, message, row, column, node, "no route")


def no_trips(tables: Tables) -> Iterator[Problem]:
    demand = tables["demand"]
    idle = (demand["potential_trips"] == 0) | (demand["origin"] == demand["destination"])
    if len(demand) and idle.all() and demand["origin"].notna().all():
        yield Problem("demand", "holds no trips between different zones. Add some.")


def half_given(tables: Tables) -> Iterator[Problem]:
    """Cells that make sense only with a partner."""
    for name, given, blank, remedy in (
        ("demand", "bus_time_h", "bus_per_h", "clear bus_time_h for no bus"),
        ("nodes", "x", "y", "clear both"),
        ("nodes", "y", "x", "clear both"),
    ):
        frame = tables[name]
        for row in frame.index[frame[given].notna() & frame[blank].isna()]:
            message = f"is blank, but {given} is given. Fill it in, or {remedy}."
            yield Problem(name, message, int(row), blank)


def unknown_firms(tables: Tables) -> Iterator[Problem]:
    names = list(tables["firms"]["name"].dropna())
    for column in tables["demand"].columns:
        firm = column.removeprefix(schema.FIRM_ATTRACTION)
        if firm not in (column, *names) and len(used := tables["demand"][column].dropna()):
            message = f"there is no firm {quoted(firm)}. {suggestion(firm, names)}"
            yield Problem("demand", message, int(used.index[0]), column)


def nest_order(settings: Settings) -> Iterator[Problem]:
    firm, mode = (settings["parameters"][f"{level}_dispersion"] for level in ("firm", "mode"))
    if firm < mode:
        message = (
            f"is {firm:g}, below mode_dispersion ({mode:g}). Firms are closer substitutes than "
            f"modes, so raise it to at least {mode:g}."
        )
        yield Problem("parameters", message, None, "firm_dispersion", firm)


def negative_costs(tables: Tables, settings: Settings) -> Iterator[Problem]:
    """A subsidy above a link's cost would pay a vehicle to drive in circles."""
    links, parameters, policy = tables["links"], settings["parameters"], settings["policy"]
    time, length, toll = (links[c].to_numpy() for c in ("free_flow_h", "length_km", "toll"))
    classes = [("cars", "value_of_time", parameters["car_cost_per_km"], "car")]
    if len(firms := tables["firms"]):
        classes += [
            ("occupied cabs", "value_of_time", firms["fare_per_km"].min(), "occupied"),
            ("vacant cabs", "driver_value_of_time", firms["vacant_cost_per_km"].min(), "vacant"),
        ]
    named = np.zeros(len(links), bool)
    for who, time_value, per_km, share in classes:
        paid = policy["toll_scale"] * policy[f"{share}_toll_share"] * toll
        cost = parameters[time_value] * time + per_km * length + paid
        for place in np.flatnonzero((cost < 0) & ~named).tolist():
            message = (
                f"a subsidy of {-paid[place]:g} makes this link's cost negative for {who} "
                f"({cost[place]:.4g}). Keep it to {cost[place] - paid[place]:.4g} or less."
            )
            yield Problem("links", message, int(links.index[place]), "toll", float(toll[place]))
        named |= cost < 0


def negative_cab_costs(tables: Tables, settings: Settings) -> Iterator[Problem]:
    fee, cheapest = settings["policy"]["licence_per_h"], tables["firms"]["cost_per_h"].min()
    if fee + cheapest < 0:
        message = f"a subsidy of {-fee:g} exceeds a cab's cost. Keep it to {cheapest:g} or less."
        yield Problem("policy", message, None, "licence_per_h", fee)


def _numbered(cells: pd.Series) -> Iterator[tuple[int, Any]]:
    return zip(cells.index.tolist(), cells.tolist(), strict=True)
