"""Read files into a scenario's document, with an account of what was read and assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from solver.formats import about, headers, network, omx, units
from solver.formats.columns import Columns, read_columns
from solver.formats.sources import Choices, Sources, sort_files
from solver.formats.units import Units
from solver.scenario import schema
from solver.scenario.problems import (
    LAYOUT,
    InputError,
    Problem,
    listed,
    quoted,
    refusal,
    suggestion,
)
from solver.scenario.scenario import Scenario


@dataclass(frozen=True)
class Question:
    """Something that only the user can settle. `options` names the fields of `Choices` that do."""

    where: str
    text: str
    options: tuple[str, ...]
    answers: tuple[str, ...]

    def as_problem(self) -> Problem:
        flags = " and ".join(f"--{option.replace('_', '-')}" for option in self.options)
        lines = [
            f"{self.text} Say which with {flags}:",
            *(f"  {answer}" for answer in self.answers),
        ]
        return Problem(self.where, "\n".join(lines), kind=LAYOUT)


@dataclass
class Import:
    """What some files hold. It may be a few tables only, or a network that cannot be solved yet."""

    document: dict[str, Any] = field(default_factory=lambda: {"format": schema.FORMAT})
    notices: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    tables: dict[str, Columns] = field(default_factory=dict)
    units: Units | None = None

    @cached_property
    def checked(self) -> Scenario | tuple[Problem, ...]:
        try:
            scenario = Scenario(self.document)
        except InputError as error:
            return tuple(map(self._located, error.problems))
        scenario._file_notices = tuple(self.notices)
        return scenario

    @property
    def problems(self) -> tuple[Problem, ...]:
        return () if isinstance(self.checked, Scenario) else self.checked

    def require_readable(self) -> None:
        """Refuse what cannot even be kept to be mended later."""
        if self.questions:
            raise InputError(question.as_problem() for question in self.questions)
        if any(problem.kind == LAYOUT for problem in self.problems):
            raise InputError(self.problems)

    def scenario(self) -> Scenario:
        self.require_readable()
        if not isinstance(self.checked, Scenario):
            raise InputError(self.problems)
        return self.checked

    def over(self, base: "Import") -> "Import":
        """The base, with this one's parts in place of its own."""
        return Import(
            {
                **base.document,
                **{
                    part: value
                    for part, value in self.document.items()
                    if part not in ("name", "format")
                },
            },
            base.notices + self.notices,
            base.questions + self.questions,
            {name: table for name, table in base.tables.items() if name not in self.document}
            | self.tables,
            self.units or base.units,
        )

    def _located(self, problem: Problem) -> Problem:
        table = self.tables.get(problem.table)
        if table is None or problem.row is None or problem.row > len(table.lines):
            return problem
        return replace(problem, source=f"{table.sheet.name}, line {table.lines[problem.row - 1]}")


def read_files(files: Mapping[str, bytes], choices: Choices, table: str | None = None) -> Import:
    _require_known(choices)
    try:
        sources = sort_files(files, choices, table)
    except omx.WhichOne as ask:
        text = (
            f"holds {len(ask.names)} {'matrices' if ask.option == 'matrix' else 'zone look-ups'}."
        )
        where = next((name for name in files if name.lower().endswith(".omx")), "The OMX file")
        return Import(questions=[Question(where, text, (ask.option,), tuple(ask.names))])
    found = Import(notices=sources.notices)
    if sources.document is not None:
        found.document = _own_document(sources.document, choices, table)
    trusted = _read_settings(sources, found, choices)
    for name in schema.TABLES:
        if name in sources.sheets:
            found.tables[name] = read_columns(
                sources.sheets[name], name, choices.columns.get(name, {}), choices.decimal_mark
            )
    _finish_tables(found, choices, trusted)
    for name, columns in found.tables.items():
        found.notices += columns.notices
        rows = zip(*columns.values.values(), strict=True)
        found.document[name] = [
            {k: v for k, v in zip(columns.values, row, strict=True) if v is not None}
            for row in rows
        ]
    _mark_centroids(found.document, sources.first_through)
    return found


def trip_account(document: Mapping[str, Any]) -> str:
    rows = [row for row in document.get("demand") or () if isinstance(row, dict)]
    counted = [
        row
        for row in rows
        if isinstance(row.get("potential_trips"), int | float)
        and abs(row["potential_trips"]) < 1e15
    ]
    read = sum(row["potential_trips"] for row in counted)
    inside = sum(
        row["potential_trips"] for row in counted if row.get("origin") == row.get("destination")
    )
    account = f"Trips: {read:,.1f} read, {read - inside:,.1f} kept, {inside:,.1f} left out"
    account += " because they start and end in one zone." if inside else "."
    return account + (
        f" {len(rows) - len(counted):,} rows have no number of trips."
        if len(counted) < len(rows)
        else ""
    )


def _require_known(choices: Choices) -> None:
    allowed = {f"{kind}_unit": list(headers.UNITS[kind]) for kind in ("time", "length", "speed")}
    for option, values in {**allowed, "decimal_mark": [".", ","]}.items():
        if (value := getattr(choices, option)) is not None and value not in values:
            raise refusal(
                option, f"{quoted(value)} is not a choice. Use one of: {' '.join(values)}"
            )
    for table in choices.columns.keys() - schema.TABLES.keys():
        raise refusal(
            "columns", f"there is no table {quoted(table)}. {suggestion(table, schema.TABLES)}"
        )


def _own_document(document: dict[str, Any], choices: Choices, table: str | None) -> dict[str, Any]:
    """A scenario file is in hours and km by definition, unless the user says that it is not."""
    if table:
        document = {"format": document.get("format"), table: document.get(table)}
    for column, kind, unit in (
        ("free_flow_h", "time", choices.time_unit),
        ("length_km", "length", choices.length_unit),
    ):
        for row in document["links"] if unit and isinstance(document.get("links"), list) else ():
            for name in (column, f"reverse_{column}") if isinstance(row, dict) else ():
                if type(row.get(name)) in (int, float):
                    row[name] *= headers.UNITS[kind][unit or ""]
    return document


def _read_settings(sources: Sources, found: Import, choices: Choices) -> bool:
    """Returns whether the file vouches for its units."""
    for section in schema.SETTINGS.keys() & sources.sheets.keys():
        sheet = sources.sheets[section]
        found.document[section] = about.read_section(sheet, section, choices.decimal_mark)
    if sources.name:
        found.document["name"] = sources.name.strip()
    if "about" not in sources.sheets:
        return False
    fields, trusted = about.read_about(sources.sheets["about"])
    found.document |= fields
    return trusted


def _finish_tables(found: Import, choices: Choices, trusted: bool) -> None:
    links, nodes, demand = (found.tables.get(name) for name in ("links", "nodes", "demand"))
    for name, table in found.tables.items():
        key = (
            ("from", "to")
            if name == "links"
            else (*schema.TABLES[name].key, *["potential_trips"] * (name == "demand"))
        )
        if table.lines and (missing := [column for column in key if column not in table.values]):
            text = f"has no column that looks like {listed(missing)}."
            found.questions.append(
                Question(
                    table.sheet.name,
                    text,
                    ("column",),
                    (f"{name}.{missing[0]}=NAME, with NAME one of {listed(table.header, 30)}",),
                )
            )
    if links and links.lines:
        given = {
            "time": choices.time_unit,
            "length": choices.length_unit,
            "speed": choices.speed_unit,
        }
        found.units = settled = units.settle(links, given, trusted)
        if settled.question:
            answers = [
                f"{reading}{'  (plausible)' * reading.plausible}" for reading in settled.readings
            ]
            found.questions.append(
                Question(
                    links.sheet.name,
                    settled.question,
                    tuple(f"{kind}_unit" for kind in settled.used),
                    tuple(answers),
                )
            )
        network.finish_links(links)
    if demand:
        timed = any(time is not None for time in demand.values.get("bus_time_h", ()))
        if timed and not (unit := units.stated_unit(demand, "bus_time_h") or choices.time_unit):
            found.questions.append(
                Question(
                    demand.sheet.name,
                    "does not state the unit of its bus times.",
                    ("time_unit",),
                    tuple(headers.UNITS["time"]),
                )
            )
        elif timed:
            units.convert(demand, {"time": unit})
    if nodes:
        if demand:
            network.place_zones(demand, nodes)
        network.finish_nodes(nodes)


def _mark_centroids(document: dict[str, Any], first_through: int) -> None:
    if first_through > 1:
        nodes = {row.get("id"): row for row in document.get("nodes", ())}
        for end in (link.get(end) for link in document.get("links", ()) for end in ("from", "to")):
            if isinstance(end, int) and end < first_through:
                nodes.setdefault(end, {"id": end})["through"] = False
        document["nodes"] = list(nodes.values())
