"""The validated, immutable scenario."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import pandas as pd

from solver.scenario import checks, reach, schema
from solver.scenario.cells import id_order, is_blank, read_text
from solver.scenario.problems import (
    LAYOUT,
    InputError,
    Problem,
    listed,
    quoted,
    refusal,
    suggestion,
)
from solver.scenario.tables import read_settings, read_table, rows_of, split_two_way

PARTS = ("format", "name", *schema.TABLES, *schema.SETTINGS)


class Scenario:
    """A network, its demand, the firms and a policy, all checked.

    Build one from a dictionary laid out as the scenario file is; a table may also be a DataFrame.
    Bad input raises `InputError`, which lists every problem. The `with_` methods return copies.
    """

    def __init__(self, document: Mapping[str, Any]) -> None:
        if not isinstance(document, Mapping):
            raise refusal("scenario", "must be one JSON object, with format, links and demand.")
        self._name = ""
        self._file_notices: tuple[str, ...] = ()
        self._tables: dict[str, pd.DataFrame] = {}
        self._settings: dict[str, dict[str, Any]] = {}
        self._read({**dict.fromkeys(PARTS), **document})

    @property
    def name(self) -> str:
        return self._name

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
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self._settings["parameters"])

    @property
    def policy(self) -> Mapping[str, Any]:
        return MappingProxyType(self._settings["policy"])

    @property
    def notices(self) -> tuple[str, ...]:
        """What reading this scenario assumed or left out."""
        demand = self._tables["demand"]
        read = demand["potential_trips"].sum()
        inside = demand["potential_trips"][demand["origin"] == demand["destination"]].sum()
        notices = list(self._file_notices)
        if inside:
            notices.append(
                f"Of {read:,.1f} potential trips read, {read - inside:,.1f} are kept and "
                f"{inside:,.1f} are left out because they start and end in the same zone."
            )
        if no_time := (demand["bus_time_h"].isna() & demand["bus_per_h"].notna()).sum():
            notices.append(f"Pairs with a bus frequency but no bus time have no bus: {no_time:,}.")
        links = self._tables["links"]
        zones = {*demand["origin"].unique(), *demand["destination"].unique()}
        if dead_ends := sorted(({*links["from"]} ^ {*links["to"]}) - zones, key=id_order):
            notices.append(
                f"No route can use the links at nodes {listed(dead_ends)}, which have no way in or "
                "no way out. Check them for a mistyped id."
            )
        return tuple(notices)

    def with_policy(self, **changes: Any) -> "Scenario":
        return self._changed(policy={**self.policy, **changes})

    def with_parameters(self, **changes: Any) -> "Scenario":
        return self._changed(parameters={**self.parameters, **changes})

    def with_firm(self, firm: str, /, **changes: Any) -> "Scenario":
        rows = rows_of(self._tables["firms"])
        names = [row["name"] for row in rows]
        if firm not in names:
            raise refusal("firms", f"there is no firm {quoted(firm)}. {suggestion(firm, names)}")
        rows[names.index(firm)].update(changes)
        return self._changed(firms=rows)

    def with_tables(self, **tables: pd.DataFrame | list[dict[str, Any]]) -> "Scenario":
        """Replace whole tables, as in `scenario.with_tables(links=frame)`."""
        for name in tables.keys() - schema.TABLES.keys():
            raise refusal(name, f"there is no such table. {suggestion(name, schema.TABLES)}")
        return self._changed(**tables)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as its JSON file holds it."""
        tables = {name: rows_of(frame) for name, frame in self._tables.items()}
        settings = {section: dict(values) for section, values in self._settings.items()}
        return {"format": schema.FORMAT, "name": self._name, **tables, **settings}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(self._tables[t]):,} {t}" for t in ("links", "demand", "firms"))
        return f"<Scenario {self._name!r}: {sizes}>"

    def _table(self, name: str) -> pd.DataFrame:
        return self._tables[name].reset_index(drop=True).copy()

    @cached_property
    def _digest(self) -> str:
        """Equal for equal content, whatever the name."""
        digest = hashlib.sha256(repr(self._settings).encode())
        for frame in self._tables.values():
            for name, column in frame.dropna(axis=1, how="all").items():
                values = column.to_numpy()
                digest.update(f"\n{name!r}{len(values)}".encode())
                digest.update(
                    repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
                )
        return digest.hexdigest()

    def _changed(self, **parts: Any) -> "Scenario":
        copy = object.__new__(Scenario)
        copy._name, copy._file_notices = self._name, self._file_notices
        copy._tables, copy._settings = dict(self._tables), dict(self._settings)
        copy._read(parts)
        return copy

    def _read(self, parts: Mapping[str, Any]) -> None:
        """Take in these parts, and run the checks that they can affect."""
        problems: list[Problem] = []
        had_firms = len(self._tables.get("firms", ())) > 0
        for part, given in parts.items():
            self._read_part(part, given, problems)
        tables, settings = self._tables, self._settings
        unread = {(problem.table, problem.row, problem.column) for problem in problems}
        found = [
            *checks.repeated_keys({name: tables[name] for name in parts if name in tables}),
            *checks.unknown_firms(tables),
            *checks.nest_order(settings),
            *checks.negative_costs(tables, settings),
            *checks.negative_cab_costs(tables, settings),
        ]
        if not had_firms or parts.keys() & {"links", "nodes", "demand", "zones"}:
            for check in (checks.loops, checks.unknown_nodes, checks.no_trips, checks.half_given):
                found.extend(check(tables))
            found.extend(reach.unreachable(tables))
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
        elif part == "name":
            try:
                self._name = "" if is_blank(given) else read_text(given)
            except ValueError as error:
                problems.append(Problem("scenario", str(error), column="name", kind=LAYOUT))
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
