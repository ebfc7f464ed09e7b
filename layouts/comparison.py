"""What a comparison says, as sections that the page and the report both show."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from layouts.figures import maps, policy, style
from layouts.figures.maps import Solved
from service import headlines, wording
from service.differences import differences
from service.headlines import count, minutes, money, percent
from solver import gains

MOST_ZONES = 40
Row = tuple[str, Sequence[float], Callable[[float], str]]


@dataclass(frozen=True)
class Section:
    title: str
    note: str = ""
    table: pd.DataFrame | None = None
    chart: style.Figure | None = None
    is_map: bool = False


def sections(sides: Sequence[Solved]) -> Iterator[Section]:
    """The first side is the base, and changes are from it."""
    figures = [headlines.headlines(side.result) for side in sides]
    rows = [
        (figure.label, [own[name].value for own in figures], figure.written)
        for name, figure in figures[0].items()
    ]
    yield Section(
        "Headline figures", f"Changes are from {sides[0].name}.", side_by_side(sides, rows)
    )
    yield _inputs(sides)
    for side in sides[1:]:
        change = gains((sides[0].scenario, sides[0].result), (side.scenario, side.result))
        yield Section(
            f"Who gains: {side.name}",
            " ".join(change.notices)
            or "Tolls and charges count once as paid and once as received.",
            chart=policy.waterfall(change),
        )
        yield Section(
            f"Travellers' gains by home zone: {side.name}",
            "Blue zones gain, and orange zones lose.",
            chart=policy.gains_map(side, change),
            is_map=True,
        )
    yield Section(
        "Welfare accounts, per hour", "", side_by_side(sides, _welfare_rows(sides), "undefined")
    )
    yield Section("Traffic, per hour", "", side_by_side(sides, _traffic_rows(sides)))
    if any(len(side.result.firms) for side in sides):
        yield Section("Each firm", "", side_by_side(sides, _firm_rows(sides)))
    yield Section("How people travel", "", side_by_side(sides, _mode_rows(sides)))
    for side in sides[1:]:
        note = "Blue links carry more than in the base, and orange links less."
        yield Section(
            f"Change in traffic: {side.name}",
            note,
            chart=maps.difference_map(sides[0], side),
            is_map=True,
        )
    if any(side.result.firms["fleet"].any() for side in sides):
        yield _waits(sides)


def side_by_side(
    sides: Sequence[Solved], rows: Sequence[Row], missing: str = headlines.NONE
) -> pd.DataFrame:
    def cell(value: float, base: float, written: Callable[[float], str], first: bool) -> str:
        if math.isnan(value):
            return missing
        return written(value) + (
            "" if first or math.isnan(base) else f"\n{headlines.change(value, base, written)}"
        )

    text = [
        [label, *(cell(v, values[0], written, k == 0) for k, v in enumerate(values))]
        for label, values, written in rows
    ]
    return pd.DataFrame(
        text,
        columns=[
            "",
            *(side.name + ("" if side.result.converged else " (not converged)") for side in sides),
        ],
    )


def _inputs(sides: Sequence[Solved]) -> Section:
    rows, left_out = differences([side.scenario for side in sides])
    asked = [_question(side) for side in sides]
    if len(set(asked)) > 1:
        rows.insert(0, ["Fleets", *asked])
    note = (
        f"And {left_out:,} more differences."
        if left_out
        else ""
        if rows
        else "None: the inputs are the same."
    )
    table = pd.DataFrame(rows, columns=["", *(side.name for side in sides)]) if rows else None
    return Section("Inputs that differ", note, table)


def _question(side: Solved) -> str:
    search = side.result.search
    return (
        f"chosen ({search['regime']}{', with flag-falls' * ('flag_fall' in search['vary'])})"
        if search
        else "as entered"
    )


def _firm_rows(sides: Sequence[Solved]) -> list[Row]:
    firms = [side.result.firms.set_index("name") for side in sides]
    columns = {
        "fleet": ("cabs", count),
        "flag_fall": ("flag-fall", money),
        "profit": ("profit per hour", money),
    }
    return [
        (f"{name}: {label}", [own[column].get(name, math.nan) for own in firms], written)
        for name in dict.fromkeys(name for own in firms for name in own.index)
        for column, (label, written) in columns.items()
    ]


def _mode_rows(sides: Sequence[Solved]) -> list[Row]:
    trips = [headlines.mode_trips(side.result) for side in sides]
    totals = [sum(own.values()) for own in trips]
    rows: list[Row] = [("All trips per hour", totals, count)]
    for mode in trips[0]:
        rows.append((f"{mode} trips per hour", [own[mode] for own in trips], count))
        rows.append(
            (
                f"{mode} share",
                [
                    headlines.ratio(own[mode], total)
                    for own, total in zip(trips, totals, strict=True)
                ],
                percent,
            )
        )
    return rows


def _welfare_rows(sides: Sequence[Solved]) -> list[Row]:
    accounts = [wording.accounts(side.result) for side in sides]
    return [(label, [own[label] for own in accounts], money) for label in accounts[0]]


def _traffic_rows(sides: Sequence[Solved]) -> list[Row]:
    totals = [side.result.traffic.groupby("class").sum(numeric_only=True) for side in sides]
    return [
        (f"{label}: {measure}", [own[column].get(kind, 0.0) for own in totals], count)
        for column, measure in (("vehicle_km", "vehicle-km"), ("vehicle_h", "vehicle-hours"))
        for kind, label in (
            ("car", "Cars"),
            ("occupied", "Occupied cabs"),
            ("vacant", "Empty cabs"),
        )
    ]


def _waits(sides: Sequence[Solved]) -> Section:
    waits = pd.concat([headlines.zone_waits(side.result) for side in sides], axis=1, sort=False)
    note = ""
    if len(waits) > MOST_ZONES:
        filled = waits.fillna(1e3)
        waits = waits.loc[(filled.max(axis=1) - filled.min(axis=1)).nlargest(MOST_ZONES).index]
        note = f"The {MOST_ZONES} zones that differ most. The result tables hold them all."
    rows = [(f"Zone {zone}", values, minutes) for zone, *values in waits.itertuples(name=None)]
    return Section("Wait for a taxi, by zone", note, side_by_side(sides, rows, "no service"))
