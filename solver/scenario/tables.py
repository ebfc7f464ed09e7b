"""Turn raw rows into typed tables, noting each cell that cannot be read."""

from collections.abc import Mapping
from itertools import chain
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from solver.scenario import limits, schema, shapes
from solver.scenario.cells import is_blank, read_cell, shown_decimal_mark
from solver.scenario.problems import LAYOUT, Problem, quoted, suggestion
from solver.scenario.schema import Field, Table

Row = dict[str, Any]
_SIMPLE = {str, int, float, bool, NoneType}


def read_table(table: Table, rows: Any, problems: list[Problem]) -> pd.DataFrame:
    """A frame with every column of the table, indexed by row number. Bad cells are left empty."""
    numbers, given = _columns_of(table, rows, problems)
    present = list(given)
    if other := _mistaken_for(table, present):
        message = f"this looks like a {other} table: it has {', '.join(map(str, present[:8]))}."
        problems.append(Problem(table.name, f"{message} Give it as {other} instead.", kind=LAYOUT))
        given, numbers, present = {}, [], []
    fields = list(table.fields)
    for name in present:
        field = table.field(name) if isinstance(name, str) else None
        if field is None:
            first = numbers[int(pd.notna(given[name]).argmax())]
            message = f"there is no such column. {suggestion(name, table.names)}"
            problems.append(Problem(table.name, message, first, str(name)[:60], kind=LAYOUT))
        elif field not in fields:
            fields.append(field)
    columns = {}
    for field in fields:
        if field.name in present or field.required:
            cells = given.get(field.name, np.full(len(numbers), None))
            columns[field.name] = _read_column(table, field, cells, numbers, problems)
        else:
            columns[field.name] = np.full(len(numbers), field.default, _dtype(field))
    index = pd.Index(np.array(numbers, np.int64))
    # Left to itself, pandas would turn a column of objects that are all text into strings.
    typed = {
        name: pd.Series(column, index, object) if column.dtype == object else column
        for name, column in columns.items()
    }
    return pd.DataFrame(typed, index)


def read_settings(section: str, given: Any, problems: list[Problem]) -> dict[str, Any]:
    """A whole section of settings, with defaults for what is not given."""
    fields = schema.SETTINGS.get(section, schema.MARKET)
    values = {name: field.default for name, field in fields.items()}
    if given is not None and not isinstance(given, Mapping):
        problems.append(Problem(section, 'must be an object such as {"name": value}.', kind=LAYOUT))
        return values
    for name, value in (given or {}).items():
        try:
            if name not in fields:
                raise ValueError(f"there is no such field. {suggestion(name, fields)}")
            values[name] = read_cell(fields[name], value)
        except ValueError as error:
            problems.append(
                Problem(
                    section,
                    str(error),
                    None,
                    str(name)[:60],
                    value,
                    "value" if name in fields else LAYOUT,
                )
            )
            if name in fields:
                values[name] = np.nan
    return values


def split_two_way(links: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """Give each two-way row its opposite link, right after it."""
    two_way = links["two_way"].to_numpy(bool)
    limits.require_rows("links", len(links) + int(two_way.sum()))
    reverse = [name for name in links.columns if name.startswith("reverse_")]
    for name in reverse:
        for row in links.index[~two_way & pd.notna(links[name].to_numpy())]:
            message = "is set on a one-way link. Set two_way to true, or clear this cell."
            problems.append(Problem("links", message, int(row), name, links[name][row]))
    if two_way.any():
        links = pd.concat([links, _opposites(links[two_way])]).sort_index(kind="stable")
    return links.drop(columns=["two_way", *reverse])


def _opposites(links: pd.DataFrame) -> pd.DataFrame:
    back = links.assign(**{"from": links["to"], "to": links["from"]})
    back["id"] = pd.Series([None if i is None else f"{i}r" for i in back["id"]], back.index, object)
    back["geometry"] = shapes.turned_round(back["geometry"])
    for name, field in schema.REVERSE.items():
        for column in back.columns[back.columns.str.startswith(field.name + schema.IN_PERIOD)]:
            # An opposite link with a value of its own does not take this one's for a period.
            back[column] = back[column].where(back[name].isna())
        for column in back.columns[back.columns.str.startswith(name)]:
            own = column.removeprefix("reverse_")
            back[own] = back[column].fillna(back.get(own, np.nan))
    return back


def rows_of(frame: pd.DataFrame) -> list[Row]:
    """A frame as plain rows, without its empty cells."""
    cells = frame.to_numpy(object, copy=True)
    blank = pd.isna(cells)
    used = np.flatnonzero(~blank.all(axis=0))
    cells[blank] = None
    names, rows = list(frame.columns[used]), cells[:, used].tolist()
    return [{k: v for k, v in zip(names, row, strict=True) if v is not None} for row in rows]


def without_idle_additions(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Leave out the columns beyond the paper's model that hold nothing but their default."""
    idle = [
        field.name
        for field in table.fields
        if field.group and (frame[field.name].isna() | (frame[field.name] == field.default)).all()
    ]
    return frame.drop(columns=idle)


def _columns_of(
    table: Table, rows: Any, problems: list[Problem]
) -> tuple[list[int], dict[Any, np.ndarray]]:
    """The rows' numbers, and each column's cells. In a frame's column of floats, NaN is a blank."""
    if isinstance(rows, pd.DataFrame) and _has_no_blank_row(table, rows):
        limits.require_rows(table.name, len(rows))
        given = {
            name: own.to_numpy()
            if own.dtype == float
            else own.astype(object).where(own.notna(), None).to_numpy()
            for name, own in rows.items()
            if own.notna().any()
        }
        return list(range(1, len(rows) + 1)), given
    numbered = _numbered_rows(
        table, rows_of(rows) if isinstance(rows, pd.DataFrame) else rows, problems
    )
    records = list(numbered.values())
    names = dict.fromkeys(chain.from_iterable(records))
    return list(numbered), {
        name: np.fromiter((row.get(name) for row in records), object, len(records))
        for name in names
    }


def _has_no_blank_row(table: Table, frame: pd.DataFrame) -> bool:
    key = table.key[0]
    return bool(
        len(frame) > 0
        and frame.columns.is_unique
        and key in frame
        and frame[key].notna().all()
        and not any(map(is_blank, frame[key].tolist()))
    )


def _numbered_rows(table: Table, rows: Any, problems: list[Problem]) -> dict[int, Row]:
    if rows is not None and not isinstance(rows, list | tuple):
        problems.append(
            Problem(table.name, 'must be a list of rows: [{"column": value}, ...].', kind=LAYOUT)
        )
        return {}
    limits.require_rows(table.name, len(rows or ()))
    numbered = {}
    for number, row in enumerate(rows or (), 1):
        if not isinstance(row, dict):
            message = f'{quoted(row)} is not a row. Write it as {{"column": value}}.'
            problems.append(Problem(table.name, message, number, kind=LAYOUT))
        elif not all(map(is_blank, row.values())):
            numbered[number] = row
    if table.required and not numbered:
        needed = ", ".join(field.name for field in table.fields if field.required)
        problems.append(Problem(table.name, f"has no rows. Add at least one, with {needed}."))
    return numbered


def _mistaken_for(table: Table, present: list[str]) -> str | None:
    """The other table that these columns belong to, if they do not suit this one."""

    def suits(candidate: Table) -> bool:
        return all(field.name in present for field in candidate.fields if field.required)

    others = (schema.LINKS, schema.DEMAND, schema.FIRMS, schema.CHARGES)
    return None if suits(table) else next((other.name for other in others if suits(other)), None)


def _dtype(field: Field) -> type:
    return {"number": float, "flag": bool}.get(field.kind, object)


def _read_column(
    table: Table, field: Field, cells: np.ndarray, numbers: list[int], problems: list[Problem]
) -> np.ndarray:
    if field.kind == "number" and (plain := _plain_numbers(field, cells)) is not None:
        return plain
    given = (
        [None if cell != cell else cell for cell in cells.tolist()]
        if cells.dtype == float
        else cells.tolist()
    )
    texts = [cell for cell in given if isinstance(cell, str)] if field.kind == "number" else []
    mark, values = shown_decimal_mark(texts), []
    # Ids and names repeat, so each is read once. The type tells 1 from True.
    known: dict[tuple[type, Any], Any] = {}
    for number, cell in zip(numbers, given, strict=True):
        key = type(cell), cell if type(cell) in _SIMPLE else number
        try:
            values.append(
                known[key] if key in known else known.setdefault(key, read_cell(field, cell, mark))
            )
        except ValueError as error:
            problems.append(Problem(table.name, str(error), number, field.name, cell))
            values.append(None)
    return np.array(values, _dtype(field))


def _plain_numbers(field: Field, cells: np.ndarray) -> np.ndarray | None:
    """The column, if every cell is a number within bounds or an allowed blank."""
    if cells.dtype == float:
        values, blank = cells.copy(), np.isnan(cells)
    elif set(map(type, cells)) <= {int, float, NoneType}:
        try:
            values, blank = cells.astype(float), np.equal(cells, np.array(None))
        except OverflowError:
            return None
    else:
        return None
    low = values >= field.least if field.above is None else values > field.above
    if not np.where(blank, not field.required, low & (values <= field.most)).all():
        return None
    return values if field.default is None else np.where(blank, field.default, values)
