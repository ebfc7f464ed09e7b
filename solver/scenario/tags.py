"""Tags: names on links and zones, written in one cell with commas, that charges refer to."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from solver.arrays import Flags


def split(cell: object) -> list[str]:
    names = cell.split(",") if isinstance(cell, str) else ()
    return list(dict.fromkeys(filter(None, (name.strip() for name in names))))


def joined(names: Iterable[str]) -> str | None:
    return ",".join(dict.fromkeys(names)) or None


def used(cells: pd.Series) -> list[str]:
    return list(dict.fromkeys(name for cell in cells.dropna().unique() for name in split(cell)))


def tagged(cells: pd.Series, tag: object) -> Flags:
    """Which rows have the tag. A blank tag stands for everywhere."""
    if not isinstance(tag, str):
        return np.ones(len(cells), bool)
    return cells.isin([cell for cell in cells.dropna().unique() if tag in split(cell)]).to_numpy()
