"""A change of today's inputs, made on the policy's side too."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.calibration.response import in_full
from solver.scenario import schema
from solver.scenario.scenario import Scenario


def renumbered(
    scenario: Scenario, parameters: Mapping[str, float] | None = None, **tables: pd.DataFrame
) -> Scenario:
    """With other numbers in its own tables, whose cells are not read again.

    On a city, reading them would take longer than a solve from a warm start.
    """
    copy = scenario._copy()
    copy._tables |= tables
    return copy._changed(parameters=parameters or scenario.parameters)


def carried(before: Scenario, after: Scenario, other: Scenario) -> Scenario:
    """`other`, changed as `before` was to give `after`.

    Where it has a number of its own, an attraction moves by as much, and any other in proportion.
    """
    parts: dict[str, Any] = {
        "parameters": {
            name: own * (after.parameters[name] / was) if (was := before.parameters[name]) else own
            for name, own in other.parameters.items()
        }
    }
    # A blank cell stands for a parameter, or for its firm's attraction.
    firms = [side._tables["firms"][["name", "attraction"]] for side in (before, other)]
    same_blanks = other.parameters == before.parameters and firms[0].equals(firms[1])
    for name in ("links", "demand", "zones", "firms", "groups"):
        if after._tables[name] is before._tables[name]:
            continue
        if same_blanks and other._tables[name].equals(before._tables[name]):
            parts[name] = after._tables[name]
        else:
            parts[name] = _carried(schema.TABLES[name], before, after, other)
    return renumbered(other, **parts)


def _carried(
    table: schema.Table, before: Scenario, after: Scenario, other: Scenario
) -> pd.DataFrame:
    sides, key = (before, after, other), [*table.key, *table.qualifiers]
    old, new, own = frames = [side._table(table.name) for side in sides]
    kept = [*key, *(name for name in new.columns if name in old and new[name].equals(old[name]))]
    changed = [name for name in new.columns if name not in kept]
    for side, frame in zip(sides, frames, strict=True):
        for name in changed:
            frame[name] = in_full(side, name) if table.name == "demand" else frame.get(name, np.nan)
    shared = pd.Series(True, own.index)
    if not (old[key].equals(own[key]) and new[key].equals(own[key])):
        for frame in frames:
            frame.index = pd.Index(map(repr, frame[key].itertuples(index=False)))
        own = pd.concat([own, new[~new.index.isin(old.index) & ~new.index.isin(own.index)]])
        shared = pd.Series(own.index.isin(new.index), own.index)
        old, new = old.reindex(own.index), new.reindex(own.index)
    for name in changed:
        was, now, cells = old[name], new[name], own[name]
        alike = shared & ((cells == was) | (cells.isna() & was.isna()))
        if all(part.dtype == float for part in (was, now, cells)):
            moved = (
                cells + now - was if "attraction" in name else cells * now / was.replace(0, np.nan)
            )
            cells = moved.fillna(cells)
        own[name] = now.where(alike, cells)
    return own.reset_index(drop=True)
