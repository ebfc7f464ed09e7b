"""From pieces of street and their tags to the directions that a car may drive."""

import ast
import re
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely

from solver.geo.road_classes import CLASSES, NOT_FOR_CARS, UNKNOWN
from solver.geo.shapes import length_km
from solver.geo.ways import ACCESS, TAGS
from solver.scenario.cells import LONGEST_TEXT

KM_PER_MILE = 1.609344
_CLOSED = {"no", "private", "agricultural", "forestry", "delivery", "emergency", "bus", "psv"}
# F, T and B are Geofabrik's; FT and TF are those of many cities' centre lines.
_FORWARD = {"yes", "true", "y", "1", "1.0", "f", "ft"}
_BACKWARD = {"-1", "-1.0", "reverse", "t", "tf"}


def drivable(pieces: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """A row for each direction, with the links table's figures and whether each was assumed."""
    pieces = pieces.reindex(columns=["tail", "head", "shape", "directed", *TAGS])
    pieces["road_class"] = _each(pieces["highway"], _road_class)
    open_to_cars = _open_to_cars(pieces)
    if closed := (~open_to_cars).sum():
        notices.append(
            f"{closed:,} pieces of street are closed to cars or are paths, and were left out."
        )
    pieces = pieces[open_to_cars]
    oneway = _each(pieces["oneway"], lambda values: values[0].lower())
    implied = pieces["junction"].isin(["roundabout", "circular"]) | (
        pieces["road_class"] == "motorway"
    )
    backward = oneway.isin(_BACKWARD) & ~pieces["directed"]
    single = oneway.isin(_FORWARD | _BACKWARD) | (oneway.isna() & implied)
    if len(pieces) and oneway.isna().all() and not pieces["directed"].any():
        notices.append("No street says whether it is one-way, so ordinary streets are two-way.")
    pieces = pieces.assign(
        length_km=length_km(pieces["shape"].to_numpy()) if len(pieces) else 0.0,
        name=_each(pieces["name"].fillna(pieces["ref"]), lambda values: printable(values[0])),
        single=single | (oneway.isna() & pieces["directed"]),
    )
    against = pieces[(backward | ~single) & ~pieces["directed"]]
    against = against.assign(
        tail=against["head"],
        head=against["tail"],
        shape=shapely.reverse(against["shape"].to_numpy()),
    )
    links = pd.concat([_rated(pieces[~backward], "forward"), _rated(against, "backward")])
    # Some files list a two-way street once for each direction.
    key = links[["tail", "head"]].assign(metres=(1000 * links["length_km"]).round(1))
    return links[~key.duplicated().to_numpy()].sort_index(kind="stable").reset_index(drop=True)


def assumptions(links: pd.DataFrame) -> list[str]:
    km = links["length_km"]
    lanes, speed, unknown = (
        km[links[flag]].sum() / km.sum() for flag in ("no_lanes", "no_speed", "no_class")
    )
    notices = []
    if not links["has_capacity"].all():
        notices.append(
            "Capacities are assumed: lanes times a figure for the road's class, from "
            f"{CLASSES['residential'].lane_vph} vehicles an hour on a residential street to "
            f"{CLASSES['motorway'].lane_vph:,} on a motorway."
        )
    if lanes or speed:
        notices.append(
            f"Lanes are not given on {lanes:.0%} of the streets' length, nor a speed limit on "
            f"{speed:.0%}. There they are those typical of the road's class."
        )
    if unknown:
        notices.append(
            f"{unknown:.0%} of the streets' length has none of OpenStreetMap's road classes, and "
            f"is taken as minor road: {UNKNOWN.kmh} km/h, and {UNKNOWN.lane_vph} vehicles an "
            "hour in each lane."
        )
    return notices


def _open_to_cars(pieces: pd.DataFrame) -> pd.Series:
    access = pieces[list(ACCESS)].astype(object).bfill(axis=1).iloc[:, 0]
    closed = _each(access, lambda values: all(value.lower() in _CLOSED for value in values))
    path = pieces["road_class"].astype("str").str.fullmatch(NOT_FOR_CARS)
    return ~(closed.eq(True) | path | pieces["area"].eq("yes"))


def _rated(pieces: pd.DataFrame, direction: str) -> pd.DataFrame:
    classes = [CLASSES.get(name, UNKNOWN) for name in pieces["road_class"]]
    usual_lanes, lane_vph, usual_kmh = np.reshape(np.array(classes, float), (-1, 3)).T
    # OpenStreetMap's `lanes` counts both directions.
    total = _each(pieces["lanes"], _lanes).astype(float)
    shared = total.where(pieces["single"], total / 2)
    lanes = _each(pieces[f"lanes:{direction}"], _lanes).astype(float).fillna(shared.clip(lower=1))
    kmh = _each(pieces["maxspeed"], _kmh).astype(float)
    capacity, time = (
        pd.to_numeric(pieces[c], errors="coerce") for c in ("capacity_vph", "free_flow_h")
    )
    has_capacity, has_time = capacity > 0, time >= 0
    return pieces[["tail", "head", "shape", "name", "road_class", "length_km"]].assign(
        capacity_vph=capacity.where(
            has_capacity, lanes.where(lanes.notna(), usual_lanes) * lane_vph
        ),
        free_flow_h=time.where(has_time, pieces["length_km"] / kmh.where(kmh.notna(), usual_kmh)),
        has_capacity=has_capacity,
        no_lanes=lanes.isna() & ~has_capacity,
        no_speed=kmh.isna() & ~has_time,
        no_class=~pieces["road_class"].isin(CLASSES) & ~has_capacity,
    )


def _each(cells: pd.Series, read: Callable[[list[str]], object]) -> pd.Series:
    """Read each distinct cell once."""
    values = {cell: _values(str(cell)) for cell in cells.dropna().unique()}
    found = {cell: read(some) for cell, some in values.items() if some}
    return pd.Series([found.get(cell) for cell in cells], cells.index, object)


def _values(cell: str) -> list[str]:
    """OSMnx writes a Python list where it has joined streets that differ."""
    values = cell.split(";")
    if cell.startswith("[") and len(cell) < 2000:
        try:
            with warnings.catch_warnings(action="ignore"):
                values = [str(value) for value in ast.literal_eval(cell)]
        except (SyntaxError, TypeError, ValueError, RecursionError, MemoryError):
            values = [cell]
    return [value.strip() for value in values if value.strip()]


def _road_class(values: list[str]) -> str | None:
    words = [value.lower() for value in values]
    return next((name for name in CLASSES if name in words), printable(words[0]))


def _lanes(values: list[str]) -> float | None:
    """The narrowest stretch decides what a street carries."""
    counts = [float(value) for value in values if re.fullmatch(r"[0-9]{1,2}(\.[0-9]*)?", value)]
    return min((count for count in counts if 1 <= count <= 20), default=None)


def _kmh(values: list[str]) -> float | None:
    found = (re.fullmatch(r"([0-9.]*[0-9]) *(mph)?[kmph/ ]*", value.lower()) for value in values)
    speeds = [
        float(match[1]) * (KM_PER_MILE if match[2] else 1)
        for match in found
        if match and match[1].count(".") < 2
    ]
    # No country signs more than 160 km/h.
    speeds = [speed for speed in speeds if 1 <= speed <= 160]
    return float(np.mean(speeds)) if speeds else None


def printable(text: str) -> str | None:
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text)[:LONGEST_TEXT].strip() or None
