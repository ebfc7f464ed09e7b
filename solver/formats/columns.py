"""Find which table a sheet holds, and read it into typed columns."""

import contextlib
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from solver import limits
from solver.formats import headers, matrix
from solver.formats.sheets import Line, Sheet
from solver.scenario import cells, schema
from solver.scenario.problems import listed, quoted, refusal

_TITLES = {
    "links": "link links net network edges roads",
    "nodes": "node nodes",
    "demand": "demand trips od odmatrix matrix",
    "zones": "zones",
    "firms": "firm firms",
    "charges": "charges",
    "areas": "areas",
    "parameters": "parameters params",
    "policy": "policy",
    "about": "about scenario",
    "config": "config",
}
_TEXT = {"allowed_uses", "node_type"}
_FLAGS = {"directed", "centroid"}


@dataclass
class Columns:
    """A table as one sheet gives it. A cell that could not be read stays as it was written."""

    table: str
    sheet: Sheet
    header: list[str]
    matched: dict[str, int]
    values: dict[str, list[Any]]
    lines: list[int]
    notices: list[str] = field(default_factory=list)

    def title_of(self, column: str) -> str:
        return self.header[self.matched[column]] if column in self.matched else ""

    def keep(self, places: list[int]) -> None:
        self.values = {name: [own[k] for k in places] for name, own in self.values.items()}
        self.lines = [self.lines[k] for k in places]


def table_by_title(sheet: Sheet) -> str | None:
    words = re.findall("[a-z]+", sheet.title.lower())
    return next(
        (t for word in words[::-1] for t, own in _TITLES.items() if word in own.split()), None
    )


def table_by_header(sheet: Sheet) -> str | None:
    top = sheet.top()
    for _, header in top:
        links, demand, nodes = (
            headers.match(table, header).keys() for table in ("links", "demand", "nodes")
        )
        if links >= {"from", "to"} and links & {"free_flow_h", "capacity_vph", "length_km"}:
            return "links"
        if demand >= {"origin", "destination", "potential_trips"}:
            return "demand"
        if headers.match("firms", header).keys() >= {"name", "flag_fall"}:
            return "firms"
        if nodes >= {"id", "x", "y"}:
            return "nodes"
    return "demand" if matrix.header_line(top) is not None else None


def read_columns(
    sheet: Sheet, table: str, chosen: Mapping[str, str], decimal_mark: str | None
) -> Columns:
    """`chosen` overrides the matching: a header's name for a column, or "" for none."""
    top = sheet.top()
    if not top:
        return Columns(table, sheet, [], {}, {}, [])
    found = [headers.match(table, header) for _, header in top]
    best = max(range(len(top)), key=lambda k: len(found[k]))
    notices: list[str] = []
    if (
        table == "demand"
        and not chosen
        and not found[best].keys() >= {"origin", "destination"}
        and (rows := matrix.as_rows(sheet, notices))
    ):
        sheet, top, best = rows, rows.top(), 0
        found = [headers.match(table, top[0][1])]
    start, header = (
        top[best][0],
        ["" if cell is None else str(cell).strip() for cell in top[best][1]],
    )
    if best + 1 < len(top) and _is_units_row(under := top[best + 1][1]):
        start = top[best + 1][0]
        header = [
            _with_unit(title, unit)
            for title, unit in itertools.zip_longest(header, under[: len(header)])
        ]
        found[best] = headers.match(table, header)
    matched = _with_choices(sheet, table, header, found[best], chosen)
    body = (line for line in sheet.lines() if line[0] > start)
    raw, lines = _collect(sheet, table, header, matched, body, notices)
    if unused := [
        name for place, name in enumerate(header) if name and place not in matched.values()
    ]:
        notices.append(f"{sheet.name}: columns not used: {listed(unused, 12)}.")
    return Columns(
        table,
        sheet,
        header,
        matched,
        _typed(sheet, table, raw, lines, decimal_mark),
        lines,
        notices,
    )


def _is_units_row(row: list[Any]) -> bool:
    """A line under the header with no number in it, and at least one unit."""
    texts = [str(cell) for cell in row if not cells.is_blank(cell)]
    return not re.search("[0-9]", "".join(texts)) and any(
        headers.unit_named(text, kind) for text in texts for kind in headers.UNITS
    )


def _with_unit(title: str, unit: Any) -> str:
    stated = any(headers.unit_named(unit, kind) for kind in headers.UNITS)
    return (
        f"{title} ({str(unit).strip(' ()[]')})"
        if stated and not headers.split_unit(title)[1]
        else title
    )


def _with_choices(
    sheet: Sheet, table: str, header: list[str], matched: dict[str, int], chosen: Mapping[str, str]
) -> dict[str, int]:
    for column, title in chosen.items():
        if column not in headers.known_names(table):
            raise refusal(table, f"has no column {quoted(column)} to match.")
        if title and title not in header:
            raise refusal(
                sheet.name, f"has no column {quoted(title)}. It has {listed(header, 20)}."
            )
        matched = {
            name: place
            for name, place in matched.items()
            if name != column and (not title or header[place] != title or name in chosen)
        }
        if title:
            matched[column] = header.index(title)
    names = [title.lower() for title in header]
    for place in matched.values():
        if names.count(names[place]) > 1:
            raise refusal(
                sheet.name, f"has two columns named {quoted(header[place])}. Remove or rename one."
            )
    return matched


def _collect(
    sheet: Sheet,
    table: str,
    header: list[str],
    matched: dict[str, int],
    body: Iterator[Line],
    notices: list[str],
) -> tuple[dict[str, list[Any]], list[int]]:
    raw: dict[str, list[Any]] = {name: [] for name in matched}
    lines: list[int] = []
    zones: set[Any] = set()
    width = len(header)
    while block := list(itertools.islice(body, 5000)):
        kept = []
        for number, row in block:
            if len(row) > width and sheet.separator and not all(map(cells.is_blank, row[width:])):
                message = f"line {number} has {len(row)} cells, but the header has {width}."
                raise refusal(
                    sheet.name, f"{message} Quote any cell that holds a {quoted(sheet.separator)}."
                )
            if len(row) < width:
                row = row + [None] * (width - len(row))
            first = row[0]
            if (
                isinstance(first, str)
                and not first.isdigit()
                and _is_aside(table, row, header, matched)
            ):
                notices.append(
                    f"{sheet.name}: line {number} ({quoted(first)}) is not data, and was left out."
                )
            else:
                kept.append(row)
                lines.append(number)
        for name, place in matched.items():
            raw[name] += [row[place] for row in kept]
        limits.require_rows(table, len(lines))
        if table == "demand":
            for end in matched.keys() & {"origin", "destination"}:
                zones.update(raw[end][-len(kept) :])
            if len(zones) > limits.limit("zones"):
                limits.require("zones", len(set(_ids(list(zones)))), sheet.name)
    return raw, lines


def _is_aside(table: str, row: list[Any], header: list[str], matched: dict[str, int]) -> bool:
    """A comment, a total, a footnote, or the header again."""
    first = row[0].strip()
    if [str(cell or "").strip() for cell in row[: len(header)]] == header:
        return True
    alone = all(map(cells.is_blank, row[1:])) and len(matched) > 2
    if table not in ("links", "demand"):
        return alone and first.startswith("#")
    is_total = headers.squeezed(first) in matrix.TOTALS
    return is_total or (alone and (" " in first or first.startswith("#")))


def _kind(table: str, column: str) -> str:
    known = schema.TABLES[table].field(column)
    return (
        known.kind
        if known
        else "text"
        if column in _TEXT
        else "flag"
        if column in _FLAGS
        else "id"
        if column == "zone_id"
        else "number"
    )


def _typed(
    sheet: Sheet, table: str, raw: dict[str, list[Any]], lines: list[int], decimal_mark: str | None
) -> dict[str, list[Any]]:
    texts = {
        name: [c for c in own if isinstance(c, str)]
        for name, own in raw.items()
        if _kind(table, name) == "number"
    }
    marks = {name: cells.shown_decimal_mark(own) for name, own in texts.items()}
    shown = set(marks.values()) - {None}
    usual = shown.pop() if len(shown) == 1 else None
    typed = {}
    for name, own in raw.items():
        if name in texts:
            mark = decimal_mark or marks[name] or usual
            if mark is None and sheet.separator == ";":
                _require_clear(sheet, own, lines)
            typed[name] = numbers(own, mark)
        elif _kind(table, name) == "id":
            typed[name] = _ids(own)
        else:
            kind = _kind(table, name)
            reader = schema.Field(name, "", "", kind="text" if kind == "choice" else kind)  # type: ignore[arg-type]
            typed[name] = [_or_as_written(reader, cell) for cell in own]
    return typed


def _require_clear(sheet: Sheet, column: list[Any], lines: list[int]) -> None:
    """Files with semicolons often come from places where 1.200 is twelve hundred."""
    for cell, line in zip(column, lines, strict=True):
        if cell and "." in cell and len(set((found := cells.readings(cell)).values())) > 1:
            message = f"line {line}: {quoted(cell)} could be {found['.']:g} or {found[',']:g}."
            raise refusal(sheet.name, f"{message} Say which is the decimal mark (--decimal-mark).")


def numbers(column: list[Any], decimal_mark: str | None) -> list[Any]:
    if decimal_mark != ",":
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            plain = list(map(float, column))
            if math.isfinite(sum(plain)) and not any(
                isinstance(c, bool) or (isinstance(c, str) and "_" in c) for c in column
            ):
                return plain
    read: list[Any] = []
    for cell in column:
        try:
            read.append(None if cells.is_blank(cell) else cells.read_number(cell, decimal_mark))
        except ValueError:
            read.append(str(cell).strip())
    return read


def _ids(column: list[Any]) -> list[Any]:
    reader = schema.Field("", "", "", kind="id")
    # True and 1 are one key to a dictionary, but only one of them is an id.
    read = {(type(cell), cell): None for cell in column}
    known = {key: _or_as_written(reader, key[1]) for key in read}
    return [known[type(cell), cell] for cell in column]


def _or_as_written(reader: schema.Field, cell: Any) -> Any:
    try:
        return cells.read_cell(reader, cell)
    except ValueError:
        return cell
