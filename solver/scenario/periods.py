"""Periods of the day. Each is one steady hour, and an ordinary scenario of its own."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from solver.remembering import remembered
from solver.scenario import schema, tags

Tables = Mapping[str, pd.DataFrame]


def hours(start: float, end: float) -> float:
    """From one clock hour to another, over midnight if need be."""
    return end - start if end >= start else end + 24 - start


def overlap(first: tuple[float, float], second: tuple[float, float]) -> float:
    """The hours that two spans of the clock share."""
    (a, _), (b, _) = first, second
    ends = a + hours(*first), b + hours(*second)
    return sum(max(min(ends[0], ends[1] + day) - max(a, b + day), 0.0) for day in (-24, 0, 24))


def hours_a_year(periods: pd.DataFrame) -> dict[str, float]:
    """Each period's weight in the totals for a year."""
    rows = periods[["name", "start", "end", "days_a_year"]].itertuples(index=False)
    return {name: hours(start, end) * days for name, start, end, days in rows}


def split_column(column: str, periods: Collection[str]) -> tuple[str, str | None]:
    """`fleet@Evening` is `fleet` for Evening. A firm's own name may hold an @ too."""
    plain, _, period = column.rpartition(schema.IN_PERIOD)
    return (plain, period) if plain and period in periods else (column, None)


def plain_column(column: str) -> str:
    """Without any period, for a column whose own name holds no @."""
    return column.partition(schema.IN_PERIOD)[0]


def covered(charges: pd.DataFrame, periods: pd.DataFrame, name: str) -> pd.Series:
    """The share of this period in which each charge is due."""
    start, end = periods[periods["name"] == name][["start", "end"]].to_numpy()[0]
    shares = [
        0.0
        if own is not None and name not in tags.split(own)
        else 1.0
        if np.isnan(first + last + start + end) or start == end
        else overlap((start, end), (first, last)) / hours(start, end)
        for own, first, last in charges[["periods", "start", "end"]].itertuples(index=False)
    ]
    return pd.Series(shares, charges.index, float)


def in_period(tables: Tables, name: str) -> dict[str, pd.DataFrame]:
    """The tables as they are in one period. Rows keep their numbers."""
    periods = tables["periods"]
    own = {table: _columns_in(tables[table], periods, name) for table in schema.PER_PERIOD}
    own["charges"] = _charges_in(own["charges"], periods, name)
    own["demand"] = _demand_in(tables["demand"], name)
    return {**tables, **own, "periods": periods.iloc[:0]}


@remembered
def _columns_in(frame: pd.DataFrame, periods: pd.DataFrame, name: str) -> pd.DataFrame:
    names = set(periods["name"])
    parts = {column: split_column(column, names) for column in frame.columns}
    given = {
        plain: frame[column].fillna(frame.get(plain, np.nan))
        for column, (plain, period) in parts.items()
        if period == name
    }
    return frame[[c for c, (_, period) in parts.items() if not period]].assign(**given)


@remembered
def _charges_in(charges: pd.DataFrame, periods: pd.DataFrame, name: str) -> pd.DataFrame:
    share = covered(charges, periods, name)
    charges = charges.assign(paid_share=charges["paid_share"] * share, start=np.nan, end=np.nan)
    return _cleared(charges[share > 0], "periods")


@remembered
def _demand_in(demand: pd.DataFrame, name: str) -> pd.DataFrame:
    return _cleared(demand[demand["period"].isna() | (demand["period"] == name)], "period")


def _cleared(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return frame.assign(**{column: pd.Series([None] * len(frame), frame.index, object)})
