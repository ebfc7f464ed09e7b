"""What Explore says of a result: headline figures, findings, and how trips and hours divide."""

import pandas as pd
from dash import html
from dash.development.base_component import Component

from layouts import components as ui
from layouts import findings
from layouts.figures import style
from layouts.map import Solved
from layouts.wording import briefing
from layouts.wording.change_tables import Cell, cell, gained, no_better
from layouts.wording.headlines import firm_table, hours_of_cabs, mode_trips
from solver import Findings
from solver.internal import INDICATORS, Indicator, collapse_notices, indicators
from solver.writing import NONE, count, money, percent, ratio

HEADLINES = {
    "rides": "Rides per hour",
    "wait": "Wait for a taxi",
    "occupied": "Time occupied",
    "pay": "Drivers' pay/h",
    "profit": "Firms' profit/h",
    "revenue": "Public revenue/h",
    "speed": "Mean speed",
}
# For a city with groups, whose question is more likely a road toll. Today shows the same cards.
OF_A_SCHEME = {
    **{name: HEADLINES[name] for name in ("speed", "rides", "wait", "pay")},
    "co2": "CO₂, t/h",
    "revenue": HEADLINES["revenue"],
    "social": "Net benefit/h",
}
_A_YEAR = {"co2": "CO₂, t/year", "revenue": "Revenue/year", "social": "Net benefit/year"}
_SOCIAL = Indicator("Net social benefit per hour", None, "everyone", 1, "hour")


def headlines(
    side: Solved | None = None, found: Findings | None = None, only: str | None = None
) -> list[Component]:
    """With no result yet, the cards stand empty. `only` is a period that stands in for the year."""
    values, cards = indicators(side.scenario, side.result) if side else {}, list[Component]()
    per = "year" if side and side.result.periods else "hour"
    for name, label in (OF_A_SCHEME if side and len(side.scenario.groups) else HEADLINES).items():
        indicator, figure = INDICATORS.get(name, _SOCIAL).over(per), Cell(NONE)
        if indicator.per == "year":
            label = _A_YEAR.get(name, f"{name.capitalize()} per year")
        if found and name == "social":
            # It is a change, and has no level.
            gain = gained(found.gains.social, found)
            said = (own.verdict for own in found.sentences if own.topic == "welfare")
            figure = Cell(gain.change, "against today", next(said, 0))
        elif found:
            figure = cell(values[name], found.figures["before"][name], indicator, found.currency)
            figure = no_better(figure) if found.collapses else figure
        elif side and name in values:
            figure = Cell(indicator.written(side.scenario.currency)(values[name]))
        sound = found.converged if found else not side or side.result.converged
        if found and not sound:
            figure = Cell(figure.text, "not converged")
        parts = [
            html.Span(label),
            html.Strong(figure.text),
            html.Small(figure.change, className=ui.TONES[figure.verdict]),
            html.Span(f"Only {only}", className="whom only")
            if only
            else html.Span(ui.for_whom(figure.verdict, indicator.group), className="whom"),
        ]
        look = "card headline" if sound else "card headline unsound"
        cards.append(html.Div(parts, className=look, title=indicator.label, **ui.data(figure=name)))
    return cards


def sentences(side: Solved, found: Findings | None) -> list[Component]:
    if found is None:
        advice = "This is today. Press “Try a policy”, or move any control: today stays as it is."
        return [*map(ui.alert, collapse_notices(side.result)), ui.note(advice)]
    if not found.policy and [sentence.topic for sentence in found.sentences] == ["nothing"]:
        advice = "So far this policy is the same as today. Pick a story, or add a charge."
        return [html.H2("Findings"), *map(ui.alert, found.warnings), html.P(advice)]
    return [html.H2("Findings"), *findings.summary(found)]


def tables(found: Findings | None) -> list[Component]:
    return [
        findings.fold(own.name, own.title, *findings.subject(own, "tight stacked"))
        for own in (briefing.subjects(found) if found else [])
    ]


def splits(side: Solved) -> list[Component]:
    result, currency = side.result, side.scenario.currency
    firms, trips = result.firms, mode_trips(result)
    modes = [(mode, trips[mode], colour) for mode, colour in style.MODES.items()]
    modes += [
        (name, rides, style.firm_colour(k))
        for k, (name, rides) in enumerate(zip(firms["name"], firms["rides"], strict=True))
    ]
    when = f": {result.period}" if result.period else ""
    parts = [html.H2(f"How people travel{when}"), _bar(modes)]
    if firms["fleet"].any():
        hours = [(use, h, style.HOURS[use]) for use, h in hours_of_cabs(result).items()]
        empty = percent(indicators(side.scenario, result)["empty"])
        parts += [
            html.H2("Where cabs' hours go"),
            _bar(hours),
            ui.note(f"{empty} of taxi km are driven empty."),
        ]
    tables = []
    if len(firms):
        by_firm = firm_table(result, currency).set_index("Firm").T.reset_index(names="")
        tables.append(ui.table(by_firm, "tight"))
    if len(result.groups):
        tables.append(ui.table(_group_table(result.groups), "tight"))
    if len(charges := result.charges):
        raised = charges[["name"]].assign(revenue=[money(v, currency) for v in charges["revenue"]])
        tables.append(ui.table(raised.set_axis(["Charge", "Raises/h"], axis=1), "tight wraps"))
    # With groups, these would be longer than the findings.
    if len(result.groups):
        tables = [findings.fold("hour", "Firms, groups and charges", *tables)]
    return parts + tables + ui.notes(*result.notices)


def _group_table(groups: pd.DataFrame) -> pd.DataFrame:
    modes = {"car": "Driven", "bus": "Transit", "taxi": "Taxi"}
    table = groups[list(modes)].map(count).rename(columns=modes)
    table.insert(0, "Trips/h", groups["name"].fillna("Others"))
    return table


def _bar(parts: list[tuple[str, float, str]]) -> Component:
    total = sum(amount for _, amount, _ in parts)
    segments, legend = [], []
    for name, amount, colour in parts:
        share = ratio(amount, total)
        segments.append(
            html.Span(style={"flexGrow": 1000 * share if total else 0, "background": colour})
        )
        swatch = html.Span(className="swatch", style={"background": colour})
        legend.append(
            [swatch, html.Span(name), html.Span(count(amount)), html.Strong(percent(share))]
        )
    return html.Div([html.Div(segments, className="bar"), ui.bullets(legend, className="legend")])
