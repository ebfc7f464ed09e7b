"""Pieces that several pages share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Output, dcc, html
from dash.development.base_component import Component

from layouts import periods
from layouts.figures import style
from layouts.wording import select_link
from layouts.wording.change_tables import Cell
from layouts.wording.headlines import accuracy, residuals
from service.store.drafts import Draft
from service.store.history import Entry
from service.store.validation import Checked
from solver import Result, Trace
from solver.internal import Field, Remedy
from solver.scenario import schema
from solver.writing import counted

# The class of a change, by its verdict.
TONES = {1: "better", -1: "worse", 0: ""}
_UNWANTED_TOOLS = [
    "toImage",
    "autoScale2d",
    "select2d",
    "lasso2d",
    "zoomIn2d",
    "zoomOut2d",
    "pan2d",
]


@dataclass(frozen=True)
class Visit:
    """One opening of a page: the scenario's version, and the rest of the address."""

    checked: Checked
    query: dict[str, str]
    serial: int

    @property
    def draft(self) -> Draft:
        return self.checked.draft

    @property
    def period(self) -> str | None:
        """The period in the address, which the scenario may not have."""
        return self.query.get("period")

    def holding(self, table: str, row: str | None, column: str) -> str:
        """The column whose cell holds in the period on screen: its own, or else the usual one."""
        period = periods.shown(self.checked.scenario, self.period)
        own = f"{column}{schema.IN_PERIOD}{period}"
        return own if period and self.draft.value(table, row, own) is not None else column

    def bound(self, table: str, row: str | None, column: str, view: str = "box") -> dict[str, Any]:
        """The id and value of a control that the browser keeps in step with a cell."""
        kind, prop = ("flag", "checked") if view == "switch" else ("cell", "value")
        place = {"table": table, "row": row or "", "column": column}
        value = self.draft.value(table, row, column)
        if view in ("box", "rounded"):
            if isinstance(value, float):
                value = f"{float(f'{value:.4g}') if view == 'rounded' else value:.12g}"
            value = "" if value is None else str(value)
        elif view == "slider" and not isinstance(value, int | float):
            value = 0
        return {"id": {"type": kind, **place, "view": view, "visit": self.serial}, prop: value}


def data(**attributes: Any) -> dict[str, Any]:
    """data- attributes for the scripts in assets/."""
    return {f"data-{name}": str(value) for name, value in attributes.items()}


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def action(label: Any, name: str, look: str = "", title: str = "", **arguments: Any) -> Component:
    """A button that runs `flagfall.actions[name]` in the browser."""
    named = {"title": title, **aria(label=title)} if title else {}
    return html.Button(label, className=f"button {look}", **data(action=name, **arguments), **named)


def tooltip(field: Field) -> str:
    symbol = f" The paper's {field.symbol}." if field.symbol else ""
    return f"{field.meaning.replace('`', '')}{symbol} In files: {field.name}."


def card(
    title: Any, *children: Any, tools: Sequence[Any] = (), look: str = "", **more: Any
) -> Component:
    head = html.Div(
        [html.H2(title), html.Div(list(tools), className="tools")], className="card-head"
    )
    return html.Section([head, *children], className=f"card {look}", **more)


def graph(name: str, chart: style.Figure | None = None) -> Component:
    config: Any = {
        "displaylogo": False,
        "showSendToCloud": False,
        "scrollZoom": False,
        "modeBarButtonsToRemove": _UNWANTED_TOOLS,
    }
    figure = chart or style.blank()
    return dcc.Graph(id=name, figure=figure, config=config, responsive=True, className="graph")


def picture_buttons(name: str) -> list[Component]:
    return [
        action(
            label, "picture", "quiet small", f"Save this chart as {label}", graph=name, format=kind
        )
        for kind, label in (("png", "PNG"), ("svg", "SVG"))
    ]


def chart_card(
    title: Any, name: str, chart: style.Figure | None = None, about: str = "", look: str = ""
) -> Component:
    body = [*notes(about), graph(name, chart)]
    return card(title, *body, tools=picture_buttons(name), look=f"chart {look}")


def select(
    name: Any,
    options: dict[str, str],
    value: str | None,
    label: str,
    shown: bool = True,
    **more: Any,
) -> Component:
    choices: Any = [{"value": key, "label": text} for key, text in options.items()]
    named = {"label": label} if shown else aria(label=label)
    return dmc.Select(
        id=name, data=choices, value=value, allowDeselect=False, size="xs", **named, **more
    )


class _Table(Component):
    """assets/table.js draws it. As Dash's own components, every cell would slow the whole page."""

    _namespace, _type = "flagfall_components", "Table"

    def __init__(self, columns: list[str], rows: list[list[Any]], look: str) -> None:
        self._prop_names, self._valid_wildcard_attributes = ["columns", "rows", "look"], []
        super().__init__(columns=columns, rows=rows, look=look)  # type: ignore[no-untyped-call]


def table(frame: pd.DataFrame, look: str = "") -> Component:
    """A frame of finished text. Its first column names the rows."""
    rows = [[str(first), *map(_cell, rest)] for first, *rest in frame.to_numpy(object).tolist()]
    return _Table(columns=list(map(str, frame.columns)), rows=rows, look=look)


def _cell(cell: str | Cell) -> str | list[str]:
    if isinstance(cell, str) or not cell.change:
        return str(cell)
    return [cell.text, cell.change, TONES[cell.verdict]]


def for_whom(verdict: int, group: str) -> str:
    whom = "on balance" if group == "everyone" else f"for {group}"
    return f"{TONES[verdict]} {whom}" if verdict else ""


def icon(name: str) -> Component:
    return html.Span(className=f"icon {name}")


def waiting(words: str) -> Component:
    return html.P(words, className="waiting", role="status")


def note(text: Any) -> Component:
    return html.P(text, className="note")


def notes(*lines: str) -> list[Component]:
    """Leaves out those that are blank."""
    return [note(line) for line in lines if line]


def bullets(items: Iterable[Any], **more: Any) -> Component:
    return html.Ul([html.Li(item) for item in items], **more)


def store(name: str, value: Any = None) -> Component:
    return dcc.Store(id=name, data=value)


def scenario_groups(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """For a menu: the examples, the saved scenarios, and then the policies of each."""
    names, groups = {entry.id: entry.name for entry in entries}, dict[str, list[Entry]]()
    for entry in sorted(entries, key=lambda entry: entry.today is not None):
        title = "Examples" if entry.is_example else "Saved"
        if entry.today:
            title = f"Policies for {names.get(entry.today.id, 'a deleted scenario')}"
        groups.setdefault(title, []).append(entry)
    return [
        {"group": title, "items": [{"value": entry.id, "label": entry.name} for entry in own]}
        for title, own in groups.items()
    ]


def verdict(result: Result | Trace, name: str = "") -> Component:
    words = select_link.accuracy(result) if isinstance(result, Trace) else accuracy(result)
    look = "verdict good" if result.converged else "verdict bad"
    return html.P(f"{name}: {words}" if name else words, title=residuals(result), className=look)


def alert(*children: Any, look: str = "bad") -> Component:
    return html.Div(list(children), className=f"alert {look}", role="alert")


def unsolvable(checked: Checked) -> Component:
    problems = counted(len(checked.problems), "problem")
    return alert(
        html.Strong(f"{checked.draft.name} cannot be solved yet: {problems}. "),
        f"{checked.problems[0]} ",
        dcc.Link("Mend it under Inputs", href=f"inputs?s={checked.ref.id}"),
    )


def handed(script: str, value: Any = None) -> Component:
    """A store whose every value goes to `flagfall.receivers[script]` in the browser.

    Several stores reach one script by adding a colon and a name of their own.
    """
    return dcc.Store(id={"type": "hand", "to": script}, data=value)


def hand_to(script: str) -> Output:
    return Output({"type": "hand", "to": script}, "data")


def when(moment: float) -> Component:
    """A time, which the browser rewrites in its own time zone."""
    stamp = datetime.fromtimestamp(moment, UTC)
    return html.Time(stamp.strftime("%d %b %Y, %H:%M UTC"), dateTime=stamp.isoformat())


def no_firms() -> Component:
    calibrate, add = (
        dcc.Link("Calibrate it", href="calibrate"),
        dcc.Link("add a firm under Inputs", href="inputs?table=firms"),
    )
    return alert("This scenario has no taxi firm. ", calibrate, ", or ", add, ".", look="")


def remedy_buttons(remedies: Sequence[Remedy]) -> list[Component]:
    return [action(remedy.label, "mend", "small remedy", remedy=remedy.name) for remedy in remedies]


def download_menu(title: str, files: dict[str, str], *more: Component) -> Component:
    """`files` maps each of the open scenario's downloads to its label."""
    items = [
        dmc.MenuItem(label, **data(action="download", file=file)) for file, label in files.items()
    ]
    return dmc.Menu(
        [
            dmc.MenuTarget(html.Button(f"{title} ▾", className="button small")),
            dmc.MenuDropdown([*items, *more]),
        ],
        position="bottom-end",
        shadow="md",
    )
