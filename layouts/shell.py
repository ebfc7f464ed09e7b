"""The frame around every page, and the callback that picks the page."""

import logging
import time
from typing import Any

import dash_mantine_components as dmc
from dash import (
    ALL,
    ClientsideFunction,
    Input,
    Output,
    callback,
    clientside_callback,
    dcc,
    html,
    set_props,
)
from dash.development.base_component import Component

from layouts.components import Visit, action, alert, aria, handed, icon, scenario_groups, waiting
from layouts.figures.style import FONT
from layouts.pages import assumptions, calibrate, design, marginal, model, runs, scenarios
from layouts.pages.build import page as build
from layouts.pages.compare import page as compare
from layouts.pages.explore import page as explore
from layouts.pages.importing import page as importing
from layouts.pages.inputs import page as inputs
from layouts.pages.market import page as market
from layouts.work import checked_of
from service import workspace
from service.store.scenarios import NotFound
from solver import InputError

PAGES = {
    "": ("Explore", explore.layout),
    "inputs": ("Inputs", inputs.layout),
    "market": ("Market", market.layout),
    "compare": ("Compare", compare.layout),
    "design": ("Design", design.layout),
    "build": ("Build", build.layout),
    "scenarios": ("Scenarios", scenarios.layout),
    "runs": ("Runs", runs.layout),
    "model": ("Model", model.layout),
    # Reached from other pages.
    "assumptions": ("", assumptions.layout),
    "import": ("", importing.layout),
    "calibrate": ("", calibrate.layout),
    "marginal": ("", marginal.layout),
}


def layout(signs_in: bool) -> Component:
    links = [
        dcc.Link(title, href=page or "./", id=f"nav-{page or 'explore'}")
        for page, (title, _) in PAGES.items()
        if title
    ]
    header = html.Header(
        [
            dcc.Link([icon("logo"), "Flagfall"], href="./", className="brand"),
            html.Nav(links, **aria(label="Pages")),
            html.Span(id="saved", role="status"),
            dmc.Select(
                id="picker",
                size="xs",
                className="picker",
                allowDeselect=False,
                searchable=True,
                comboboxProps={"width": 340, "position": "bottom-end"},
                **aria(label="Scenario"),
            ),
            action(icon("undo"), "undo", "quiet", "Undo (Ctrl+Z)"),
            action(icon("redo"), "redo", "quiet", "Redo (Ctrl+Y)"),
            dmc.ColorSchemeToggle(
                lightIcon=icon("moon"),
                darkIcon=icon("sun"),
                variant="subtle",
                color="gray",
                id="theme",
                **aria(label="Switch between light and dark"),
            ),
            *([action("Sign out", "signOut", "quiet small")] if signs_in else []),
        ]
    )
    strip = html.Div(
        [
            html.Progress(max="1"),
            html.Span(role="status"),
            action("Cancel", "cancel", "small"),
            action("Run again", "again", "small"),
        ],
        id="strip",
    )
    old = html.Div(
        [
            html.Span(),
            action("Restore this version", "restore", "small"),
            action("Back to the newest", "newest", "small"),
        ],
        id="old-version",
    )
    stores = [dcc.Store(id=name) for name in ("route", "open", "tick", "listing")]
    stores += [
        dcc.Store(id=f"after-{name}") for name in ("navigate", "pick", "controls", "work", "hand")
    ]
    theme: Any = {
        "fontFamily": FONT,
        "primaryColor": "blue",
        "primaryShade": {"light": 8, "dark": 7},
        # Or every closed menu's options would be drawn again at each answer from the server.
        "components": {"Combobox": {"defaultProps": {"keepMounted": False}}},
    }
    body = [
        *stores,
        handed("failure"),
        header,
        old,
        html.Main(waiting("Opening…"), id="page"),
        strip,
    ]
    return dmc.MantineProvider(
        html.Div(body, className="shell"), theme=theme, defaultColorScheme="auto"
    )


@callback(Output("page", "children"), Input("route", "data"), prevent_initial_call=True)
def show_page(route: dict[str, Any]) -> Component:
    if route["page"] not in PAGES:
        return alert("There is no page at this address. ", dcc.Link("Go to Explore", href="./"))
    return PAGES[route["page"]][1](Visit(checked_of(route), route["query"], route["serial"]))


@callback(
    Output("picker", "data"),
    Output("picker", "value"),
    Input("listing", "data"),
    prevent_initial_call=True,
)
def list_scenarios(opened: dict[str, Any]) -> tuple[list[dict[str, Any]], str]:
    entries = [
        e for e in workspace.current().scenarios.entries() if not e.deleted or e.id == opened["id"]
    ]
    return scenario_groups(entries), opened["id"]


def report_failure(error: Exception) -> None:
    """Tell the user that a callback failed, rather than leave old figures looking current."""
    message = str(error)
    if not isinstance(error, InputError | NotFound):
        logging.getLogger("flagfall").exception("A callback failed.")
        message = (
            "This page could not be drawn. Your work is saved; the server's log has the cause."
        )
    set_props(
        {"type": "hand", "to": "failure"}, {"data": {"message": message, "time": time.time()}}
    )


def in_browser(function: str, *inputs: Any) -> None:
    """Without an output, Dash would not call the function when a new page brings its inputs."""
    clientside_callback(
        ClientsideFunction("flagfall", function), Output(f"after-{function}", "data"), *inputs
    )


_CONTROL = dict.fromkeys(("table", "row", "column", "view", "visit"), ALL)
in_browser("navigate", Input("page", "id"))
in_browser("pick", Input("picker", "value"))
in_browser(
    "controls",
    Input({"type": "cell", **_CONTROL}, "value"),
    Input({"type": "flag", **_CONTROL}, "checked"),
)
in_browser("work", Input({"type": "work", "name": ALL}, "data"))
in_browser("hand", Input({"type": "hand", "to": ALL}, "data"))
