"""Scenarios on their way to a worker, a table at a time.

From one job to the next most tables stay as they were. Writing and checking a city's again would
take longer than solving it, so each side remembers the last few.
"""

import threading
from collections.abc import Sequence
from typing import Any

import pandas as pd

from service.store.packing import pack, unpack
from solver import Scenario
from solver.internal import REMARKS, remembered, rows_of
from solver.scenario import schema

Packed = dict[str, Any]
# Enough for a today and the policies of several planners, which share most of their tables.
MOST_OPENED, MOST_ROWS = 8, 500_000
# With the last used at the end.
_opened: list[tuple[Packed, Scenario]] = []
_opening = threading.Lock()


def wrap(scenarios: Sequence[Scenario]) -> Packed:
    """A table that two of them share is there once."""
    tables: dict[bytes, int] = {}
    wrapped = [
        {
            "format": schema.FORMAT,
            "name": scenario.name,
            "currency": scenario.currency,
            **{
                n: tables.setdefault(_bytes(own), len(tables))
                for n, own in scenario._tables.items()
            },
            **scenario._settings,
            **{name: scenario._remarks.get(name) for name in REMARKS},
        }
        for scenario in scenarios
    ]
    return {"scenarios": wrapped, "tables": list(tables)}


def unwrap(packed: Packed) -> tuple[Scenario, ...]:
    with _opening:
        return tuple(
            _open(own | {name: packed["tables"][own[name]] for name in schema.TABLES})
            for own in packed["scenarios"]
        )


def _open(packed: Packed) -> Scenario:
    def shared(known: Packed) -> dict[str, int]:
        return {t: len(packed[t]) for t in schema.TABLES if packed[t] == known.get(t)}

    def nearness(place: int) -> tuple[int, bool]:
        known = _opened[place][0]
        return sum(shared(known).values()), known == packed

    place = max(range(len(_opened)), key=nearness, default=None)
    known, nearest = ({}, None) if place is None else _opened[place]
    if place is not None and known == packed:
        _opened.append(_opened.pop(place))
        return _opened[-1][1]
    kept = shared(known)
    parts = {
        name: unpack(part) if name in schema.TABLES else part
        for name, part in packed.items()
        if name not in kept
    }
    scenario = nearest._changed(**parts) if nearest else Scenario(parts)
    _opened.append((packed | {name: known[name] for name in kept}, scenario))
    while len(_opened) > MOST_OPENED or (len(_opened) > 2 and _rows_held() > MOST_ROWS):
        del _opened[0]
    return scenario


def _rows_held() -> int:
    return sum({id(t): len(t) for _, own in _opened for t in own._tables.values()}.values())


@remembered
def _bytes(table: pd.DataFrame) -> bytes:
    return pack(rows_of(table))
