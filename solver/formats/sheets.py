"""Read CSV files and workbooks as sheets: numbered lines of cells, with no meaning yet."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from solver import limits
from solver.formats.files import checked_zip
from solver.formats.spreadsheets import unguarded
from solver.formats.text import decode
from solver.scenario.problems import InputError, refusal

Line = tuple[int, list[Any]]
SEPARATORS = ",;\t|"
# The header is looked for within this many lines.
TOP = 30


@dataclass
class Sheet:
    """`lines` starts afresh on each call, and leaves out lines with nothing in them."""

    name: str
    title: str
    lines: Callable[[], Iterator[Line]]
    separator: str = ""
    # Units that the file states outside its header, by "time", "length", "speed" or "money".
    units: dict[str, str] = field(default_factory=dict)

    def top(self, most: int = TOP) -> list[Line]:
        return list(itertools.islice(self.lines(), most))

    @classmethod
    def of(cls, name: str, title: str, lines: list[Line], **units: str) -> "Sheet":
        return cls(name, title, lambda: iter(lines), units=units)


def csv_sheet(name: str, data: bytes, notices: list[str]) -> Sheet:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal(name, "is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if max(data.count(b"\n"), data.count(b"\r")) > limits.limit("demand_rows") + TOP:
        filled = re.finditer(rb"[^\s,;\"\0][^\r\n]*", data)
        count = sum(1 for _ in itertools.islice(filled, limits.limit("demand_rows") + TOP + 1))
        limits.require("demand_rows", count - TOP, name)
    text = decode(data, name, notices)
    hint = re.match(r'"?sep=(.)"?[,;]*\r?\n', text, re.IGNORECASE)
    separator = hint[1] if hint and hint[1] in SEPARATORS else _separator(text)

    def lines() -> Iterator[Line]:
        reader = csv.reader(_physical_lines(name, text), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                if len(cells) > 1 or not (hint and reader.line_num == 1):
                    joined = "".join(cells)
                    if joined and not joined.isspace():
                        yield (
                            reader.line_num,
                            list(map(unguarded, cells)) if "'" in joined else cells,
                        )
        except csv.Error as error:
            raise refusal(
                name, f"line {reader.line_num}: {error}. Look for an unclosed quote."
            ) from None

    return Sheet(name, PurePath(name).stem, lines, separator)


def workbook_sheets(name: str, data: bytes) -> list[Sheet]:
    # Importing it takes a fifth of a second, and most runs read no workbook.
    import openpyxl

    with checked_zip(name, data) as archive:
        # The shared strings are loaded whole, at many times their size.
        shared = sum(
            m.file_size
            for m in archive.infolist()
            if "worksheets/" not in m.filename and "media/" not in m.filename
        )
        limits.require("unpacked_mb", 10 * shared / 1e6, name)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
    except Exception as error:
        raise _damaged(name, error) from None

    def lines_of(sheet: Any) -> Callable[[], Iterator[Line]]:
        # The size that a sheet declares is often wrong, and may be the whole grid.
        sheet.reset_dimensions()
        return lambda: _workbook_lines(name, sheet.iter_rows(values_only=True))

    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [
        Sheet(f"{name}, sheet {sheet.title}", sheet.title, lines_of(sheet)) for sheet in visible
    ]


def _workbook_lines(name: str, rows: Iterable[tuple[Any, ...]]) -> Iterator[Line]:
    cells_seen = 0
    try:
        for number, row in enumerate(rows, 1):
            cells_seen += len(row) + 4
            if number % 256 == 0:
                limits.require("demand_rows", cells_seen / 24, name)
            if row.count(None) < len(row) and any(
                cell is not None and str(cell).strip() for cell in row
            ):
                yield number, [_workbook_cell(cell) for cell in row]
    except InputError:
        raise
    except Exception as error:
        raise _damaged(name, error) from None


def _workbook_cell(cell: Any) -> Any:
    return cell if cell is None or isinstance(cell, str | int | float) else str(cell)


def _damaged(name: str, error: Exception) -> InputError:
    return refusal(
        name, f"is a damaged workbook ({type(error).__name__}). Open it and save it again."
    )


def _physical_lines(name: str, text: str) -> Iterator[str]:
    longest = 100 * limits.limit("zones") + 100_000
    for line in re.finditer(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text):
        if line.end() - line.start() > longest:
            raise refusal(name, f"has a line past the limit of {longest:,} characters.")
        yield line[0]


def _separator(text: str) -> str:
    """The separator that splits most of the first lines into one number of cells."""
    sample = [
        line[:50_000] for line in text[:400_000].splitlines() if line.strip(SEPARATORS + " ")
    ][: 2 * TOP]

    def score(separator: str) -> tuple[int, bool]:
        widths = [len(next(csv.reader([line], delimiter=separator), ())) for line in sample]
        agreeing = max((widths.count(width) for width in set(widths) if width > 1), default=0)
        # Decimal commas split lines evenly too, so on a tie a comma loses.
        return agreeing, separator != ","

    best = max(SEPARATORS, key=score)
    return best if score(best)[0] else ","
