"""The panel of a link or a whole street: whose trips use it. assets/map/link.js fills its form."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from dash import (
    ALL,
    ClientsideFunction,
    Input,
    Output,
    State,
    callback,
    clientside_callback,
    dcc,
    html,
    no_update,
)
from dash.development.base_component import Component

from layouts import components as ui
from layouts import periods
from layouts.map import measures
from layouts.map.component import output, sent
from layouts.map.drawing import ZONE_AMOUNT, Drawing, Line, amounts, widths
from layouts.map.views import layered, scenario_map
from layouts.study import base_case_of, jobs_for
from layouts.wording import select_link
from layouts.wording.count_fit import street_caution
from layouts.work import TRIGGERS, Work, checked_of, work_output, work_store
from service.runs.jobs import Job
from solver import Scenario, Trace
from solver.internal import spellings
from solver.writing import count, counted, tenths

MOST_PAIRS = 6


def link_panel(name: str, period: str | None = None) -> Component:
    """For the map of that name, which must be the only one on its page."""
    stores = [dcc.Store(id=store) for store in ("traced", "asked-trace", "trace-shown")]
    return html.Aside(
        [
            html.Form(id="link-form"),
            html.Div(id="street-tools"),
            html.Div(id="link-trips", className="result"),
            *stores,
            work_store("trace"),
        ],
        id="link-panel",
        **ui.data(map=name, period=period or ""),
        **ui.aria(label="The chosen link or street"),
    )


# While the panel is closed, a change of the scenario asks nothing of the server.
clientside_callback(
    ClientsideFunction("flagfall", "trace"),
    Output("asked-trace", "data"),
    Input("traced", "data"),
    *TRIGGERS,
    State("asked-trace", "data"),
)


@callback(
    Output("street-tools", "children"),
    Input("traced", "data"),
    State("open", "data"),
    prevent_initial_call=True,
)
def offer_street(traced: dict[str, Any] | None, opened: dict[str, Any]) -> list[Component]:
    scenario, street = checked_of(opened).scenario, (traced or {}).get("street")
    if not (street and scenario):
        return []
    links = _links(scenario, {"street": street})
    buttons = [
        ui.action("Toll this street", "tollStreet", "small", street=street),
        ui.action("Exempt this street", "exemptStreet", "small", street=street),
    ]
    size = (
        f"{counted(len(links), 'link')}, {tenths(links['length_km'].sum())} km in all directions."
    )
    return [ui.note(size), html.Div(buttons, className="pair")]


def _links(scenario: Scenario, traced: dict[str, Any]) -> pd.DataFrame:
    links = scenario.links
    if street := traced.get("street"):
        return links[links["name"].isin(spellings(street, links["name"].dropna().unique()))]
    return links[links["id"].map(str).isin(traced["links"])]


@callback(
    Output("link-trips", "children"),
    output(ALL, "overlay"),
    Output("trace-shown", "data"),
    work_output("trace"),
    Input("asked-trace", "data"),
    State("open", "data"),
    State("trace-shown", "data"),
    prevent_initial_call=True,
)
def show(asked: dict[str, Any], opened: dict[str, Any], shown: str | None) -> tuple[Any, ...]:
    checked, work, traced = checked_of(opened), Work("./", opened), asked["traced"]
    if not traced or checked.scenario is None:
        return None, [None], None, None
    scenario, today = checked.scenario, base_case_of(checked)
    if not (links := [str(link) for link in _links(scenario, traced)["id"]]):
        return ui.note("This scenario has no such link."), [None], None, None
    job = jobs_for([today, checked] if today and today.scenario else [checked])[-1]
    # The trips are those at the fleets that the page shows.
    status = work.ask(job, "Solving", checked.draft.name, slot="trace-fleets")
    if status.state == "done":
        fleets = scenario if job.kind == "solve" else status.value.applied_to(scenario)
        job = Job("trace", (periods.hour(fleets, opened.get("period")),), {"through": links})
        status = work.ask(job, "Tracing the trips", checked.draft.name, slot="trace")
    if status.state != "done":
        words = "The trips were not traced." if status.stopped else "Tracing the trips that use it…"
        return html.P(words, className="note", role="status"), [None], None, work.report()
    street = traced.get("street", "")
    if job.key + street == shown:
        return no_update, [no_update], no_update, work.report()
    drawing = trace_map(job.scenarios[0], status.value)
    return _tables(scenario, status.value, street), [sent(drawing)], job.key + street, work.report()


def trace_map(scenario: Scenario, trace: Trace) -> Drawing:
    """Only the traced trips: on every link, and by the zones where they start and end."""
    plain, found = scenario_map(scenario), trace.links.assign(**measures.class_flows(trace.links))
    shapes, has_cabs = plain.shapes, len(trace.classes) > 1
    kinds = ["flow", *select_link.CLASSES]
    flows = measures.on_links(
        shapes, scenario.links, found[kinds].where(found["flow"] >= select_link.FEW)
    )
    labels = {"flow": "All trips", **(select_link.CLASSES if has_cabs else {})}
    by_link = {}
    for kind, label in labels.items():
        flow = np.where(shapes.connector | (flows[kind] < select_link.FEW), np.nan, flows[kind])
        title, top = f"{label} using it, an hour", np.nanmax(flow, initial=1)
        by_link[kind] = amounts(label, title, flow, top, widths=widths("Width", flow, top))
    line = Line((flows["flow"], "count"), " of those trips an hour")
    lines = [line, measures.class_line(flows, has_cabs)]
    pairs, ends = trace.pairs(), {}
    for end, verb in (("origin", "start"), ("destination", "end")):
        totals = measures.on_zones(shapes, pairs.groupby(end, sort=False)["vehicles"].sum())
        ends[verb] = np.where(totals >= select_link.FEW, totals, np.nan)
    words = [
        ", ".join(f"{count(n[k])} {verb}" for verb, n in ends.items() if n[k] > 0)
        for k in range(len(shapes.zones) if shapes.roomy else 0)
    ]
    by_zone = {}
    for verb, n in ends.items():
        title, top = f"Trips that {verb} here", np.nanmax(n, initial=1)
        by_zone[verb] = amounts(f"Trips {verb}", title, n, top, ZONE_AMOUNT, captions=words)
    zone_lines = [Line((n, "count"), f" of those trips {verb} here") for verb, n in ends.items()]
    return replace(
        layered(plain, {"links": [(by_link, lines)], "zones": [(by_zone, zone_lines)]}),
        marks=(),
        bold=True,
        captions=[count(n) if n > 0 else "" for n in flows["flow"] if shapes.roomy],
        warning="" if trace.converged else "Not converged",
    )


def _tables(scenario: Scenario, trace: Trace, street: str) -> list[Component]:
    parts: list[Component] = [html.H3(select_link.sentence(trace, street))]
    parts += ui.notes(street_caution(scenario))
    if len(pairs := select_link.pair_table(scenario, trace, MOST_PAIRS)):
        parts += [
            ui.table(select_link.class_table(trace), "tight"),
            ui.table(pairs.iloc[:, :2], "tight"),
        ]
    hint = (
        "Each trip counts once, however far it drives there."
        if street
        else "Shift-click adds another link."
    )
    notes = [*trace.notices[not trace.converged :], hint]
    return [*parts, ui.verdict(trace), *ui.notes(*notes)]
