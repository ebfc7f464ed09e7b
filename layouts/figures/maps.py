"""The maps: one result, the difference between two, and the inputs alone."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from layouts.figures import network, style
from layouts.figures.network import Shading, Shape, Trace
from service.headlines import count, minutes, money
from solver import Result, Scenario
from solver.arrays import Floats
from solver.policy.indicators import by_zone

MEASURES = {
    "load": "Flow ÷ capacity",
    "car": "Cars per hour",
    "occupied": "Occupied cabs per hour",
    "vacant": "Empty cabs per hour",
    "toll": "Toll ($)",
    "change": "Change in flow (veh/h)",
}


class Solved(NamedTuple):
    name: str
    scenario: Scenario
    result: Result


def flow_map(solved: Solved, measure: str = "load", baseline: Result | None = None) -> style.Figure:
    links, flows = solved.scenario.links, class_flows(solved.result)
    shape = network.shape_of(links, solved.scenario.nodes)
    before = (baseline or solved.result).links.set_index("id")["flow"].reindex(flows.index)
    values = {
        **{name: column.to_numpy() for name, column in flows.items()},
        "load": flows["flow"].to_numpy() / links["capacity_vph"].to_numpy(),
        "toll": links["toll"].to_numpy() * solved.result.policy["toll_scale"],
        "change": (flows["flow"] - before.fillna(0)).to_numpy(),
    }
    if measure == "change":
        shading = network.changes(MEASURES[measure], values[measure])
    else:
        shading = network.amounts(MEASURES[measure], values[measure], at_least=1)
    tolls = [money(toll) for toll in values["toll"].tolist()]
    shown = (
        values[name].tolist() for name in ("flow", "load", "time_h", "car", "occupied", "vacant")
    )
    hover = [
        f"{title}<br>{flow:,.0f} veh/h, {load:.0%} of capacity, {60 * time:,.1f} min<br>"
        f"{car:,.0f} cars, {occupied:,.0f} occupied and {vacant:,.0f} empty cabs<br>Toll {toll}"
        for title, toll, flow, load, time, car, occupied, vacant in zip(
            _titles(links), tolls, *shown, strict=True
        )
    ]
    width = values[measure if measure in ("car", "occupied", "vacant") else "flow"]
    traces = [
        *network.toll_traces(shape, values["toll"], tolls),
        *network.link_traces(shape, width, shading, hover),
        *network.node_traces(shape),
        *_zone_traces(shape, solved.result),
    ]
    return flagged(network.network_figure(shape, traces), solved.result)


def difference_map(base: Solved, other: Solved) -> style.Figure:
    """Links are matched by id and ends; one that only a single scenario has is dotted."""
    key = ["id", "from", "to"]
    sides = [side.scenario.links.assign(flow=side.result.links["flow"]) for side in (base, other)]
    links = pd.concat(sides[::-1]).drop_duplicates(key, ignore_index=True)
    before, after = (_flows_on(links, side, key) for side in sides)
    nodes = pd.concat([other.scenario.nodes, base.scenario.nodes]).dropna().drop_duplicates("id")
    shape, change = network.shape_of(links, nodes), np.nan_to_num(after) - np.nan_to_num(before)
    hover = [
        f"{title}<br>{count(old)} → {count(new)} veh/h"
        for title, old, new in zip(_titles(links), before.tolist(), after.tolist(), strict=True)
    ]
    traces = network.link_traces(
        shape, np.abs(change), network.changes(MEASURES["change"], change), hover
    )
    for side, alone, dash in ((other, np.isnan(before), "dot"), (base, np.isnan(after), "dash")):
        if alone.any():
            line = {"width": 3, "dash": dash, "color": "#009E73" if side is other else "#AA4499"}
            traces.append(network.lines(shape, alone, line, f"Only in {style.text(side.name)}"))
    traces += [
        *network.node_traces(shape),
        *_service_traces(shape, base, other),
        *network.label_traces(shape),
    ]
    return flagged(network.network_figure(shape, traces), base.result, other.result)


def input_map(links: pd.DataFrame, nodes: pd.DataFrame) -> style.Figure:
    """The network as entered. Rows too incomplete to draw are left off."""
    links = links.dropna(subset=["id", "from", "to"])
    links = links[links["from"] != links["to"]]
    if links.empty:
        return style.blank("There are no links to draw.")
    shape, tolls = (
        network.shape_of(links, nodes.dropna(subset="id")),
        np.nan_to_num(links["toll"].to_numpy()),
    )
    traces = [
        *network.toll_traces(shape, tolls),
        *network.link_traces(shape, np.full(len(links), 0.0), None, _titles(links)),
        *network.node_traces(shape),
        *network.label_traces(shape),
    ]
    return network.network_figure(shape, traces)


def class_flows(result: Result) -> pd.DataFrame:
    """Link results by id, with the firms' cabs added together."""
    links = result.links.set_index("id")
    cabs = {kind: links.filter(regex=f"^{kind}:").sum(axis=1) for kind in ("occupied", "vacant")}
    return links[["flow", "time_h", "car"]].assign(**cabs)


def flagged(chart: style.Figure, *results: Result) -> style.Figure:
    return (
        chart
        if all(result.converged for result in results)
        else style.warned(chart, "Not converged")
    )


def shaded_zones(
    shape: Shape, ids: pd.Index, shading: Shading, hover: list[str], place: int = 1
) -> list[Trace]:
    marker = {**network.zone_marker(shape, len(ids)), **shading.marker(place)}
    return [network.points(shape.nodes.reindex(ids).to_numpy(), marker=marker, text=hover)]


def _flows_on(links: pd.DataFrame, side: pd.DataFrame, key: list[str]) -> Floats:
    flows = dict(zip(side[key].itertuples(index=False), side["flow"], strict=True))
    return np.array([flows.get(link, np.nan) for link in links[key].itertuples(index=False)])


def _titles(links: pd.DataFrame) -> list[str]:
    rows = zip(links["id"], links["from"], links["to"], strict=True)
    return [f"<b>{style.text(f'Link {link}: {start} → {end}')}</b>" for link, start, end in rows]


def _zone_traces(shape: Shape, result: Result) -> list[Trace]:
    if not result.firms["fleet"].any():
        return network.label_traces(shape)
    waits, zones, names = by_zone(result)["wait"], result.zones, list(result.firms["name"])
    served = waits.notna().to_numpy()
    hover = [f"<b>Zone {style.text(zone)}</b>" for zone in zones["id"]]
    for name in names:
        rows = zip(hover, zones[f"wait_h:{name}"], zones[f"pickups:{name}"], strict=True)
        hover = [
            f"{text}<br>{style.text(name)}: "
            + ("no service" if np.isnan(wait) else f"{minutes(wait)} wait, {count(rides)} rides/h")
            for text, wait, rides in rows
        ]
    texts, wait = np.array(hover, object), waits[served]
    shading = network.amounts("Wait for a taxi (min)", 60 * wait.to_numpy(), 5, style.WAIT)
    traces = shaded_zones(shape, wait.index, shading, texts[served].tolist())
    if shape.roomy and len(wait):
        places = shape.nodes.reindex(wait.index).to_numpy()
        sides = np.where(places[:, 1] >= 0, "top center", "bottom center").tolist()
        labels = [f"<b>{minutes(hours)} wait</b>" for hours in wait]
        marker = {"size": 42, "opacity": 0}
        traces.append(
            network.points(
                places,
                mode="markers+text",
                marker=marker,
                text=labels,
                textposition=sides,
                hoverinfo="skip",
            )
        )
    if not served.all():
        traces.append(
            _marked(
                shape,
                waits.index[~served],
                "No taxi service",
                "x-thin",
                style.FALL,
                texts[~served].tolist(),
            )
        )
    return traces + network.label_traces(shape, list(wait.index[60 * wait > 0.5 * shading.high]))


def _service_traces(shape: Shape, base: Solved, other: Solved) -> list[Trace]:
    before, after = (by_zone(side.result)["wait"].dropna().index for side in (base, other))
    gained, lost = after[~after.isin(before)], before[~before.isin(after)]
    return [
        _marked(
            shape,
            zones,
            name,
            symbol,
            colour,
            [f"Zone {style.text(zone)}: {name.lower()}" for zone in zones],
        )
        for zones, name, symbol, colour in (
            (gained, "Gains taxi service", "cross-thin", style.RISE),
            (lost, "Loses taxi service", "x-thin", style.FALL),
        )
        if len(zones)
    ]


def _marked(
    shape: Shape, zones: pd.Index, name: str, symbol: str, colour: str, hover: list[str]
) -> Trace:
    size = 26 if shape.roomy else 10 if len(zones) < 40 else 6
    marker = {
        "symbol": symbol,
        "size": size,
        "line": {"width": 2.5 if size > 6 else 1.5, "color": colour},
    }
    return network.points(
        shape.nodes.reindex(zones).to_numpy(), marker=marker, text=hover, name=name, showlegend=True
    )
