"""The checks of groups and periods, and of the cells that name them."""

from collections.abc import Collection, Iterator

import pandas as pd

from solver.scenario import periods, schema, tags
from solver.scenario.periods import Tables
from solver.scenario.problems import Problem, listed, quoted, suggestion

DAYS_A_YEAR = 366
# These marks part names from each other, or from a column.
_RESERVED = {"groups": ",;", "periods": ",;@:"}


def faults(tables: Tables, new: Collection[str] = schema.TABLES) -> Iterator[Problem]:
    """Only the tables named in `new` have not been checked before."""
    for table, marks in _RESERVED.items():
        known = tables[table]["name"].dropna()
        for row, name in known.to_dict().items():
            if used := [mark for mark in marks if mark in name]:
                message = f"{quoted(name)} holds {used[0]!r}, which parts names. Rename it."
                yield Problem(table, message, int(str(row)), "name", name)
        if "demand" in new or table in new:
            yield from _unknown(tables["demand"], "demand", table[:-1], list(known))
        yield from _unknown(tables["charges"], "charges", table, list(known))
    yield from _unknown_columns(tables)
    yield from _barred_from_nothing(tables)
    yield from _clashing_hours(tables["periods"])


def _unknown(frame: pd.DataFrame, table: str, column: str, known: list[str]) -> Iterator[Problem]:
    """Each wrong name once, at its first row."""
    what, cells = column.removesuffix("s"), frame[column].dropna()
    for row, cell in cells.drop_duplicates().to_dict().items():
        for name in tags.split(cell) if table == "charges" else [cell]:
            if name not in known:
                message = f"there is no {what} {quoted(name)}. {_remedy(name, what, known)}"
                if (count := (cells == cell).sum()) > 1:
                    message += f" It stands in {count:,} rows."
                yield Problem(table, message, int(str(row)), column, cell)


def _remedy(name: str, what: str, known: list[str]) -> str:
    return suggestion(name, known) if known else f"Add it to the table {what}s, or clear this."


def _unknown_columns(tables: Tables) -> Iterator[Problem]:
    """Columns for one firm, or for one period."""
    firms, names = (list(tables[table]["name"].dropna()) for table in ("firms", "periods"))
    for table, frame in tables.items():
        for column in (name for name in frame.columns if ":" in name or schema.IN_PERIOD in name):
            plain, _ = periods.split_column(column, names)
            _, colon, firm = plain.partition(":")
            used = frame[column].dropna()
            if used.empty or (firm in firms if colon else plain != column):
                continue
            message = f"there is no firm {quoted(firm)}. {suggestion(firm, firms)}"
            if not colon or firm.rpartition(schema.IN_PERIOD)[0] in firms:
                name = column.rpartition(schema.IN_PERIOD)[2]
                message = f"there is no period {quoted(name)}. {_remedy(name, 'period', names)}"
            yield Problem(table, message, int(used.index[0]), column)


def _barred_from_nothing(tables: Tables) -> Iterator[Problem]:
    barred = tables["groups"]["barred_from"].dropna()
    known = tags.used(tables["links"]["tags"]) if len(barred) else []
    for row, tag in barred[~barred.isin(known)].to_dict().items():
        remedy = suggestion(tag, known) if known else "Put it in the links' tags, or clear this."
        message = f"no link has the tag {quoted(tag)}. {remedy}"
        yield Problem("groups", message, int(str(row)), "barred_from", tag)


def _clashing_hours(table: pd.DataFrame) -> Iterator[Problem]:
    """Periods may share clock hours only on different days, as weekdays and weekends do."""
    if table.empty:
        return
    rows = list(table[["name", "start", "end", "days_a_year"]].dropna().itertuples(name=None))
    for place, (row, name, start, end, days) in enumerate(rows):
        if not periods.hours(start, end):
            message = f"is {end:g}, so the period has no hours. For a whole day, write 0 to 24."
            yield Problem("periods", message, row, "end", end)
        # Where the most periods overlap, one of them begins.
        for hour in (own[2] for own in rows[: place + 1]):
            then = [
                own for own in rows[: place + 1] if (hour - own[2]) % 24 < periods.hours(*own[2:4])
            ]
            if then and then[-1][0] == row and sum(own[4] for own in then) > DAYS_A_YEAR:
                message = (
                    f"{quoted(name)} overlaps {listed([own[1] for own in then[:-1]])} from "
                    f"{hour:g} o'clock, which would count those hours twice. Change its hours, or "
                    f"its {days:g} days a year if they fall on different days."
                )
                yield Problem("periods", message, row, "start", start)
                break
