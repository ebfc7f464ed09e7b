"""Write a scenario's document in any format, saying what the format cannot hold."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.formats import gmns, omx, spreadsheets, tntp, units
from solver.formats.files import Files
from solver.formats.json_file import write_json
from solver.scenario import schema
from solver.scenario.cells import id_order
from solver.scenario.problems import InputError, Problem, refusal
from solver.scenario.tables import read_settings, read_table, split_two_way

# Each format's usual ending. The first three lose nothing.
ENDINGS = {
    "json": ".json", "xlsx": ".xlsx", "csv": ".zip", "tntp": ".tntp.zip", "gmns": ".gmns.zip",
    "omx": ".omx", "links": ".links.csv", "demand": ".demand.csv", "matrix": ".matrix.csv",
}  # fmt: skip
FOLDERS = ("csv", "tntp", "gmns")
_NETWORK = {"links": None, "nodes": None, "demand": ("origin", "destination", "potential_trips")}
# For the formats that lose something: the tables that they hold, with their columns or None for
# all.
_HOLDS: dict[str, Mapping[str, tuple[str, ...] | None]] = {
    "tntp": _NETWORK, "gmns": _NETWORK, "omx": {"demand": None}, "links": {"links": None},
    "demand": {"demand": None}, "matrix": {"demand": _NETWORK["demand"]},
}  # fmt: skip


def export_files(document: Mapping[str, Any], form: str, stem: str, notices: list[str]) -> Files:
    """One file, named for the format, or several for a format in `FOLDERS`."""
    if form in _HOLDS:
        notices += _losses(document, form)
    if form == "csv":
        return spreadsheets.csv_files(_sheets(document))
    if form in ("tntp", "gmns"):
        links, nodes, demand = (_clean(document, table) for table in _NETWORK)
        if form == "gmns":
            return gmns.gmns_files(str(document.get("name") or stem), links, nodes, demand, notices)
        name = re.sub(r"[^\w-]+", "-", stem).strip("-") or "network"
        return tntp.tntp_files(name, links, nodes, demand, notices)
    return {stem + ENDINGS[form]: _one_file(document, form)}


def _one_file(document: Mapping[str, Any], form: str) -> bytes:
    if form == "json":
        return write_json(_finite(document)).encode()
    if form == "xlsx":
        return spreadsheets.workbook_bytes(_sheets(document))
    if form in schema.TABLES:
        return spreadsheets.csv_bytes(_as_given(document, form))
    demand = _clean(document, "demand")
    zones = pd.Index(
        sorted({*demand["origin"], *demand["destination"]}, key=id_order), dtype=object
    )
    pair = tuple(zones.get_indexer(pd.Index(demand[end])) for end in ("origin", "destination"))
    matrices = {}
    for column in demand.columns[2:][demand.iloc[:, 2:].notna().any()]:
        matrices[column] = np.full(
            (len(zones), len(zones)), 0.0 if column == "potential_trips" else np.nan
        )
        matrices[column][pair] = demand[column]
    if form == "omx":
        return omx.omx_bytes(matrices, list(zones))
    square = pd.DataFrame(matrices["potential_trips"], zones.rename("origin\\destination"), zones)
    return spreadsheets.csv_bytes(square.reset_index())


def _finite(value: Any) -> Any:
    """JSON has no NaN, so a cell that holds one is written as its text."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and value - value != 0 else value


def _as_given(document: Mapping[str, Any], table: str) -> pd.DataFrame:
    """Every column that a user might fill in, with cells as they stand, valid or not."""
    rows = _finite(list(document.get(table) or ()))
    present = dict.fromkeys(name for row in rows for name in row)
    usual = [
        name
        for name in schema.TABLES[table].names
        if name != "two_way" and name not in schema.REVERSE
    ]
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*usual, *present])), dtype=object)


def _clean(document: Mapping[str, Any], table: str) -> pd.DataFrame:
    """Other tools' formats have no way to hold a half-finished cell."""
    problems: list[Problem] = []
    frame = read_table(schema.TABLES[table], document.get(table), problems)
    frame = split_two_way(frame, problems) if table == "links" else frame
    if problems:
        raise InputError(
            [
                *refusal(
                    table,
                    "must be complete for this format. Mend it, or write JSON, a workbook or CSV.",
                ).problems,
                *problems,
            ]
        )
    if frame.duplicated(list(schema.TABLES[table].key)).any():
        raise refusal(table, "gives a row twice, which this format cannot hold. Mend it first.")
    return frame.reset_index(drop=True)


def _sheets(document: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    sheets = {table: _as_given(document, table) for table in schema.TABLES}
    for section, fields in schema.SETTINGS.items():
        given = _finite(dict(document.get(section) or {}))
        rows = [
            (name, given.get(name, f.default), f.unit, f.meaning.replace("`", ""))
            for name, f in fields.items()
        ]
        sheets[section] = pd.DataFrame(
            rows, columns=["name", "value", "unit", "meaning"], dtype=object
        )
    about = [("name", document.get("name") or ""), ("format", schema.FORMAT)]
    lengths, times = (
        pd.to_numeric(sheets["links"][c], errors="coerce").to_numpy(float)
        for c in ("length_km", "free_flow_h")
    )
    # Odd speeds that this scenario really has must not be queried when it is read back.
    about += [] if units.is_plausible(*units.middling(lengths, times)) else [("units", "checked")]
    return {**sheets, "about": pd.DataFrame(about, columns=["field", "value"], dtype=object)}


def _losses(document: Mapping[str, Any], form: str) -> list[str]:
    lost = []
    for table in schema.TABLES:
        rows, kept = document.get(table) or (), _HOLDS[form].get(table, ())
        if rows and table not in _HOLDS[form]:
            lost.append(f"the {table} table")
        elif rows and kept:
            lost += [
                f"{table}.{name}"
                for name in dict.fromkeys(name for row in rows for name in row)
                if name not in kept
            ]
    for section in schema.SETTINGS:
        if read_settings(section, document.get(section), []) != read_settings(section, None, []):
            lost.append(f"the {section}")
    if form == "tntp" and any(
        row.get("id") != k for k, row in enumerate(document.get("links") or (), 1)
    ):
        lost.append("the link ids")
    if form in ("tntp", "omx", "matrix") and any(
        row.get("potential_trips") == 0 for row in document.get("demand") or ()
    ):
        lost.append("pairs with no trips")
    return [f"This format cannot hold, and leaves out: {', '.join(lost)}."] if lost else []
