"""The panel that a click on a link opens. assets/map-link.js fills its form."""

from dash import dcc, html
from dash.development.base_component import Component


def link_panel(name: str) -> Component:
    """For the map of that name. A page may have one."""
    return html.Aside(
        [html.Form(id="link-form"), html.Div(id="link-trips"), dcc.Store(id="traced")],
        id="link-panel",
        **{"data-map": name, "aria-label": "The chosen link"},  # type: ignore[arg-type]
    )
