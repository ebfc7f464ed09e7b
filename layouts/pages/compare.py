"""Compare: who gains and who loses?"""

from typing import Any
from urllib.parse import urlencode

import dash_mantine_components as dmc
from dash import Input, Output, State, callback, dcc, html, no_update
from dash.development.base_component import Component

from layouts import components as ui
from layouts.comparison import Section, sections
from layouts.figures.maps import Solved
from layouts.pages import certainty
from layouts.work import TRIGGERS, Work, comparison_jobs, distinct_names, work_output, work_store
from service import workspace
from service.store.validation import Checked

MOST_OTHERS = 3
FLEETS = {
    "alike": "Chosen in all, if chosen in any",
    "own": "As each scenario is set",
    "given": "As entered",
    "chosen": "Chosen by the firms",
}


def layout(visit: ui.Visit) -> Component:
    entries = workspace.current().scenarios.entries()
    opened, asked = visit.checked.ref.id, visit.query.get("of", "").split(",")
    names = {e.id: e.name for e in entries if not e.deleted or e.id in (opened, *asked)}
    ids = [scenario for scenario in asked if scenario in names] or _likely(visit, names)
    choices: Any = [{"value": key, "label": name} for key, name in names.items()]
    fleets = visit.query.get("fleets", "")
    bar = [
        ui.select("base", names, ids[0], "Base", w=250, searchable=True),
        dmc.MultiSelect(
            id="others",
            data=choices,
            value=ids[1 : 1 + MOST_OTHERS],
            maxValues=MOST_OTHERS,
            label="Compared with (up to three)",
            size="xs",
            searchable=True,
            className="grows",
        ),
        ui.select("fleets", FLEETS, fleets if fleets in FLEETS else "alike", "Fleets", w=220),
        html.Div(id="report-link"),
    ]
    return html.Div(
        [
            html.Div(bar, className="bar-of-controls"),
            html.Div(id="comparison", className="sections result"),
            certainty.panel(visit),
            dcc.Store(id="compared"),
            ui.handed("query:compare"),
            work_store("compare"),
        ],
        className="compare",
    )


@callback(
    Output("comparison", "children"),
    Output("report-link", "children"),
    Output("compared", "data"),
    ui.hand_to("query:compare"),
    work_output("compare"),
    *TRIGGERS,
    Input("base", "value"),
    Input("others", "value"),
    Input("fleets", "value"),
    State("compared", "data"),
)
def show(
    opened: dict[str, Any], _: Any, base: str, others: list[str], fleets: str, shown: Any
) -> tuple[Any, ...]:
    space, ids = workspace.current(), list(dict.fromkeys([base, *others]))[: 1 + MOST_OTHERS]
    query = {"of": ",".join(ids), "fleets": fleets}
    work = Work("compare", opened, query)
    if len(ids) < 2:
        advice = "Choose another scenario to compare with. To make one, edit or duplicate this one."
        return ui.alert(advice, look=""), None, None, query, work.report()
    sides = [space.validator.check(space.scenarios.entry(scenario).ref) for scenario in ids]
    if faulty := [ui.unsolvable(side) for side in sides if side.scenario is None]:
        return faulty, None, None, query, work.report()
    jobs, names = comparison_jobs(sides, fleets), distinct_names(sides)
    results = [
        work.ask(job, f"Solving {name}").value for job, name in zip(jobs, names, strict=True)
    ]
    if None in results:
        return None, None, None, query, work.report()
    compared = {"refs": [list(side.ref) for side in sides], "fleets": fleets}
    # Colleagues may edit the other scenarios, so the browser watches their versions.
    report = {**work.report(), "watch": compared["refs"]}
    if compared == shown:
        return no_update, no_update, no_update, query, report
    solved = [
        Solved(name, job.scenarios[0], result)
        for name, job, result in zip(names, jobs, results, strict=True)
    ]
    verdicts = html.Div([ui.verdict(side.result, side.name) for side in solved], className="wide")
    cards = [
        section_card(section, f"compare-{place}") for place, section in enumerate(sections(solved))
    ]
    return [verdicts, *cards], _report_link(sides, fleets), compared, query, report


def section_card(section: Section, name: str) -> Component:
    if section.chart is not None:
        return ui.chart_card(
            section.title, name, section.chart, section.note, section.is_map, "tall"
        )
    body = [] if section.table is None else [ui.table(section.table, "changes")]
    return ui.card(section.title, html.P(section.note, className="note"), *body)


def _likely(visit: ui.Visit, names: dict[str, str]) -> list[str]:
    """The open scenario against the one that it was copied from."""
    opened = visit.checked.ref.id
    source = workspace.current().scenarios.entry(opened).source
    if source in names:
        return [source, opened]
    return [opened, "monopoly"] if opened == "duopoly" else [opened]


def _report_link(sides: list[Checked], fleets: str) -> Component:
    query = urlencode(
        {"of": ",".join(f"{side.ref.id}.{side.ref.version}" for side in sides), "fleets": fleets}
    )
    return ui.action(
        "Download report",
        "download",
        "primary",
        address=f"download/report.html?{query}",
        carry="sure",
    )
