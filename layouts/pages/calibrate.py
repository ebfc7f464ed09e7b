"""Calibrate: from a network and its car trips to a taxi model that reproduces today."""

from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, callback, html
from dash.development.base_component import Component

from layouts import components as ui
from layouts import forms
from layouts.work import TRIGGERS, Work, checked_of, was_asked, work_output, work_store
from service import wording
from service.headlines import count
from service.runs.jobs import Job
from service.runs.runs import Status
from service.store.validation import Checked
from service.web.operations import remedies_of
from solver.scenario.reach import travelled


def layout(visit: ui.Visit) -> Component:
    form = forms.Form("calibrate", visit)
    observed = [
        html.H2("What you know about today"),
        form.number("taxi", "Taxi share of all trips (%)", 5),
        form.number("bus", "Bus share of all trips (%)", 15),
        form.number("wait", "Mean wait for a taxi (min)", 5),
        form.number(
            "fleet",
            "Cabs on the road, if known",
            "",
            placeholder="Keep the firms' fleets, or pick one",
        ),
    ]
    controls = [html.Section(observed), html.Section([dmc.Button("Calibrate", id="calibrate-run")])]
    body = html.Div(id="calibration", className="sections result")
    return html.Div(
        [
            html.Aside(controls, className="controls"),
            body,
            ui.handed("query:calibrate"),
            work_store("calibrate"),
        ],
        className="asking",
    )


@callback(
    Output("calibration", "children"),
    ui.hand_to("query:calibrate"),
    work_output("calibrate"),
    *TRIGGERS,
    Input("calibrate-run", "n_clicks"),
    *forms.inputs("calibrate"),
)
def show(opened: dict[str, Any], *_: Any) -> tuple[Any, ...]:
    values, checked = forms.values(), checked_of(opened)
    query = forms.query("calibrate", values)
    work = Work("calibrate", opened, query)
    if checked.scenario is None:
        return ui.unsolvable(checked), query, work.report()
    if stranded := remedies_of(checked):
        return (
            ui.alert(
                "Empty cabs could not get to or from some zones. Add links under Inputs, or: ",
                *ui.remedy_buttons(stranded),
            ),
            query,
            work.report(),
        )
    shares = {
        f"{mode}_share": values[mode] / 100 if isinstance(values[mode], float) else values[mode]
        for mode in ("taxi", "bus")
    }
    job = Job(
        "calibrate",
        (checked.scenario,),
        {**shares, "wait_min": values["wait"], "fleet": values["fleet"]},
    )
    status = work.ask(job, "Calibrating", checked.draft.name, start=was_asked("calibrate-run"))
    if status.state == "done":
        return _answer(checked, status), query, work.report()
    demand, zones = checked.scenario.demand, checked.scenario.zones
    steps = [
        "The demand table is read as today's car trips: "
        f"{count(demand['potential_trips'][travelled(demand, zones)].sum())} an hour.",
        "Enter today's shares and wait at the left. Rough figures will do.",
        "Flagfall fits a scenario whose equilibrium reproduces them. Where there is no firm or no "
        "bus time, it supplies defaults and lists them.",
        "Save the answer as a new scenario. This one stays as it is.",
    ]
    return (
        ui.card(
            f"Calibrate {checked.draft.name}",
            html.Ol([html.Li(step) for step in steps], className="prose"),
        ),
        query,
        work.report(),
    )


def _answer(checked: Checked, status: Status) -> list[Component]:
    fit = status.value
    save = ui.action(
        "Save and explore",
        "saveAnswer",
        "primary small",
        run=status.key,
        version=checked.ref.version,
    )
    warnings = [html.P(warning, className="verdict bad") for warning in fit.warnings]
    lists = [
        part
        for title, items in (
            ("Fitted", fit.fitted),
            ("Assumed, and editable under Inputs", fit.assumed),
        )
        for part in (html.H3(title), html.Ul([html.Li(item) for item in items]))
    ]
    return [
        ui.card(
            "Targets beside a fresh solve",
            *warnings,
            ui.table(wording.calibration_table(fit)),
            ui.verdict(fit.result),
            tools=[save],
            look="wide",
        ),
        ui.card("Where the values come from", html.Div(lists, className="prose"), look="wide"),
    ]
