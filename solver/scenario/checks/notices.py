"""What the model leaves out of a valid scenario, or takes for granted in it."""

from collections.abc import Iterator

import pandas as pd

from solver.remembering import remembered
from solver.scenario import periods
from solver.scenario.cells import id_order
from solver.scenario.checks.reach import travelled
from solver.scenario.checks.rows import Tables
from solver.scenario.problems import listed, quoted


def of_tables(tables: Tables) -> Iterator[str]:
    yield from _of_city(tables["demand"], tables["links"], tables["zones"])
    yield from of_hours(tables, list(tables["periods"]["name"]))
    firms = tables["firms"]
    for name in firms["name"][firms["supply_elasticity"].isna() != firms["supply_fleet"].isna()]:
        yield (
            f"{name} pays cost_per_h at any fleet: a supply of drivers needs both "
            "supply_elasticity and supply_fleet."
        )


@remembered
def _of_city(demand: pd.DataFrame, links: pd.DataFrame, zones: pd.DataFrame) -> tuple[str, ...]:
    return (*_of_trips(demand, links, zones), *_of_inner_trips(links, zones))


def _of_trips(demand: pd.DataFrame, links: pd.DataFrame, zones: pd.DataFrame) -> Iterator[str]:
    kept = travelled(demand, zones)
    read, inside = demand["potential_trips"].sum(), demand["potential_trips"][~kept].sum()
    if inside:
        yield (
            f"Of {read:,.1f} potential trips read, {read - inside:,.1f} are kept and "
            f"{inside:,.1f} are left out because they start and end in the same zone."
        )
    if no_time := (demand["bus_time_h"].isna() & demand["bus_per_h"].notna()).sum():
        yield f"Pairs with a bus frequency but no bus time have no bus: {no_time:,}."
    ends = {*demand["origin"].unique(), *demand["destination"].unique()}
    if dead_ends := sorted(({*links["from"]} ^ {*links["to"]}) - ends, key=id_order):
        yield (
            f"No route can use the links at nodes {listed(dead_ends)}, which have no way in or "
            "no way out. Check them for a mistyped id."
        )


def of_hours(tables: Tables, names: list[str]) -> Iterator[str]:
    """Charges whose hours end inside one of these periods."""
    for name in names:
        shares = periods.covered(tables["charges"], tables["periods"], name)
        for charge, share in zip(tables["charges"]["name"], shares, strict=True):
            if 0 < share < 1:
                yield (
                    f"The charge {quoted(charge)} covers {share:.0%} of the period {quoted(name)}, "
                    "so each trip then pays that share of it."
                )


def _of_inner_trips(links: pd.DataFrame, zones: pd.DataFrame) -> Iterator[str]:
    zones = zones.dropna(subset="inner_h")
    if unmeasured := zones["id"][zones["inner_km"].isna()].tolist():
        yield f"Trips inside zones {listed(unmeasured)} count as 0 km long: they have no inner_km."
    with_streets = zones["id"].isin(links["zone"][links["length_km"] > 0])
    if bare := zones["id"][(zones["inner_km"] > 0) & ~with_streets].tolist():
        yield f"Trips inside zones {listed(bare)} add to no link's traffic: no link has that zone."
