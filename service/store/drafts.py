"""A draft: a scenario as someone is editing it, valid or not. Drafts are never mutated."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from solver.scenario import schema
from solver.scenario.schema import Field

Row = dict[str, Any]

# What a saved scenario holds besides the model's inputs.
ABOUT = {
    "name": Field("name", "Name", "The scenario's name.", kind="text"),
    "notes": Field("notes", "Notes", "Anything that a colleague should know.", kind="text"),
}
MARKET = {
    "choose": Field("choose", "Firms choose fleets", "", kind="flag", default=False),
    "fares": Field("fares", "Firms choose flag-falls", "", kind="flag", default=False),
    "regime": Field("regime", "Market regime", "", kind="text", default="nash"),
}
SECTIONS = {**schema.SETTINGS, "about": ABOUT, "market": MARKET}


class Change(NamedTuple):
    """A cell's change. With no row it is a setting's; with no column, a whole row's."""

    table: str
    row: str | None
    column: str | None
    old: Any
    new: Any

    def inverse(self) -> "Change":
        return self._replace(old=self.new, new=self.old)


@dataclass(frozen=True)
class Draft:
    """Rows are keyed by a stable id: a number, as text, that also gives their order."""

    tables: Mapping[str, Mapping[str, Row]]
    settings: Mapping[str, Mapping[str, Any]]

    @classmethod
    def of(cls, document: Mapping[str, Any], first_row: int = 1) -> "Draft":
        tables = {name: numbered(document.get(name) or (), first_row) for name in schema.TABLES}
        settings = {
            section: {name: field.default for name, field in fields.items()}
            | {name: plain(value) for name, value in (document.get(section) or {}).items()}
            for section, fields in SECTIONS.items()
        }
        settings["about"] = {"name": str(document.get("name") or "Untitled"), "notes": ""}
        return cls(tables, settings)

    @property
    def name(self) -> str:
        return str(self.settings["about"].get("name") or "Untitled")

    @property
    def notes(self) -> str:
        return str(self.settings["about"].get("notes") or "")

    def part(self, name: str) -> Any:
        """A table or a section, as the scenario file holds it."""
        return (
            list(self.tables[name].values()) if name in self.tables else dict(self.settings[name])
        )

    def document(self) -> dict[str, Any]:
        parts = {name: self.part(name) for name in (*schema.TABLES, *schema.SETTINGS)}
        return {"format": schema.FORMAT, "name": self.name, **parts}

    def value(self, table: str, row: str | None, column: str | None) -> Any:
        cells = self.settings[table] if row is None else self.tables[table].get(row)
        return cells if column is None or cells is None else cells.get(column)

    def with_about(self, **about: str) -> "Draft":
        return Draft(self.tables, {**self.settings, "about": {**self.settings["about"], **about}})

    def changed(self, changes: Iterable[Change]) -> "Draft":
        """Untouched tables are shared with this draft, so `is` tells what changed."""
        parts: dict[str, dict[str, Any]] = {}
        grown = set()
        for table, row, column, _, new in changes:
            if table not in parts:
                parts[table] = dict(self.tables[table] if row else self.settings[table])
            part = parts[table]
            if row is None:
                part[str(column)] = new
            elif column is not None:
                part[row] = {k: v for k, v in {**part[row], column: new}.items() if v is not None}
            elif new is None:
                del part[row]
            else:
                part[row] = new
                grown.add(table)
        for table in grown:
            parts[table] = dict(sorted(parts[table].items(), key=lambda item: int(item[0])))
        return Draft(
            {name: parts.get(name, rows) for name, rows in self.tables.items()},
            {name: parts.get(name, values) for name, values in self.settings.items()},
        )


def fresh_row_id() -> int:
    """An id above all earlier ones, and still exact in a browser's numbers."""
    return time.time_ns() // 1000


def numbered(rows: Iterable[Row], first: int) -> dict[str, Row]:
    return {
        str(number): {name: plain(value) for name, value in row.items() if value is not None}
        for number, row in enumerate(rows, first)
    }


def plain(value: Any) -> Any:
    """A cell that JSON and a browser can both hold exactly; anything else becomes its text."""
    kind = type(value)
    if (kind is float and math.isfinite(value)) or (kind is int and abs(value) < 2**53):
        return value
    if value is None or kind is bool:
        return value
    return str(value).encode(errors="replace").decode()
