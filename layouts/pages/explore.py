"""Explore: what does this policy do?"""

from typing import Any

import pandas as pd
from dash import Input, Output, callback, html, no_update
from dash.development.base_component import Component

from layouts import components as ui
from layouts.figures import convergence, maps, style
from layouts.pages.explore_controls import controls
from layouts.work import TRIGGERS, Work, checked_of, outcome_job, work_output, work_store
from service import headlines
from service.headlines import count, minutes, money, percent
from service.store.scenarios import NotFound
from solver import Result
from solver.formats.results import RESULT_ENDINGS

SHOWN = ("profit", "rides", "wait", "occupied", "tolls", "speed")


def layout(visit: ui.Visit) -> Component:
    tools = [
        ui.action("Draw a toll area", "drawArea", "small"),
        ui.select(
            "measure",
            maps.MEASURES,
            "load",
            "Colour links by",
            shown=False,
            w=190,
            persistence=True,
        ),
        *ui.picture_buttons("map"),
    ]
    toll_editor = html.Form(id="toll-editor")
    status = [
        html.Div(id="explore-verdict", className="result"),
        html.Span(id="baseline-label", className="note"),
        ui.action("Pin as baseline", "pin", "small"),
    ]
    downloads = ui.download_menu(
        "Download results", {f"results{ending}": label for ending, label in RESULT_ENDINGS.items()}
    )
    side = [html.Div(id="splits", className="result"), downloads]
    return html.Div(
        [
            html.Aside(controls(visit), className="controls"),
            html.Div(id="headlines", className="headlines result"),
            html.Div(status, className="status"),
            ui.card(
                "Roads and waits",
                ui.graph("map", is_map=True),
                toll_editor,
                html.Div(id="live"),
                tools=tools,
                look="chart map-card result",
            ),
            html.Aside(side, className="card splits"),
            work_store("explore"),
            ui.handed("explore", visit.serial),
        ],
        className="explore",
    )


@callback(
    Output("headlines", "children"),
    Output("explore-verdict", "children"),
    Output("map", "figure"),
    Output("splits", "children"),
    Output("live", "children"),
    work_output("explore"),
    *TRIGGERS,
    Input("baseline", "data"),
    Input("measure", "value"),
)
def show(
    opened: dict[str, Any], _: Any, pinned: dict[str, Any] | None, measure: str
) -> tuple[Any, ...]:
    checked, work = checked_of(opened), Work("./", opened)
    if checked.scenario is None:
        return (
            no_update,
            None,
            no_update,
            no_update,
            ui.unsolvable(checked),
            work.report(fresh=False),
        )
    job = outcome_job(checked)
    label = "Solving" if job.kind == "solve" else "Letting the firms choose"
    status = work.ask(job, label, checked.draft.name, slot=f"explore/{checked.ref.id}")
    if status.state != "done":
        live = ui.graph("live-plot", convergence.so_far(status.partial)) if status.partial else None
        return no_update, None, no_update, no_update, live, work.report(fresh=False)
    result, baseline = status.value, _baseline(work, pinned)
    chart = maps.flow_map(
        maps.Solved(checked.draft.name, checked.scenario, result), measure, baseline
    )
    return (
        _headlines(result, baseline),
        ui.verdict(result),
        chart,
        _splits(result),
        None,
        work.report(),
    )


def _baseline(work: Work, pinned: dict[str, Any] | None) -> Result | None:
    try:
        checked = checked_of(pinned) if pinned else None
    except NotFound:
        return None
    if checked is None or checked.scenario is None:
        return None
    result: Result | None = work.ask(
        outcome_job(checked, (pinned or {}).get("choose")),
        "Solving the baseline",
        checked.draft.name,
    ).value
    return result


def _headlines(result: Result, baseline: Result | None) -> list[Component]:
    now, before = headlines.headlines(result), headlines.headlines(baseline) if baseline else None
    cards: list[Component] = []
    for name in SHOWN:
        figure = now[name]
        change = (
            headlines.change(figure.value, before[name].value, figure.written)
            if before
            else headlines.NONE
        )
        if baseline and not baseline.converged:
            change = "baseline not converged"
        parts = [
            html.Span(figure.label),
            html.Strong(str(figure)),
            html.Small(change, className=ui.direction(change)),
        ]
        cards.append(
            html.Div(
                parts,
                className="card headline" + " unsound" * (not result.converged),
                **ui.data(figure=name),
            )
        )
    return cards


def _splits(result: Result) -> list[Component]:
    firms, trips = result.firms, headlines.mode_trips(result)
    modes = [(mode, trips[mode], colour) for mode, colour in style.MODES.items()]
    modes += [
        (name, rides, style.firm_colour(k))
        for k, (name, rides) in enumerate(zip(firms["name"], firms["rides"], strict=True))
    ]
    parts = [html.H2("How people travel"), _bar(modes)]
    if firms["fleet"].any():
        hours = firms[["occupied_h", "vacant_h", "search_h"]].sum()
        parts += [
            html.H2("Where cabs' hours go"),
            _bar(
                [
                    (use, h, colour)
                    for (use, colour), h in zip(style.HOURS.items(), hours, strict=True)
                ]
            ),
        ]
        parts.append(
            html.P(
                f"{headlines.headlines(result)['empty']} of taxi km are driven empty.",
                className="note",
            )
        )
    if len(firms):
        rows = {
            "fleet": ("Cabs", count),
            "flag_fall": ("Flag-fall", money),
            "wait_h": ("Wait", minutes),
            "profit": ("Profit/h", money),
        }
        if firms["licence_value"].any():
            rows["licence_value"] = ("Licence/h", money)
        text = pd.DataFrame(
            [[label, *map(write, firms[column])] for column, (label, write) in rows.items()],
            columns=["", *firms["name"]],
        )
        parts.append(ui.table(text, "tight"))
    return parts + [html.P(notice, className="note") for notice in result.notices]


def _bar(parts: list[tuple[str, float, str]]) -> Component:
    total = sum(amount for _, amount, _ in parts)
    segments, legend = [], []
    for name, amount, colour in parts:
        share = headlines.ratio(amount, total)
        segments.append(
            html.Span(style={"flexGrow": 1000 * share if total else 0, "background": colour})
        )
        swatch = html.Span(className="swatch", style={"background": colour})
        legend.append(
            html.Li(
                [swatch, html.Span(name), html.Span(count(amount)), html.Strong(percent(share))]
            )
        )
    return html.Div([html.Div(segments, className="bar"), html.Ul(legend, className="legend")])
