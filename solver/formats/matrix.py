"""Demand as a square matrix: origins down the side, destinations across the top."""

import re
from collections.abc import Iterator
from typing import Any

from solver import limits
from solver.formats.headers import squeezed
from solver.formats.sheets import Line, Sheet
from solver.scenario.cells import is_blank, readings
from solver.scenario.problems import quoted, refusal

TOTALS = {"total", "totals", "sum", "grandtotal"}
HEADER = ["origin", "destination", "potential_trips"]


def header_line(top: list[Line]) -> int | None:
    """The place of a line whose cells are also the labels of the lines below it."""
    for place, (_, line) in enumerate(top[:-1]):
        across = {_label(cell) for cell in line[1:]} - {"", *TOTALS}
        down = [_label(row[0]) for _, row in top[place + 1 :] if _label(row[0]) not in TOTALS]
        corner = _label(line[0])
        labelled = len(across) >= 2 and len(across) == sum(
            _label(c) not in ("", *TOTALS) for c in line[1:]
        )
        if (
            labelled
            and down
            and len(set(down)) == len(down)
            and set(down) <= across
            and corner not in across
        ):
            return place
    return None


def as_rows(sheet: Sheet, notices: list[str]) -> Sheet | None:
    """The sheet's matrix as a table of pairs, or None if it holds no matrix."""
    top = sheet.top()
    place = header_line(top)
    if place is None:
        # Origins and destinations may be different zones; a blank or telling corner still shows it.
        corners = (
            k for k, (_, line) in enumerate(top[:-1]) if len(line) > 1 and _is_corner(line[0])
        )
        place = next(corners, None)
    if place is not None:
        start, header = top[place]
        if re.match(r"(dest|to\b|d\b).*(orig|from|\bo\b)", str(header[0]).strip().lower()[:60]):
            raise refusal(
                sheet.name,
                f"its corner {quoted(header[0])} suggests that rows are "
                "destinations. Put origins down the side.",
            )
        notices.append(
            f"{sheet.name} is a matrix: rows were read as origins, and columns as destinations."
        )
        lines = ((number, row[0], row[1:]) for number, row in sheet.lines() if number > start)
        return _pairs(sheet, header[1:], lines, notices)
    size = len(top[0][1])
    if (
        size > 1
        and all(_is_number(cell) for _, line in top for cell in line)
        and size == sum(1 for _ in sheet.lines())
    ):
        notices.append(
            f"{sheet.name} is a matrix with no labels: its zones are "
            f"1 to {size}, and rows are origins."
        )
        unlabelled = (
            (number, origin, row) for origin, (number, row) in enumerate(sheet.lines(), 1)
        )
        return _pairs(sheet, list(range(1, size + 1)), unlabelled, notices)
    return None


def _pairs(
    sheet: Sheet,
    destinations: list[Any],
    lines: Iterator[tuple[int, Any, list[Any]]],
    notices: list[str],
) -> Sheet:
    totals = [_label(zone) in TOTALS for zone in destinations]
    limits.require(
        "zones", sum(not is_blank(zone) for zone in destinations) - sum(totals), sheet.name
    )
    rows: list[Line] = [(0, list(HEADER))]
    for count, (number, origin, trips) in enumerate(lines):
        limits.require("zones", count, sheet.name)
        if not all(map(is_blank, trips[len(destinations) :])):
            raise refusal(sheet.name, f"line {number} has more cells than the header has zones.")
        if _label(origin) in TOTALS:
            totals.append(True)
            continue
        for zone, cell, is_total in zip(destinations, trips, totals, strict=False):
            if not (is_total or cell in (0, "0", "0.0", "0,0", "0.00", "-") or is_blank(cell)):
                rows.append((number, [origin, zone, cell]))
        limits.require_rows("demand", len(rows) - 1)
    if any(totals):
        notices.append(f"{sheet.name}: the totals beside the matrix were left out.")
    return Sheet(sheet.name, sheet.title, lambda: iter(rows), sheet.separator)


def _label(cell: Any) -> str:
    text = "" if cell is None else str(cell).strip().removesuffix(".0")
    return squeezed(text) if squeezed(text) in TOTALS else text


def _is_corner(cell: Any) -> bool:
    return (
        is_blank(cell)
        or bool(re.search(r"[\\/]", str(cell)))
        or squeezed(cell) in ("origin", "od", "zone", "from")
    )


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(readings(cell)))
