"""The part of Compare that asks how sure the answer is."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Input, Output, callback, html
from dash.development.base_component import Component

from layouts import components as ui
from layouts import forms
from layouts.figures import policy, style
from layouts.work import Work, comparison_jobs, distinct_names, was_asked, work_output, work_store
from service import wording, workspace
from service.runs.jobs import Job
from service.store.scenarios import Ref
from solver.policy.sensitivity import RANGES

MEASURES = {"welfare": "Welfare", "profit": "Firms' profit"}
SIDES = {"1": "The first", "2": "The second", "3": "The third"}


def panel(visit: ui.Visit) -> Component:
    form = forms.Form("sure", visit)
    ranges = [
        html.Div(
            [
                form.tick(name, wording.parameter_label(name), True),
                *(
                    form.number(
                        f"{name}.{end}",
                        f"{wording.parameter_label(name)}, {end}",
                        value,
                        shown=False,
                    )
                    for end, value in zip(("low", "high"), span, strict=True)
                ),
            ],
            className="range",
        )
        for name, span in RANGES.items()
    ]
    controls = [
        html.Div(
            [html.H3("Multiply by"), html.Small("low"), html.Small("high")], className="range"
        ),
        *ranges,
        dmc.Button("Vary them one at a time", id="sure-run", size="xs"),
    ]
    menus = html.Div(
        [
            form.choice("measure", "Change in", MEASURES, "welfare"),
            form.choice("side", "Of those compared", SIDES, "1"),
            html.Div(id="sure-verdict"),
        ],
        className="bar-of-controls",
    )
    body = html.Div(
        [
            html.Div(controls, className="stack close"),
            html.Div([menus, ui.graph("tornado")], className="stack"),
        ],
        className="certainty",
    )
    return ui.card(
        "How sure is the answer?",
        body,
        ui.handed("query:sure"),
        work_store("sure"),
        tools=ui.picture_buttons("tornado"),
        id="sure",
        hidden=True,
    )


def sensitivity_job(jobs: Sequence[Job], values: Mapping[str, Any]) -> tuple[Job, int]:
    """The job for the form's values, and the place of the scenario that it compares."""
    side = min(int(values["side"]) if values.get("side") in SIDES else 1, len(jobs) - 1)
    pair = (jobs[0], jobs[side])
    options = {
        "ranges": {
            name: [values.get(f"{name}.low"), values.get(f"{name}.high")]
            for name in RANGES
            if values.get(name)
        },
        "choices": [job.options if job.kind == "optimize" else None for job in pair],
    }
    return Job("sensitivity", tuple(job.scenarios[0] for job in pair), options), side


@callback(
    Output("sure", "hidden"),
    Output("sure-verdict", "children"),
    Output("tornado", "figure"),
    ui.hand_to("query:sure"),
    work_output("sure"),
    Input("compared", "data"),
    Input("tick", "data"),
    Input("sure-run", "n_clicks"),
    *forms.inputs("sure"),
)
def show(compared: dict[str, Any] | None, *_: Any) -> tuple[Any, ...]:
    values = forms.values()
    query = forms.query("sure", values)
    if not compared:
        return True, None, style.blank(), query, None
    sides = [workspace.current().validator.check(Ref(*ref)) for ref in compared["refs"]]
    work = Work(
        "compare",
        None,
        {"of": ",".join(side.ref.id for side in sides), "fleets": compared["fleets"], **query},
    )
    job, side = sensitivity_job(comparison_jobs(sides, compared["fleets"]), values)
    name = distinct_names(sides)[side]
    status = work.ask(
        job, "Varying the parameters", name, inline=False, start=was_asked("sure-run")
    )
    cases = pd.DataFrame(status.partial) if status.value is None else status.value
    report = {**work.report(), "shows": "always"}
    if cases.empty or cases["parameter"].iloc[0]:
        return (
            False,
            None,
            style.blank("Most parameters are guesses. See whether the answer depends on them."),
            query,
            report,
        )
    verdict = (
        html.Strong(
            f"{name}. {wording.sign_verdict(cases, values['measure'])}".replace("−", "−\u2060")
        )
        if status.state == "done"
        else None
    )
    return False, verdict, policy.tornado(cases, values["measure"]), query, report
