"""The controls at the left of Explore."""

import math
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from layouts.components import Visit, action, aria, select, tooltip
from layouts.figures.style import firm_colour
from solver import STORIES
from solver.scenario import schema
from solver.scenario.schema import Field
from solver.strategy.players import REGIMES


def controls(visit: Visit) -> list[Component]:
    policy = schema.POLICY
    payer = visit.bound("policy", None, "vacant_tolls_paid_by", "choice")
    tolls = [
        html.H2("Tolls"),
        slider(visit, "policy", None, policy["toll_scale"], 3, 0.05),
        *(
            slider(visit, "policy", None, policy[f"{who}_toll_share"], 1, 0.05)
            for who in ("car", "occupied", "vacant")
        ),
        select(
            payer["id"],
            {"driver": "drivers", "firm": "firms"},
            payer["value"],
            policy["vacant_tolls_paid_by"].label,
            className="inline",
        ),
    ]
    charges = [
        html.H2("Charges on taxis"),
        slider(visit, "policy", None, policy["ride_charge"], 20, 0.25),
        slider(visit, "policy", None, policy["licence_per_h"], 20, 0.25),
    ]
    stories = html.Div(
        [action(title, "story", "small", story=name) for name, title in STORIES.items()],
        className="stories",
    )
    heading = html.H2(
        "Stories",
        title=(
            "Each sets who pays, the ride charge and the caps, and lets the firms choose their "
            "fleets. Undo takes it back."
        ),
    )
    city = (
        dcc.Link("Try a whole city", href="./?s=city", className="note")
        if visit.checked.ref.id != "city" and len(visit.draft.tables["links"]) < 50
        else None
    )
    return [
        html.Section([html.Div([heading, city], className="card-head"), stories]),
        html.Section(tolls),
        *_firms(visit),
        html.Section(charges),
    ]


def slider(
    visit: Visit,
    table: str,
    row: str | None,
    field: Field,
    top: float,
    step: float,
    colour: str = "blue",
    look: str = "",
) -> Component:
    """A slider, and a box that also takes values beyond its ends."""
    moving = visit.bound(table, row, field.name, "slider")
    owner = f"{visit.draft.value(table, row, 'name')} " if row else ""
    return html.Div(
        [
            html.Span(field.title, title=tooltip(field)),
            dmc.TextInput(
                **visit.bound(table, row, field.name),
                size="xs",
                debounce=True,
                **aria(label=owner + field.title),
            ),
            dmc.Slider(
                **moving,
                min=0,
                max=max(top, moving["value"]),
                step=step,
                updatemode="drag",
                label=None,
                size="sm",
                color=colour,
                thumbLabel=f"{owner}{field.label} slider",
            ),
        ],
        className=f"control {look}",
    )


def _firms(visit: Visit) -> list[Component]:
    firms = visit.draft.tables["firms"]
    if not firms:
        return [
            html.Section(
                [
                    html.H2("Taxi firms"),
                    dcc.Link("None yet. Calibrate to add taxis.", href="calibrate"),
                ]
            )
        ]
    regime = visit.bound("market", None, "regime", "choice")
    switches = [
        dmc.Switch(
            **visit.bound("market", None, "choose", "switch"),
            label="Firms choose their fleets",
            size="sm",
        ),
        html.Div(
            [
                dmc.Switch(
                    **visit.bound("market", None, "fares", "switch"),
                    label="and their flag-falls",
                    size="sm",
                ),
                select(regime["id"], REGIMES, regime["value"], "Market regime", shown=False),
            ],
            className="when-choosing",
        ),
    ]
    sections: list[Component] = [html.Section([html.H2("Taxi firms"), *switches])]
    fleet, flag_fall = (schema.FIRMS.field(name) for name in ("fleet", "flag_fall"))
    assert fleet and flag_fall
    for place, (row, firm) in enumerate(firms.items()):
        colour, top = firm_colour(place), _round_above(3 * _number(firm.get("fleet")), 500)
        sections.append(
            html.Section(
                [
                    html.H3(
                        [
                            html.Span(className="swatch", style={"background": colour}),
                            str(firm.get("name", "")),
                        ]
                    ),
                    slider(
                        visit, "firms", row, fleet, top, max(1, top // 1000), colour, "given-fleet"
                    ),
                    slider(
                        visit,
                        "firms",
                        row,
                        flag_fall,
                        _round_above(2 * _number(firm.get("flag_fall")), 20),
                        0.25,
                        colour,
                        "given-fare",
                    ),
                ]
            )
        )
    return sections


def _number(value: Any) -> float:
    return min(float(value), 1e9) if isinstance(value, int | float) else 0.0


def _round_above(value: float, at_least: float) -> float:
    unit = 10 ** math.floor(math.log10(max(value, at_least)))
    return float(math.ceil(max(value, at_least) / unit) * unit)
