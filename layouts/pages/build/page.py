"""Build a city: from streets, zone outlines and trip records to a calibrated scenario."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
import flask
from dash import (
    ALL,
    ClientsideFunction,
    Input,
    Output,
    State,
    callback,
    clientside_callback,
    ctx,
    dcc,
    html,
    no_update,
)
from dash.development.base_component import Component

from layouts import components as ui
from layouts import map as maps
from layouts.pages.build import preview as build_preview
from layouts.pages.build.fit import fit_cards
from layouts.pages.build.form import BuildForm
from layouts.pages.build.recipe import (
    first_file,
    recipe_of,
    record_columns,
    street_choices,
    zone_choices,
)
from layouts.work import TRIGGERS, Work, was_asked, work_output, work_store
from service.builds.files import KEPT_DAYS, TOKEN, BuildFiles, new_token
from service.runs.jobs import Job
from service.runs.runs import Status
from service.web.building import files_of

_COLUMNS = {"type": "build", "kind": "column", "key": ALL}
_STEPS = (
    "Choose a file of streets, such as an OpenStreetMap extract.",
    "Choose the outlines of the zones that the trip records use. If the records give coordinates, "
    "Flagfall can make the zones.",
    "Choose the trip records, and check here that streets, zones and pick-ups line up.",
    "Set the period and the few figures that records cannot tell. Rough ones will do.",
    "To study a toll on cars, add traffic counts, and check here where they fell.",
    "Build. Flagfall fits speeds, fares and demand, and tests them on records that it held back.",
)


def layout(visit: ui.Visit) -> Component:
    # Coming back by the menu finds this browser's last build.
    token = visit.query.get("b") or str(flask.session.get("build", ""))
    token = flask.session["build"] = token if TOKEN.fullmatch(token) else new_token()
    footer = html.Footer(
        [
            html.Div(id="build-needs", role="status"),
            html.Div(
                [
                    dmc.Button("Build", id="build-run"),
                    dcc.Link("Start another", href="build?b=new", className="button quiet"),
                ],
                className="tools",
            ),
        ]
    )
    form = html.Div(BuildForm(files_of(token)).sections())
    preview = ui.card(
        "Build a city from its streets, zones and trip records",
        html.Div([maps.canvas("build-map"), html.Div(id="build-account")], className="build-look"),
        id="build-preview",
    )
    return html.Div(
        [
            html.Aside([form, footer], className="controls"),
            html.Div([html.Div(id="build-fit", className="sections"), preview]),
            dcc.Store(id="build-visit", data=[token, visit.serial]),
            dcc.Store(id="build-shown", data={}),
            dcc.Store(id="build-menus", data={}),
            ui.handed("query:build", {"b": token}),
            ui.handed("buildFit"),
            work_store("build"),
        ],
        className="build",
    )


@callback(
    output={
        "map": maps.output("build-map"),
        "account": Output("build-account", "children"),
        "menus": Output("build-menus", "data"),
        "fit": Output("build-fit", "children"),
        "scroll": ui.hand_to("buildFit"),
        "needs": Output("build-needs", "children"),
        "disabled": Output("build-run", "disabled"),
        "shown": Output("build-shown", "data"),
        "work": work_output("build"),
    },
    inputs=[
        *TRIGGERS,
        Input("build-run", "n_clicks"),
        Input({"type": "build", "kind": ALL, "key": ALL}, "value"),
        State("build-menus", "data"),
        State("build-visit", "data"),
        State("build-shown", "data"),
    ],
)
def show(opened: dict[str, Any], *given: Any) -> dict[str, Any]:
    offered, visit, shown = given[-3:]
    # An answer to the page as it was before an upload may land on the page drawn after it.
    files, shown = files_of(str(visit[0])), shown if shown.get("visit") == visit else {}
    values = {control["id"]["key"]: control.get("value") for control in ctx.inputs_list[3]}
    files.keep_form(values)
    work = Work("build", opened, {"b": files.token})
    recipe, needs = recipe_of(files, values)
    surveys = _surveys(files, values, recipe, work)
    seen = {role: status.value for role, status in surveys.items() if status.state == "done"}
    built = Status("idle")
    if not needs:
        stamp = files.stamp("streets", "zones", "cars", *files.firms(), *files.rows("counts"))
        job = Job("build", (), {"folder": files.token, "recipe": recipe, "stamp": stamp})
        built = work.ask(job, "Building", recipe["name"], start=was_asked("build-run"))
    keys = [own["id"]["key"] for own in ctx.inputs_list[3] if own["id"]["kind"] == "column"]
    reading = {role for role, status in surveys.items() if status.active}
    menus = {
        key: list(build_preview.menu(key, seen, values))
        for key in keys
        if key.split(".")[0] not in reading
    }
    # Maps and plots are large, and this is asked several times a second while a job runs.
    now = {"files": [surveys[role].key for role in seen], "fit": [built.key, built.state]}
    new_files, new_fit = (now[part] != shown.get(part) for part in now)
    if reading and set(now["files"]) <= set(shown.get("files", ())):
        new_files, now["files"] = False, shown.get("files", [])
    return {
        "map": maps.sent(build_preview.drawing(seen)) if new_files else no_update,
        "account": build_preview.account(seen, values) if surveys else _introduction(),
        "menus": no_update if menus == offered and shown else menus,
        "fit": _outcome(built) if new_fit else no_update,
        "scroll": now["fit"] if new_fit and built.state in ("done", "failed") else no_update,
        "needs": ui.notes(*needs),
        "disabled": bool(needs) or built.active,
        "shown": {**now, "visit": visit},
        "work": work.report() | {"shows": "always"},
    }


# As outputs of `show`, dozens of menus would be drawn twice each time that it is asked.
clientside_callback(
    ClientsideFunction("flagfall", "buildMenus"),
    Output(_COLUMNS, "data"),
    Output(_COLUMNS, "placeholder"),
    Input("build-menus", "data"),
)


def _surveys(
    files: BuildFiles, values: Mapping[str, Any], recipe: Mapping[str, Any], work: Work
) -> dict[str, Status]:
    """A job for each file, so that a change to one choice reads only that file again."""
    streets = street_choices(values, [])
    choices = {"streets": streets, "zones": zone_choices(values)}
    money = {"currency": values.get("currency") or "USD"}
    choices |= {role: record_columns(role, values) | money for role in files.firms()}
    surveys = {}
    for role, own in choices.items():
        if name := first_file(files, role):
            options = {"role": role, "file": name, "choices": own, "stamp": files.stamp(role)}
            job = Job("survey", (), {"folder": files.token, **options})
            surveys[role] = work.ask(
                job, f"Reading {name.partition('/')[2]}", slot=f"survey-{role}"
            )
    counts = [own for own in recipe.get("counts", ()) if own["file"]]
    if counts and (name := first_file(files, "streets")):
        # A gateway that is still being typed is no fault of the counts.
        gateways = [own for own in recipe.get("gateways", ()) if len(own) == 3 and own["name"]]
        own = {key: recipe.get(key) for key in ("period", "periods")}
        own |= {"counts": counts, "gateways": gateways, "streets": streets}
        stamp = files.stamp("streets", *files.rows("counts"))
        options = {"role": "counts", "file": name, "choices": own, "stamp": stamp}
        job = Job("survey", (), {"folder": files.token, **options})
        surveys["counts"] = work.ask(job, "Placing the counts", slot="survey-counts")
    return surveys


def _outcome(built: Status) -> list[Component]:
    if built.state == "failed":
        return [ui.alert(html.Strong("The city could not be built. "), built.message)]
    return fit_cards(built) if built.state == "done" else []


def _introduction() -> Component:
    kept = f"Files stay on the server for {KEPT_DAYS} days. Nothing is fetched from the network."
    return html.Div(
        [html.Ol([html.Li(step) for step in _STEPS]), ui.note(kept)],
        className="prose build-steps",
    )
