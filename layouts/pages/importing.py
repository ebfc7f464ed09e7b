"""Import: a preview of uploaded files. Nothing changes until the user accepts it."""

from typing import Any

import orjson
import pandas as pd
from dash import ALL, Input, Output, State, callback, ctx, dcc, html, no_update
from dash.development.base_component import Component

from layouts import components as ui
from layouts.figures import maps
from layouts.work import checked_of
from service import workspace
from service.store.scenarios import NotFound
from solver import InputError
from solver.formats import headers
from solver.formats.columns import Columns
from solver.formats.importing import Import
from solver.scenario import remedies, schema
from solver.scenario.problems import LAYOUT
from solver.scenario.tables import read_table

NONE = "\u2009"  # The menus cannot hold an empty value.
LISTED = 30
_HELPERS = {
    "speed": "Speed (if there is no time)",
    "lanes": "Lanes",
    "directed": "One-way",
    "zone_id": "Zone",
}


def layout(visit: ui.Visit) -> Component:
    waiting = ui.alert("Reading the files…", look="")
    stores = [
        dcc.Store(id="answers", data={}),
        dcc.Store(id="upload", data=visit.query.get("upload", "")),
    ]
    return html.Div([html.Div(waiting, id="preview", className="preview"), *stores])


@callback(
    Output("answers", "data"),
    Input({"type": "answer", "name": ALL, "was": ALL}, "value"),
    State("answers", "data"),
    prevent_initial_call=True,
)
def note_answers(_: Any, answers: dict[str, str]) -> Any:
    changed = {
        menu["id"]["name"]: menu["value"].replace(NONE, "")
        for menu in ctx.inputs_list[0]
        if menu.get("value") and menu["value"] != menu["id"]["was"]
    }
    return answers | changed if changed else no_update


@callback(
    Output("preview", "children"),
    Input("answers", "data"),
    State("upload", "data"),
    State("open", "data"),
)
def show(answers: dict[str, str], upload: str, opened: dict[str, Any]) -> list[Component]:
    draft, again = (
        checked_of(opened).draft,
        [
            ui.action("Choose other files", "upload"),
            dcc.Link("Cancel", href="inputs", className="button"),
        ],
    )
    try:
        found = workspace.current().uploads.read(upload, answers)
    except (InputError, NotFound) as error:
        refusal = ui.alert(
            html.Strong("Nothing was imported. "), html.Span(str(error), className="lines")
        )
        return [
            refusal,
            ui.card(
                "How to read the files",
                html.Div(_general(answers), className="menus"),
                tools=again,
                look="wide",
            ),
        ]
    whole = all(found.document.get(table) for table in ("links", "demand"))
    merged = found if whole else found.over(Import(draft.document()))
    readable = not found.questions and not any(
        problem.kind == LAYOUT for problem in merged.problems
    )
    sent = {"upload": upload, "answers": orjson.dumps(answers).decode()}
    buttons = [
        ui.action("Import as a new scenario", "importNew", "primary" * whole, **sent),
        ui.action(
            "Replace these tables in the open scenario",
            "importInto",
            "primary" * (not whole),
            **sent,
        ),
    ]
    counts = ", ".join(
        f"{len(rows):,} rows of {name}"
        for name in schema.TABLES
        if isinstance(rows := found.document.get(name), list) and rows
    )
    title = html.Div(
        [
            html.H2("Import preview"),
            html.P(f"{counts or 'No table yet'}. Nothing has changed so far.", className="note"),
        ]
    )
    head = html.Div(
        [
            title,
            html.Div(
                [*(buttons if whole else buttons[::-1])[: 2 * readable], *again], className="tools"
            ),
        ],
        className="card-head wide",
    )
    left = [
        _questions(found, answers),
        *(
            _matches(table)
            for table in found.tables.values()
            if table.table in ("links", "nodes", "demand") and table.header
        ),
    ]
    notices = (
        ui.card(
            "What was read",
            html.Ul([html.Li(notice) for notice in found.notices[::-1]], className="note"),
        )
        if found.notices
        else None
    )
    right = [_map(merged), notices, None if found.questions else _problems(merged)]
    return [head, html.Div(left, className="stack"), html.Div(right, className="stack")]


def _menu(
    name: str, label: str, options: dict[str, str], value: str | None, **more: Any
) -> Component:
    return ui.select(
        {"type": "answer", "name": name, "was": value or NONE},
        options,
        value or NONE,
        label,
        **more,
    )


def _general(answers: dict[str, str]) -> list[Component]:
    tables = {NONE: "What they look like", "links": "A links table", "demand": "A demand table"}
    marks = {NONE: "As the file shows", ".": "A point: 1,200.5", ",": "A comma: 1.200,5"}
    return [
        _menu("table", "Read the files as", tables, answers.get("table")),
        _menu("decimal_mark", "Decimal mark", marks, answers.get("decimal_mark")),
    ]


def _questions(found: Import, answers: dict[str, str]) -> Component:
    asked = {option: question for question in found.questions for option in question.options}
    units = dict(found.units.used) if found.units else {}
    if "time_unit" in asked or "time_unit" in answers:
        units.setdefault("time", answers.get("time_unit"))
    menus = [
        _menu(
            f"{kind}_unit",
            f"{kind.capitalize()}s are in",
            {NONE: "Choose…", **{u: u for u in headers.UNITS[kind]}},
            unit,
            error=f"{kind}_unit" in asked,
        )
        for kind, unit in units.items()
    ]
    for option, label in (("matrix", "Matrix of trips"), ("lookup", "Zone look-up")):
        names = (
            asked[option].answers
            if option in asked
            else [answers[option]]
            if answers.get(option)
            else []
        )
        menus += (
            [
                _menu(
                    option,
                    label,
                    {NONE: "Choose…", **dict(zip(names, names, strict=True))},
                    answers.get(option),
                )
            ]
            if names
            else []
        )
    parts: list[Component] = [
        html.P(f"{question.where} {question.text}", className="verdict bad")
        for question in found.questions
    ]
    parts.append(html.Div([*menus, *_general(answers)], className="menus"))
    if found.units and found.units.question:
        readings = sorted(found.units.readings, key=lambda reading: not reading.plausible)
        rows = [
            [*str(reading).split(": a typical link is "), "plausible" if reading.plausible else ""]
            for reading in readings
        ]
        parts.append(
            ui.table(pd.DataFrame(rows, columns=["With", "A typical link is", ""]), "tight")
        )
    return ui.card("Units and choices", *parts)


def _matches(table: Columns) -> Component:
    labels = {
        field.name: field.label + " *" * field.required
        for field in schema.TABLES[table.table].fields[: 5 if table.table == "demand" else 10]
    }
    labels |= {
        name: label for name, label in _HELPERS.items() if name in headers.known_names(table.table)
    }
    options = {NONE: "(none)", **{title: title for title in table.header if title}}
    menus = [
        _menu(f"{table.table}.{name}", label, options, table.title_of(name))
        for name, label in labels.items()
    ]
    return ui.card(
        f"Columns of {table.table}, from {table.sheet.name}", html.Div(menus, className="menus")
    )


def _map(found: Import) -> Component:
    links, nodes = (
        read_table(schema.TABLES[name], found.document.get(name), []) for name in ("links", "nodes")
    )
    return ui.card(
        "Network",
        ui.graph("preview-map", maps.input_map(links, nodes), is_map=True),
        look="chart medium",
    )


def _problems(found: Import) -> Component:
    if not found.problems:
        return ui.card("Checks", html.P("No problems.", className="verdict good"))
    fatal = [problem for problem in found.problems if problem.kind == LAYOUT]
    advice = (
        "These must be mended in the file:"
        if fatal
        else (
            f"{len(found.problems):,} problems. You can import it "
            "as it is, and mend them under Inputs."
        )
    )
    offers = (
        []
        if fatal
        else [
            html.Li(html.Strong(f"One step there: {remedy.label}."))
            for remedy in remedies.remedies(found.document, found.problems)
        ]
    )
    items = [html.Li(str(problem)) for problem in (fatal or found.problems)[:LISTED]]
    return ui.card(
        "Checks",
        html.P(advice, className="verdict bad"),
        html.Ul([*offers, *items], className="note"),
    )
