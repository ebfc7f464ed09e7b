"""Whether inputs differ by more than a spreadsheet's rounding, which keeps 15 digits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Flags

ROUNDING = 1e-13


def unequal(old: pd.Series, new: pd.Series) -> Flags:
    """Cell by cell, in order. Two blanks are equal."""
    if old.dtype == new.dtype == float:
        return ~np.isclose(old.to_numpy(), new.to_numpy(), rtol=ROUNDING, atol=0, equal_nan=True)
    return np.fromiter(map(differs, old.tolist(), new.tolist()), bool, len(old))


def differs(old: Any, new: Any) -> bool:
    """For two cells, two rows or two tables."""
    if isinstance(old, float) and isinstance(new, float):
        return abs(old - new) > ROUNDING * abs(new) or (old != old) != (new != new)
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return any(differs(old.get(name), new.get(name)) for name in {*old, *new})
    if isinstance(old, pd.DataFrame):
        alike = len(old) == len(new) and set(old) == set(new)
        return not alike or any(unequal(old[name], new[name]).any() for name in old)
    return bool(old != new) and not (pd.isna(old) and pd.isna(new))
