"""The controls at the left of Explore."""

import math
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from layouts.components import Visit, aria, select, tooltip
from layouts.figures.style import firm_colour
from solver.scenario import schema
from solver.scenario.schema import Field


def controls(visit: Visit) -> list[Component]:
    policy = schema.POLICY
    payer = visit.bound("policy", None, "vacant_tolls_paid_by", "choice")
    tolls = [
        html.H2("Tolls"),
        slider(visit, "policy", None, policy["toll_scale"], 3, 0.05),
        *(slider(visit, "policy", None, policy[f"{who}_toll_share"], 1, 0.05) for who in ("car", "occupied", "vacant")),
        select(payer["id"], {"driver": "drivers", "firm": "firms"}, payer["value"], policy["vacant_tolls_paid_by"].label, className="inline"),
    ]
    return [html.Section(tolls), *_firms(visit)]


def slider(visit: Visit, table: str, row: str | None, field: Field, top: float, step: float, colour: str = "blue", look: str = "") -> Component:
    """A slider, and a box that also takes values beyond its ends."""
    moving = visit.bound(table, row, field.name, "slider")
    owner = f"{visit.draft.value(table, row, 'name')} " if row else ""
    return html.Div(
        [
            html.Span(field.title, title=tooltip(field)),
            dmc.TextInput(**visit.bound(table, row, field.name), size="xs", debounce=True, **aria(label=owner + field.title)),
            dmc.Slider(
                **moving, min=0, max=max(top, moving["value"]), step=step, updatemode="drag", label=None,
                size="sm", color=colour, thumbLabel=f"{owner}{field.label} slider",
            ),
        ],
        className=f"control {look}",
    )  # fmt: skip


def _firms(visit: Visit) -> list[Component]:
    firms = visit.draft.tables["firms"]
    if not firms:
        return [html.Section([html.H2("Taxi firms"), html.P("There are none. Add one under Inputs.", className="note")])]
    switches = [
        dmc.Switch(**visit.bound("market", None, "choose", "switch"), label="Firms choose their fleets", size="sm"),
        html.Div(
            [dmc.Switch(**visit.bound("market", None, "fares", "switch"), label="and their flag-falls", size="sm")],
            className="when-choosing",
        ),
    ]
    sections = [html.Section([html.H2("Taxi firms"), *switches])]
    fleet, flag_fall = (schema.FIRMS.field(name) for name in ("fleet", "flag_fall"))
    assert fleet and flag_fall
    for place, (row, firm) in enumerate(firms.items()):
        colour, top = firm_colour(place), _round_above(3 * _number(firm.get("fleet")), 500)
        sections.append(
            html.Section([
                html.H3([html.Span(className="swatch", style={"background": colour}), str(firm.get("name", ""))]),
                slider(visit, "firms", row, fleet, top, max(1, top // 1000), colour, "given-fleet"),
                slider(visit, "firms", row, flag_fall, _round_above(2 * _number(firm.get("flag_fall")), 20), 0.25, colour, "given-fare"),
            ])
        )  # fmt: skip
    return sections


def _number(value: Any) -> float:
    return min(float(value), 1e9) if isinstance(value, int | float) else 0.0


def _round_above(value: float, at_least: float) -> float:
    unit = 10 ** math.floor(math.log10(max(value, at_least)))
    return float(math.ceil(max(value, at_least) / unit) * unit)
