"""The maps: one result, the difference between two, and the inputs alone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from layouts.map import measures
from layouts.map.areas import Areas, areas_of
from layouts.map.counts import count_layer, place_marks, with_unplaced
from layouts.map.drawing import Drawing, Mark
from layouts.map.measures import LINK_KEY, Figures, Layer, Solved, on_links, on_zones
from layouts.map.placing import LINK_COLUMNS, shapes_of
from layouts.map.shapes import Shapes
from solver import Gains, Result, Scenario, gains
from solver.internal import remembered, tagged
from solver.writing import currency_sign, money_in

CHARGED_FOR = {
    "pass": "each time",
    "km": "a km",
    "trip": "a trip",
    "search": "an hour of searching",
    "cordon": "a trip in, out or through",
    "area": "a trip in, out, through or within",
}
PAYERS = {"car": "cars", "occupied": "taxi riders", "vacant": "empty cabs"}
_GROUND = ("links", "nodes", "zones", "demand")


def flow_map(
    solved: Solved,
    measure: str = "",
    baseline: Solved | None = None,
    zones: str = "wait",
    gained: Gains | None = None,
) -> Drawing:
    """Every measure of a result, and of its change from the baseline. The two named show first.

    `gained` is between the two, for a caller that has it already.
    """
    plain = scenario_map(solved.scenario, baseline and baseline.scenario, solved.result)
    shapes, has_cabs = plain.shapes, bool(solved.result.firms["fleet"].any())
    links = measures.link_figures(shapes, solved.scenario, solved.result)
    places = measures.zone_figures(shapes, solved.result)
    by_link = [measures.link_levels(shapes, links, has_cabs, plain.money)]
    # A count is of today, so a policy's flows are not set beside it.
    by_link.append(
        count_layer(
            links["counted"], None if baseline and _differs(baseline, solved) else links["flow"]
        )
    )
    by_zone = [measures.zone_levels(shapes, solved.result, places)] if has_cabs else []
    unserved, marks = _unserved(places) & has_cabs, list(plain.marks)
    if baseline:
        links_before = measures.link_figures(shapes, baseline.scenario, baseline.result)
        before = measures.zone_figures(shapes, baseline.result)
        by_link.append(measures.link_changes(shapes, links_before, links, has_cabs))
        by_zone += [measures.zone_changes(shapes, before, places)] if has_cabs else []
        gained = gained or gains(baseline[1:], solved[1:])
        by_zone.append(measures.zone_gains(shapes, gained, solved.scenario.currency))
        lost = _unserved(places) & (before["wait"] >= 0)
        unserved &= ~lost
        marks += [
            Mark("links", "added", f"Only in {solved.name}", np.isnan(links_before["flow"])),
            Mark("links", "removed", f"Only in {baseline.name}", np.isnan(links["flow"])),
            Mark(
                "zones", "served", "Gains taxi service", _unserved(before) & (places["wait"] >= 0)
            ),
            Mark("zones", "unserved", "Loses taxi service", lost),
        ]
    # Where most traffic is not modelled, every street is full, and the cabs are what tells.
    background = np.nansum(links["background"]) > 0.5 * np.nansum(links["flow"])
    for gateways in (mark.members for mark in marks if mark.kind == "gateway"):
        unserved &= ~gateways
    marks.append(Mark("zones", "unserved", "No taxi service", unserved))
    return replace(
        layered(plain, {"links": by_link, "zones": by_zone}),
        first={"links": measure or ("cabs" if has_cabs and background else "load"), "zones": zones},
        marks=[replace(m, note=m.note or ("" if m.kind == "charged" else m.label)) for m in marks],
        warning=""
        if solved.result.converged and (baseline or solved).result.converged
        else "Not converged",
    )


def difference_map(
    base: Solved, other: Solved, measure: str = "change", zones: str = "wait_change"
) -> Drawing:
    """Links are matched by id and ends; one that only a single scenario has is dotted."""
    return flow_map(other, measure, base, zones)


def scenario_map(
    scenario: Scenario, beside: Scenario | None = None, result: Result | None = None
) -> Drawing:
    """The streets, zones, areas and charges; and whatever more the scenario `beside` it has."""
    tables, sides = scenario._tables, [scenario, beside] if beside else [scenario]
    shapes, places = _ground(*(side._tables[name] for side in sides for name in _GROUND))
    own = tables["links"]
    level = (result.policy if result else scenario.policy)["toll_scale"]
    tolls = np.nan_to_num(on_links(shapes, own, own[["toll"]])["toll"]) * level
    written = money_in(scenario.currency)
    charges = list(_charges(shapes, scenario, own))
    return Drawing(
        shapes,
        _areas(tables["areas"], tables["zones"], shapes),
        marks=[Mark("links", "charged", "Tolled link", tolls != 0), *charges, *places],
        captions=[written(toll) if toll else "" for toll in tolls if shapes.roomy],
        money=currency_sign(scenario.currency),
    )


def count_map(
    scenario: Scenario, counts: pd.DataFrame, column: str, unplaced: pd.DataFrame | None = None
) -> Drawing:
    """A fit's counts beside the flows in their `column`, and any that were not placed."""
    links, nodes, zones = scenario.links, scenario.nodes, _zones(scenario.zones, scenario.demand)
    zones = zones if unplaced is None else with_unplaced(zones, unplaced, nodes)
    shapes, own = shapes_of(links, nodes, zones), counts.dropna(subset=column).set_index("link")
    found = on_links(shapes, links, own[["counted", column]].reindex(links["id"]))
    return replace(
        layered(Drawing(shapes), {"links": [count_layer(found["counted"], found[column])]}),
        first={"links": "count_miss"},
        marks=place_marks(shapes, zones),
    )


def input_map(
    links: pd.DataFrame | None,
    nodes: pd.DataFrame | None,
    zones: pd.DataFrame | None = None,
    areas: pd.DataFrame | None = None,
    points: Any = None,
) -> Drawing:
    """The network as entered. Rows too incomplete to draw are left off."""
    links = pd.DataFrame() if links is None else links
    # With periods, a link shows the mean of its counts.
    counts = links.filter(regex="^count_vph(@|$)").astype(float).mean(axis=1)
    links = links.reindex(columns=[*LINK_COLUMNS, "toll"]).assign(counted=counts)
    links = links.dropna(subset=LINK_KEY)
    links = links[links["from"] != links["to"]]
    shapes = shapes_of(links, nodes, None if zones is None else zones.dropna(subset="id"), points)
    tolled = np.nan_to_num(links["toll"].to_numpy(float)) != 0
    places = [] if zones is None else place_marks(shapes, zones)
    plain = Drawing(
        shapes,
        areas_of(areas, zones, shapes),
        marks=[Mark("links", "charged", "Tolled link", tolled, "Tolled"), *places],
    )
    layer = count_layer(links["counted"].to_numpy(float))
    return layered(plain, {"links": [layer]}) if layer[0] else plain


def layered(plain: Drawing, layers: dict[str, list[Layer]]) -> Drawing:
    return replace(
        plain,
        measures={
            **plain.measures,
            **{
                on: {k: m for part, _ in own for k, m in part.items()} for on, own in layers.items()
            },
        },
        lines={
            **plain.lines,
            **{on: [line for _, lines in own for line in lines] for on, own in layers.items()},
        },
    )


@remembered
def _ground(*tables: pd.DataFrame) -> tuple[Shapes, list[Mark]]:
    """From the tables `_GROUND` of one scenario, and perhaps of another after them."""
    (links, nodes, *places), beside = tables[: len(_GROUND)], tables[len(_GROUND) :]
    zones = _zones(*places)
    if beside:
        others, more_nodes, *places = beside
        nodes = pd.concat([nodes, more_nodes])
        zones = pd.concat([zones, _zones(*places)]).drop_duplicates("id")
        if not np.array_equal(links[LINK_KEY], others[LINK_KEY]):
            links = pd.concat([links, others]).drop_duplicates(LINK_KEY)
    shapes = shapes_of(links.reset_index(drop=True), nodes.drop_duplicates("id"), zones)
    return shapes, place_marks(shapes, zones)


@remembered
def _areas(areas: pd.DataFrame, zones: pd.DataFrame, shapes: Shapes) -> Areas | None:
    return areas_of(areas, zones, shapes)


def _zones(zones: pd.DataFrame, demand: pd.DataFrame) -> pd.DataFrame:
    """Those described, and any other place where trips start or end."""
    zones = zones.set_index("id")[["name", "geometry", "gateway"]]
    ends = pd.unique(demand[["origin", "destination"]].to_numpy().ravel("F"))
    ids = pd.Index([*zones.index, *ends], dtype=object).unique()
    return zones.reindex(ids).rename_axis("id").reset_index()


def _charges(shapes: Shapes, scenario: Scenario, links: pd.DataFrame) -> Iterator[Mark]:
    """A charge that applies everywhere marks nothing."""
    written = money_in(scenario.currency)
    for charge in scenario.charges.to_dict("records"):
        if not (charge["amount"] and isinstance(charge["on"], str)):
            continue
        firm = f" of {charge['firm']}" if isinstance(charge["firm"], str) else ""
        firm += f" ({charge['groups']})" if isinstance(charge["groups"], str) else ""
        note = (
            f"{charge['name']}: {written(charge['amount'])} {CHARGED_FOR[charge['rule']]}, "
            f"for {PAYERS[charge['payer']]}{firm}"
        )
        # An area's own outline says where, and marks on all within it would hide the colours.
        is_quiet = charge["on"] in set(scenario.areas["name"]) and not shapes.roomy
        kind = "quiet" if is_quiet else "charged"
        if charge["rule"] in ("pass", "km"):
            table = pd.DataFrame({"on": tagged(links["tags"], charge["on"])})
            on = on_links(shapes, links, table)["on"]
            yield Mark("links", kind, "Charged link", on == 1, note)
        else:
            zones = scenario.zones
            on = on_zones(shapes, pd.Series(tagged(zones["tags"], charge["on"]), zones["id"]))
            yield Mark("zones", kind, "Charged zone", on == 1, note)
        if charge["rule"] in ("cordon", "area"):
            table = pd.DataFrame({"on": tagged(links["tags"], f"{charge['on']}:entry")})
            on = on_links(shapes, links, table)["on"]
            yield Mark("links", "charged", "Charged link", on == 1, note)


def _differs(base: Solved, other: Solved) -> bool:
    return base.scenario._digest != other.scenario._digest


def _unserved(zones: Figures) -> Any:
    return np.isnan(zones["wait"]) & ~np.isnan(zones["pickups"])
