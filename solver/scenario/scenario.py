"""The validated, immutable scenario."""

import hashlib
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import pandas as pd

from solver.remembering import remembered
from solver.scenario import periods, schema, shapes
from solver.scenario.cells import is_blank, read_text
from solver.scenario.checks import charges, names, notices, reach
from solver.scenario.checks import rows as checks
from solver.scenario.currency import DEFAULT as DEFAULT_CURRENCY
from solver.scenario.currency import read_currency
from solver.scenario.problems import (
    LAYOUT,
    InputError,
    Problem,
    quoted,
    refusal,
    suggestion,
)
from solver.scenario.tables import (
    read_settings,
    read_table,
    rows_of,
    split_two_way,
    without_idle_additions,
)

# What a file may carry beside the model.
REMARKS = ("notes", "market", "source_crs")
PARTS = ("format", "name", "currency", *schema.TABLES, *schema.SETTINGS, *REMARKS)
LONGEST_NOTES = 20_000


class Scenario:
    """A network, its demand, the firms and a policy, all checked.

    Build one from a dictionary laid out as the scenario file is; a table may also be a DataFrame.
    Bad input raises `InputError`, which lists every problem. The `with_` methods return copies.
    """

    def __init__(self, document: Mapping[str, Any]) -> None:
        if not isinstance(document, Mapping):
            raise refusal("scenario", "must be one JSON object, with format, links and demand.")
        self._name, self._currency = "", DEFAULT_CURRENCY
        self._remarks: dict[str, Any] = {}
        self._file_notices: tuple[str, ...] = ()
        self._tables: dict[str, pd.DataFrame] = {}
        self._settings: dict[str, dict[str, Any]] = {}
        self._read({**dict.fromkeys(PARTS), **document})

    @property
    def name(self) -> str:
        return self._name

    @property
    def currency(self) -> str:
        """The ISO 4217 code of all its amounts."""
        return self._currency

    @property
    def notes(self) -> str:
        """Anything that a colleague should know."""
        return str(self._remarks.get("notes", ""))

    @property
    def links(self) -> pd.DataFrame:
        return self._table("links")

    @property
    def nodes(self) -> pd.DataFrame:
        return self._table("nodes")

    @property
    def demand(self) -> pd.DataFrame:
        return self._table("demand")

    @property
    def zones(self) -> pd.DataFrame:
        return self._table("zones")

    @property
    def firms(self) -> pd.DataFrame:
        return self._table("firms")

    @property
    def charges(self) -> pd.DataFrame:
        return self._table("charges")

    @property
    def areas(self) -> pd.DataFrame:
        return self._table("areas")

    @property
    def groups(self) -> pd.DataFrame:
        return self._table("groups")

    @property
    def periods(self) -> pd.DataFrame:
        return self._table("periods")

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self._settings["parameters"])

    @property
    def policy(self) -> Mapping[str, Any]:
        return MappingProxyType(self._settings["policy"])

    @property
    def notices(self) -> tuple[str, ...]:
        """What reading this scenario assumed or left out."""
        return (*self._file_notices, *notices.of_tables(self._tables))

    def period(self, name: str) -> "Scenario":
        """One of its periods, as an ordinary scenario."""
        known = list(self._tables["periods"]["name"])
        if name not in known:
            remedy = suggestion(name, known) if known else "This scenario has no periods."
            raise refusal("period", f"there is no period {quoted(name)}. {remedy}")
        return self._period(name)

    @remembered
    def _period(self, name: str) -> "Scenario":
        copy = self._copy()
        copy._name = f"{self._name}, {name}" if self._name else name
        copy._tables = periods.in_period(self._tables, name)
        copy._file_notices += tuple(notices.of_hours(self._tables, [name]))
        return copy

    def with_policy(self, **changes: Any) -> "Scenario":
        return self._changed(policy={**self.policy, **changes})

    def with_parameters(self, **changes: Any) -> "Scenario":
        return self._changed(parameters={**self.parameters, **changes})

    def with_firm(self, firm: str, /, **changes: Any) -> "Scenario":
        rows = rows_of(self._tables["firms"])
        known = [row["name"] for row in rows]
        if firm not in known:
            raise refusal("firms", f"there is no firm {quoted(firm)}. {suggestion(firm, known)}")
        rows[known.index(firm)].update(changes)
        return self._changed(firms=rows)

    def with_charge(self, charge: str, /, **changes: Any) -> "Scenario":
        """Change the charge of this name, or add it, given its `rule`, `payer` and `amount`."""
        rows = {row["name"]: row for row in rows_of(self._tables["charges"])}
        if charge not in rows and "rule" not in changes:
            message = f"there is no charge {quoted(charge)}. {suggestion(charge, rows)}"
            raise refusal("charges", message)
        rows.setdefault(charge, {"name": charge}).update(changes)
        return self._changed(charges=list(rows.values()))

    def with_tables(self, **tables: pd.DataFrame | list[dict[str, Any]]) -> "Scenario":
        """Replace whole tables, as in `scenario.with_tables(links=frame)`."""
        for name in tables.keys() - schema.TABLES.keys():
            raise refusal(name, f"there is no such table. {suggestion(name, schema.TABLES)}")
        return self._changed(**tables)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as its JSON file holds it. Additions that it does not use are left out."""
        tables = {
            name: rows_of(without_idle_additions(schema.TABLES[name], frame))
            for name, frame in self._tables.items()
            if len(frame) or name not in schema.LATER_TABLES
        }
        money = {} if self._currency == DEFAULT_CURRENCY else {"currency": self._currency}
        settings = {section: dict(values) for section, values in self._settings.items()}
        for name in schema.LATER_PARAMETERS:
            if self.parameters[name] == schema.PARAMETERS[name].default:
                del settings["parameters"][name]
        return {
            "format": schema.FORMAT,
            "name": self._name,
            **money,
            **tables,
            **settings,
            **deepcopy(self._remarks),
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(self._tables[t]):,} {t}" for t in ("links", "demand", "firms"))
        return f"<Scenario {self._name!r}: {sizes}>"

    def _table(self, name: str) -> pd.DataFrame:
        """pandas copies the cells only if somebody writes to them."""
        return self._tables[name].reset_index(drop=True)

    @cached_property
    def _digest(self) -> str:
        """Equal for equal content, whatever the name."""
        digest = hashlib.sha256(repr((self._currency, self._settings)).encode())
        for frame in self._tables.values():
            digest.update(_digest_of(frame))
        return digest.hexdigest()

    def _changed(self, **parts: Any) -> "Scenario":
        copy = self._copy()
        copy._read(parts)
        return copy

    def _copy(self) -> "Scenario":
        copy = object.__new__(Scenario)
        copy._name, copy._file_notices = self._name, self._file_notices
        copy._currency, copy._remarks = self._currency, dict(self._remarks)
        copy._tables, copy._settings = dict(self._tables), dict(self._settings)
        return copy

    def _read(self, parts: Mapping[str, Any]) -> None:
        """Take in these parts, and run the checks that they can affect."""
        problems: list[Problem] = []
        had_firms = len(self._tables.get("firms", ())) > 0
        for part, given in parts.items():
            self._read_part(part, given, problems)
        tables, settings = self._tables, self._settings
        unread = {(problem.table, problem.row, problem.column) for problem in problems}
        new = {name: tables[name] for name in parts if name in tables}
        found = [
            *checks.repeated_keys(new),
            *shapes.unreadable(new),
            *(names.faults(tables, new.keys()) if new else ()),
            *checks.nest_order(tables, settings),
            *charges.faults(tables),
        ]
        moved = not had_firms or bool(new.keys() - {"firms", "charges", "areas"})
        for check in (checks.loops, checks.unknown_nodes, checks.half_given) if moved else ():
            found.extend(check(tables))
        found.extend(checks.unknown_zones(tables) if moved else ())
        found.extend(reach.unreachable(tables) if moved else ())
        seen, new_cabs = set(), bool(new.keys() - {"charges", "areas"})
        for name in list(tables["periods"]["name"].dropna()) or [None]:
            hour = tables if name is None else periods.in_period(tables, name)
            for problem in _faults_of_hour(
                hour, settings, new_cabs, moved and not tables["demand"].empty
            ):
                if (said := str(problem)) not in seen:
                    when = "" if name is None else f" It is so in the period {quoted(name)}."
                    found.append(replace(problem, message=problem.message + when))
                    seen.add(said)
        problems += [p for p in found if p.row is None or (p.table, p.row, p.column) not in unread]
        if problems:
            order = {part: place for place, part in enumerate(PARTS)}
            raise InputError(sorted(problems, key=lambda p: (order.get(p.table, 0), p.row or 0)))

    def _read_part(self, part: str, given: Any, problems: list[Problem]) -> None:
        if part in schema.TABLES:
            frame = read_table(schema.TABLES[part], given, problems)
            self._tables[part] = split_two_way(frame, problems) if part == "links" else frame
        elif part in schema.SETTINGS:
            self._settings[part] = read_settings(part, given, problems)
        elif part in REMARKS and is_blank(given):
            self._remarks.pop(part, None)
        elif part == "market":
            self._remarks[part] = read_settings(part, given, problems)
        elif part in ("name", "currency", *REMARKS):
            try:
                if part == "name":
                    self._name = "" if is_blank(given) else read_text(given)
                elif part in REMARKS:
                    self._remarks[part] = read_text(given, LONGEST_NOTES)
                else:
                    self._currency = read_currency(given)
            except ValueError as error:
                problems.append(Problem("scenario", str(error), column=part, kind=LAYOUT))
        elif part != "format":
            message = f"there is no such field. {suggestion(part, PARTS)}"
            problems.append(Problem("scenario", message, column=str(part)[:60], kind=LAYOUT))
        elif isinstance(given, bool) or given not in (schema.FORMAT, str(schema.FORMAT)):
            message = f'is missing. Add "format": {schema.FORMAT}.'
            if given is not None:
                message = (
                    f"is {quoted(given)}, but this release reads format {schema.FORMAT}. "
                    "Correct it, or upgrade Flagfall."
                )
            problems.append(Problem("scenario", message, column="format", value=given, kind=LAYOUT))


@remembered
def _digest_of(table: pd.DataFrame) -> bytes:
    digest = hashlib.sha256()
    for name, column in table.dropna(axis=1, how="all").items():
        values = column.to_numpy()
        digest.update(f"\n{name!r}{len(values)}".encode())
        digest.update(
            repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
        )
    return digest.digest()


def _faults_of_hour(
    tables: checks.Tables, settings: checks.Settings, new_cabs: bool, new_trips: bool
) -> Iterator[Problem]:
    """The checks that turn on one period's own numbers."""
    yield from charges.paid_to_search(tables, settings["parameters"]["driver_value_of_time"])
    yield from reach.nowhere_to_cruise(tables) if new_cabs else ()
    yield from checks.negative_costs(tables, settings)
    yield from checks.negative_cab_costs(tables, settings)
    yield from checks.no_trips(tables) if new_trips else ()
