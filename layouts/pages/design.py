"""Design: which tolls and rules should the authority choose, knowing how the firms will answer?"""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Input, Output, callback, html
from dash.development.base_component import Component

from layouts import components as ui
from layouts import forms
from layouts.figures import maps, policy
from layouts.work import TRIGGERS, Work, checked_of, was_asked, work_output, work_store
from service import wording
from service.runs.jobs import Job
from service.runs.runs import Status
from service.store.validation import Checked
from solver.policy.design import BOUNDS
from solver.scenario import schema
from solver.strategy.players import REGIMES

GOALS = {"welfare": "The greatest welfare", "revenue": "The greatest revenue"}


def layout(visit: ui.Visit) -> Component:
    if not visit.draft.tables["firms"]:
        return ui.no_firms()
    form = forms.Form("design", visit)
    instruments = [
        html.Div(
            [
                form.tick(name, schema.POLICY[name].title, name == "toll_scale"),
                form.number(
                    f"{name}.low", f"{schema.POLICY[name].label}, lowest", low, shown=False
                ),
                form.number(
                    f"{name}.high", f"{schema.POLICY[name].label}, highest", high, shown=False
                ),
            ],
            className="range",
        )
        for name, (low, high) in BOUNDS.items()
    ]
    controls = [
        html.Section(
            [
                form.choice("goal", "Goal", GOALS, "welfare"),
                form.choice("regime", "The firms answer as", REGIMES, "nash"),
            ]
        ),
        html.Section(
            [
                html.Div(
                    [html.H2("Instruments"), html.Small("from"), html.Small("to")],
                    className="range",
                ),
                *instruments,
            ]
        ),
        html.Section(
            [
                html.H2("Conditions"),
                form.tick("keep_service", "No zone loses its taxi service", False),
                form.number(
                    "fall", "No firm's profit falls by more than (%)", "", placeholder="No limit"
                ),
            ]
        ),
        html.Section([dmc.Button("Find the best policy", id="design-run")]),
    ]
    body = html.Div(id="design-answer", className="sections result")
    return html.Div(
        [
            html.Aside(controls, className="controls"),
            body,
            ui.handed("query:design"),
            work_store("design"),
        ],
        className="asking",
    )


@callback(
    Output("design-answer", "children"),
    ui.hand_to("query:design"),
    work_output("design"),
    *TRIGGERS,
    Input("design-run", "n_clicks"),
    *forms.inputs("design"),
)
def show(opened: dict[str, Any], *_: Any) -> tuple[Any, ...]:
    values, checked = forms.values(), checked_of(opened)
    query = forms.query("design", values)
    work = Work("design", opened, query)
    if checked.scenario is None:
        return ui.unsolvable(checked), query, work.report()
    vary = [name for name in BOUNDS if values[name]]
    if not vary:
        return ui.alert("Tick at least one instrument."), query, work.report()
    fall = values["fall"]
    options = {
        "goal": values["goal"],
        "regime": values["regime"],
        "vary": vary,
        "keep_service": values["keep_service"],
        "bounds": {name: [values[f"{name}.low"], values[f"{name}.high"]] for name in vary},
        "max_profit_fall": fall / 100 if isinstance(fall, float) else fall,
    }
    status = work.ask(
        Job("design", (checked.scenario,), options),
        "Designing a policy",
        checked.draft.name,
        inline=False,
        start=was_asked("design-run"),
    )
    if status.state == "done":
        return _answer(checked, status, vary), query, work.report()
    if status.partial:
        return _charts(pd.DataFrame(status.partial), vary, values["goal"]), query, work.report()
    advice = (
        "Choose a goal and what the authority may set, then press “Find the best policy”. At every "
        "policy that is tried, the firms choose their fleets afresh. "
        "Conditions are set against today's policy."
    )
    return None if status.active else ui.alert(advice, look=""), query, work.report()


def _answer(checked: Checked, status: Status, vary: list[str]) -> list[Component]:
    result = status.value
    save = ui.action(
        "Save as a scenario",
        "saveAnswer",
        "primary small",
        run=status.key,
        version=checked.ref.version,
    )
    notices = [html.P(notice, className="note") for notice in result.notices]
    summary = ui.card(
        "The best policy",
        ui.verdict(result),
        ui.table(wording.design_table(result)),
        html.P(wording.fixed_fleet_mistake(result)),
        *notices,
        tools=[save],
    )
    return [summary, *_charts(result.candidates, vary, result.design["goal"], result)]


def _charts(candidates: pd.DataFrame, vary: list[str], goal: str, *results: Any) -> list[Component]:
    note = "The other instruments are at their best values." if results and len(vary) > 1 else None
    charts = [
        (
            f"{goal.capitalize()} by {schema.POLICY[name].label.lower()}",
            name,
            policy.goal_along(candidates, name, goal, len(vary) == 1),
            note,
        )
        for name in vary
    ]
    charts.append(
        (
            "Welfare, revenue and profit",
            "trade-off",
            policy.trade_off(candidates, vary),
            "Each dot is a policy that was tried.",
        )
    )
    return [
        ui.chart_card(title, f"design-{name}", maps.flagged(chart, *results), text, look="medium")
        for title, name, chart, text in charts
    ]
