"""Market: how many taxis will there be?"""

from typing import Any

import dash_mantine_components as dmc
import numpy as np
import pandas as pd
from dash import Input, Output, callback, ctx, dcc, html, no_update
from dash.development.base_component import Component

from layouts import components as ui
from layouts.figures import contours, convergence, style
from layouts.figures.contours import Mark, Surface
from layouts.pages import market_point
from layouts.work import TRIGGERS, Work, checked_of, choice_job, work_output, work_store
from service.headlines import count, minutes, money
from service.runs.jobs import Job
from service.runs.runs import Status
from solver import Result, Scenario

METHODS = {"fast": "Flagfall's (bushes and Newton)", "paper": "The paper's (successive averages)"}
REGIMES = {"nash": "Each firm for itself"}
# A network up to this size is searched without being asked, and by both methods.
SMALL = 1000


def layout(visit: ui.Visit) -> Component:
    scenario = visit.checked.scenario
    if scenario is None:
        return ui.unsolvable(visit.checked)
    names = list(scenario.firms["name"])
    if not names:
        return ui.alert("This scenario has no taxi firm. ", dcc.Link("Add one under Inputs", href="inputs?table=firms"), look="")
    firms, market = dict(zip(names, names, strict=True)), visit.draft.settings["market"]
    axes = {} if len(names) > 2 else {"display": "none"}
    choices = {"fleet": "Fleets", "fares": "Fleets and flag-falls"}
    bar = [
        ui.select("regime", REGIMES, market["regime"] if market["regime"] in REGIMES else "nash", "Regime", w=190),
        ui.select("vary", choices, "fares" if market["fares"] else "fleet", "Firms choose", w=170),
        ui.select("method", METHODS, "fast", "Method", w=240),
        ui.select("across", firms, names[0], "Across", w=140, style=axes),
        ui.select("up", firms, names[min(1, len(names) - 1)], "Up", w=140, style=axes),
        dmc.Button("Find the fleets", id="find", size="xs", style={"display": "none"} if _is_small(scenario) else {}),
        html.Div(id="market-verdict", className="result"),
    ]
    title = "Profit by fleet and flag-fall" if len(names) == 1 else "Each firm's profit by both fleets"
    return html.Div(
        [
            html.Div(bar, className="bar-of-controls"),
            ui.chart_card(title, "contour", note="Click any point to see it on the map.", look="contour result"),
            ui.card("What the firms choose", html.Div(id="chosen"), look="result"),
            ui.chart_card("Upper level: fleets by round", "by-round", look="result short"),
            ui.chart_card("Lower level: residual by iteration", "by-iteration", look="result short"),
            market_point.modal(),
            dcc.Store(id="axes"),
            work_store("market"),
        ],
        className="market",
    )


@callback(
    Output("market-verdict", "children"),
    Output("chosen", "children"),
    Output("contour", "figure"),
    Output("by-round", "figure"),
    Output("by-iteration", "figure"),
    Output("axes", "data"),
    work_output("market"),
    *TRIGGERS,
    Input("find", "n_clicks"),
    *(Input(name, "value") for name in ("regime", "vary", "method", "across", "up")),
)
def show(opened: dict[str, Any], _: Any, __: Any, regime: str, vary: str, method: str, across: str, up: str) -> tuple[Any, ...]:
    checked, work = checked_of(opened), Work("market", opened)
    if checked.scenario is None or not {across, up} <= set(checked.scenario.firms["name"]):
        warning = ui.unsolvable(checked) if checked.problems else None
        return warning, *[no_update] * 5, work.report(fresh=False)
    study = _Study(work, checked.scenario, regime, vary == "fares")
    status = study.choice(method, start=_is_small(checked.scenario) or ctx.triggered_id == "find")
    if status.state != "done":
        idle = "Press “Find the fleets”. It takes a while on a network of this size."
        waiting = style.blank(idle if status.state == "idle" else "The contours follow the search.")
        so_far = convergence.fleets({method: pd.DataFrame(status.partial)}) if status.partial else style.blank()
        return None, None, waiting, so_far, style.blank(), None, work.report()
    result: Result = status.value
    contour, axes = study.contour(result, across, up)
    return ui.verdict(result), _chosen(result), contour, *study.convergence(method), axes, work.report()


class _Study:
    """The searches and sweeps behind the page, each asked for as soon as it can be."""

    def __init__(self, work: Work, scenario: Scenario, regime: str, fares: bool) -> None:
        self._work, self._scenario, self._regime, self._fares = work, scenario, regime, fares
        self._names = list(scenario.firms["name"])

    def choice(self, method: str, start: bool = True, fares: bool | None = None) -> Status:
        fares = self._fares if fares is None else fares
        job = choice_job(self._scenario, self._regime, fares, method)
        label = "Finding the fleets" + " and flag-falls" * fares + " by the paper's method" * (method == "paper")
        return self._ask(job, label, inline=method == "fast", start=start)

    def contour(self, result: Result, across: str, up: str) -> tuple[style.Figure, dict[str, Any] | None]:
        chosen = result.firms.set_index("name")
        fixed = {name: {"fleet": row["fleet"], "flag_fall": row["flag_fall"]} for name, row in chosen.iterrows()}
        given = self._scenario.firms.set_index("name")["fleet"]
        reach = chosen["fleet"].where(chosen["fleet"] > 0, np.maximum(given, 100))
        if len(self._names) == 1:
            fare = max(chosen["flag_fall"].iloc[0], 0.6 / self._scenario.parameters["firm_dispersion"])
            spans = {f"fleet:{across}": _span(3 * reach[across]), f"flag_fall:{across}": (0.0, _span(3 * fare)[1])}
        elif across == up:
            return style.blank("Choose two different firms for the axes."), None
        else:
            spans = {f"fleet:{name}": _span(2.4 * reach[name]) for name in (across, up)}
        surface = self._surface(market_point.with_choices(self._scenario, fixed), spans)
        axes = {"x": surface.x, "y": surface.y, "firms": fixed}
        if surface.solved.empty and surface.rough.empty:
            return style.blank("The contours fill in as they are solved."), axes
        if len(self._names) == 1:
            return contours.monopoly(surface, across, self._optima(result)), axes
        mark = Mark(_mark_label("Nash point", result, f"{count(chosen['fleet'][across])} and {count(chosen['fleet'][up])} cabs"), chosen["fleet"][across], chosen["fleet"][up])
        return contours.oligopoly(surface, {name: self._names.index(name) for name in (across, up)}, [mark]), axes

    def convergence(self, chosen_method: str) -> tuple[style.Figure, style.Figure]:
        rounds, histories, unsound = {}, {}, []
        for method in METHODS if _is_small(self._scenario) or chosen_method == "paper" else ["fast"]:
            upper = self.choice(method)
            rounds[method] = upper.value.rounds if upper.value else pd.DataFrame(upper.partial)
            options = {"method": method} if method == "paper" else {}
            lower = self._ask(Job("solve", (self._scenario,), options), f"Solving by {convergence.METHODS[method][0]}")
            histories[method] = lower.value.history if lower.value else pd.DataFrame(lower.partial)
            unsound.append([bool(status.value) and not status.value.converged for status in (upper, lower)])
        charts = (convergence.fleets(rounds), convergence.residuals(histories))
        first, second = (style.warned(c, "Not converged") if bad else c for c, bad in zip(charts, np.any(unsound, axis=0), strict=True))
        return first, second

    def _surface(self, scenario: Scenario, spans: dict[str, tuple[float, float]]) -> Surface:
        def grid(size: int) -> dict[str, list[float]]:
            return {name: np.linspace(*span, size).round(6).tolist() for name, span in spans.items()}

        small = _is_small(scenario)
        rough = self._ask(Job("sweep", (scenario,), {"grid": grid(9)}), "Sketching the contours").value if small else None
        fine = grid(41 if small else 13)
        status = self._ask(Job("sweep", (scenario,), {"grid": fine}), "Drawing the contours", inline=False)
        (x, xs), (y, ys) = fine.items()
        solved = pd.DataFrame(status.partial) if status.value is None else status.value
        return Surface(x, xs, y, ys, solved, pd.DataFrame() if rough is None or status.value is not None else rough)

    def _optima(self, result: Result) -> list[Mark]:
        marks = []
        for fares, label, symbol in ((False, "Best fleet", "circle"), (True, "Best fleet and flag-fall", "star")):
            found = result if fares == self._fares else self.choice("fast", fares=fares).value
            if found:
                firm = found.firms.iloc[0]
                figures = f"{count(firm['fleet'])} cabs at {money(firm['flag_fall'])}, {money(firm['profit'])}/h"
                marks.append(Mark(_mark_label(label, found, figures), firm["fleet"], firm["flag_fall"], symbol))
        return marks

    def _ask(self, job: Job, label: str, inline: bool = True, start: bool = True) -> Status:
        slot = f"market/{label}" if _is_small(self._scenario) else None
        return self._work.ask(job, label, self._scenario.name, slot, inline, start)


def _is_small(scenario: Scenario) -> bool:
    return Job("solve", (scenario,)).size <= SMALL


def _span(top: float) -> tuple[float, float]:
    top = float(f"{top:.2g}")
    return top / 11, top


def _mark_label(name: str, result: Result, figures: str) -> str:
    return f"{name}{'' if result.converged else ' (not converged)'}: {figures}"


def _chosen(result: Result) -> list[Component]:
    firms = result.firms
    columns = {"fleet": ("Cabs", count), "flag_fall": ("Flag-fall", money), "rides": ("Rides/h", count), "wait_h": ("Wait", minutes), "profit": ("Profit/h", money)}
    if firms["licence_value"].any():
        columns["licence_value"] = ("Licence value/h", money)
    text = pd.DataFrame({"Firm": firms["name"], **{label: firms[name].map(write) for name, (label, write) in columns.items()}})
    return [ui.table(text), *(html.P(notice, className="note") for notice in result.notices)]
