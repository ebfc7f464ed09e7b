"""A draft: a scenario as someone is editing it, valid or not. Drafts are never mutated."""

import math
import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from solver.internal import REGIMES, Field
from solver.scenario import currency, schema, tags

Row = dict[str, Any]

# What a saved scenario holds besides the model's inputs.
ABOUT = {
    "name": Field("name", "Name", "The scenario's name.", kind="text"),
    "notes": Field("notes", "Notes", "Anything that a colleague should know.", kind="text"),
    "currency": Field(
        "currency",
        "Currency",
        "A code such as USD or EUR. It labels amounts, and converts none.",
        kind="text",
        default=currency.DEFAULT,
    ),
}
SECTIONS = {**schema.SETTINGS, "about": ABOUT, "market": schema.MARKET}


class Ref(NamedTuple):
    id: str
    version: int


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
        given = {
            "market": {"choose": _fleets_follow_pay(tables), **(document.get("market") or {})},
            "about": {name: document[name] for name in ABOUT if document.get(name)},
            **{section: document.get(section) or {} for section in schema.SETTINGS},
        }
        settings = {
            section: {name: plain(value) for name, value in values.items()}
            for section, values in given.items()
        }
        return cls.stored(tables, settings)

    @classmethod
    def stored(cls, tables: Mapping[str, Any], settings: Mapping[str, Any]) -> "Draft":
        """A draft with every table and setting, whichever release saved these."""
        blank = {
            section: {name: field.default for name, field in fields.items()}
            for section, fields in SECTIONS.items()
        }
        blank["about"] |= {"name": "Untitled", "notes": ""}
        # Settings, so that they are versioned and undone like one; but no edit can name them.
        blank["study"] = {"today": None, "title": None}
        return cls(
            {name: tables.get(name, {}) for name in schema.TABLES},
            {section: values | settings.get(section, {}) for section, values in blank.items()},
        )

    @property
    def name(self) -> str:
        return str(self.settings["about"].get("name") or "Untitled")

    @property
    def notes(self) -> str:
        return str(self.settings["about"].get("notes") or "")

    @property
    def currency(self) -> str:
        """The currency to show. One that cannot be read is the validator's to report."""
        try:
            return currency.read_currency(self.settings["about"].get("currency"))
        except ValueError:
            return currency.DEFAULT

    @property
    def today(self) -> Ref | None:
        """For a policy, the version of its base case that it was tried on, stored as `today`."""
        pin = self.settings["study"]["today"]
        return Ref(*pin) if pin else None

    def part(self, name: str) -> Any:
        """A table or a section, as the scenario file holds it."""
        return (
            list(self.tables[name].values()) if name in self.tables else dict(self.settings[name])
        )

    def document(self) -> dict[str, Any]:
        parts = {name: self.part(name) for name in (*schema.TABLES, *schema.SETTINGS)}
        money = self.settings["about"].get("currency")
        return {"format": schema.FORMAT, "name": self.name, "currency": money, **parts}

    def file_document(self) -> dict[str, Any]:
        """All that `of` needs to make this draft again: the notes and market settings too."""
        document = self.document()
        if self.notes:
            # No file may hold a control character, but pasted text can.
            document["notes"] = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]", " ", self.notes)
        if self.settings["market"] != Draft.of({"firms": document["firms"]}).settings["market"]:
            document["market"] = self.part("market")
        return document

    def value(self, table: str, row: str | None, column: str | None) -> Any:
        cells = self.settings[table] if row is None else self.tables[table].get(row)
        return cells if column is None or cells is None else cells.get(column)

    def tags(self, table: str) -> list[str]:
        cells = {row.get("tags") for row in self.tables[table].values()}
        return sorted({tag for cell in cells for tag in tags.split(cell)})

    def area_names(self) -> list[str]:
        """A tag on zones is an area too, even with no row of its own."""
        rows = (str(area.get("name", "")) for area in self.tables["areas"].values())
        return list(dict.fromkeys([*rows, *self.tags("zones")]))

    def with_about(self, **about: str) -> "Draft":
        return self._with("about", about)

    def with_market(self, market: Mapping[str, Any]) -> "Draft":
        return self._with("market", market)

    def with_base_case(self, today: Ref | None) -> "Draft":
        return self._with("study", {"today": today and list(today)})

    def _with(self, section: str, values: Mapping[str, Any]) -> "Draft":
        return Draft(self.tables, {**self.settings, section: {**self.settings[section], **values}})

    def sharing(self, other: "Draft") -> "Draft":
        """With the other's tables where they are the same, so that `is` tells what differs."""
        tables = {
            name: other.tables[name] if same_rows(rows, other.tables[name]) else rows
            for name, rows in self.tables.items()
        }
        return Draft(tables, self.settings)

    def has_inputs_of(self, other: "Draft") -> bool:
        """Whether they differ only in what the model never reads, such as their names."""
        return (
            self.currency == other.currency
            and all(self.settings[name] == other.settings[name] for name in schema.SETTINGS)
            and all(
                rows is other.tables[name] or self.part(name) == other.part(name)
                for name, rows in self.tables.items()
            )
        )

    def changes_to(self, other: "Draft") -> list[Change]:
        """What turns this draft into the other, with rows matched by their ids."""
        changes = []
        for section, values in self.settings.items():
            changes += cell_changes(section, None, values, other.settings[section])
        for table, rows in self.tables.items():
            others = other.tables[table]
            for row in () if rows is others else {**rows, **others}:
                if row not in rows or row not in others:
                    changes.append(Change(table, row, None, rows.get(row), others.get(row)))
                elif rows[row] != others[row]:
                    changes += cell_changes(table, row, rows[row], others[row])
        return changes

    def changed(self, changes: Iterable[Change]) -> "Draft":
        """Untouched tables are shared with this draft, so `is` tells what changed.

        A change to a row that is not there is passed over.
        """
        parts: dict[str, dict[str, Any]] = {}
        grown = set()
        for table, row, column, _, new in changes:
            if table not in parts:
                parts[table] = dict(self.tables[table] if row else self.settings[table])
            part = parts[table]
            if row is None:
                part[str(column)] = new
            elif row not in part and (column is not None or new is None):
                continue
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


def same_rows(rows: Mapping[str, Row], others: Mapping[str, Row]) -> bool:
    """To Python, 1 equals true. Their JSON tells them apart."""
    return rows is others or (rows == others and orjson.dumps(rows) == orjson.dumps(others))


def rule_of(market: Mapping[str, Any]) -> str:
    """The inverse of `rule_edits`."""
    chosen = ("fares" if market["fares"] else "fleets") if market["choose"] else "held"
    return f"{chosen}.{market['regime']}"


def rule_edits(rule: Any) -> list[list[Any]]:
    """The edits for a rule for fleets, as an address writes it: "held.nash", "fares.cartel"."""
    chosen, _, regime = str(rule).partition(".")
    if chosen not in ("held", "fleets", "fares") or regime not in REGIMES:
        return []
    market = {"choose": chosen != "held", "fares": chosen == "fares", "regime": regime}
    return [["market", None, name, value] for name, value in market.items()]


def cell_changes(
    table: str, row: str | None, old: Mapping[str, Any], new: Mapping[str, Any]
) -> list[Change]:
    return [
        Change(table, row, column, old.get(column), new.get(column))
        for column in {**old, **new}
        if old.get(column) != new.get(column)
    ]


def field_of(table: str, column: Any) -> Field | None:
    if not isinstance(column, str):
        return None
    if table in schema.TABLES:
        return schema.TABLES[table].field(column)
    return SECTIONS.get(table, {}).get(column)


def fresh_row_id() -> int:
    """An id above all earlier ones, and still exact in a browser's numbers."""
    return time.time_ns() // 1000


def numbered(rows: Iterable[Row], first: int) -> dict[str, Row]:
    return {
        str(number): {name: plain(value) for name, value in row.items() if value is not None}
        for number, row in enumerate(rows, first)
    }


def _fleets_follow_pay(tables: Mapping[str, Mapping[str, Row]]) -> bool:
    """Where drivers come and go with their pay, holding the fleets fixed would mislead."""
    return any(firm.get("fleet_rule") == "entry" for firm in tables["firms"].values())


def plain(value: Any) -> Any:
    """A cell that JSON and a browser can both hold exactly; anything else becomes its text."""
    kind = type(value)
    if (kind is float and math.isfinite(value)) or (kind is int and abs(value) < 2**53):
        return value
    if value is None or kind is bool:
        return value
    if kind is list and all(isinstance(item, str) for item in value):
        value = ",".join(value)
    return str(value).encode(errors="replace").decode()
