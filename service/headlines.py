"""Headline figures of a result, and numbers rounded as a person would write them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from solver import Result

NONE = "–"


def count(value: float) -> str:
    if pd.isna(value):
        return NONE
    if abs(value) >= 1e12:
        return f"{value:.2g}"
    text = (
        f"{value:,.0f}"
        if abs(value) >= 10 or abs(value) < 0.05
        else f"{value:.1f}".removesuffix(".0")
    )
    return "0" if text == "-0" else text.replace("-", "−")


def tenths(value: float) -> str:
    return f"{value:,.1f}".replace("-", "−") if abs(value) < 1000 else count(value)


def money(value: float) -> str:
    if pd.isna(value):
        return NONE
    digits = f"{abs(value):.2f}" if 0.005 <= abs(value) < 100 else count(abs(value))
    return f"{'−' if value <= -0.005 else ''}${digits}"


def minutes(hours: float) -> str:
    return NONE if pd.isna(hours) else f"{tenths(60 * hours)} min"


def percent(share: float) -> str:
    return NONE if pd.isna(share) else f"{tenths(100 * share)}%"


def speed(value: float) -> str:
    return NONE if pd.isna(value) else f"{tenths(value)} km/h"


def change(new: float, old: float, written: Callable[[float], str]) -> str:
    """The difference with its sign, or "no change" where it rounds to nothing."""
    if pd.isna(new) or pd.isna(old):
        return NONE
    size = written(abs(new - old))
    if size == written(0) or abs(new - old) <= 1e-6 * abs(old):
        return "no change"
    return ("+" if new > old else "−") + (
        size.replace("%", " points") if written is percent else size
    )


def ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom else math.nan


class Figure(NamedTuple):
    label: str
    value: float
    written: Callable[[float], str]

    def __str__(self) -> str:
        return self.written(self.value)


def headlines(result: Result) -> dict[str, Figure]:
    firms, traffic = result.firms, result.traffic
    rides, km = firms["rides"].sum(), traffic.groupby("class")["vehicle_km"].sum()
    wait = ratio((firms["wait_h"] * firms["rides"]).sum(), rides)
    empty = km.get("vacant", 0.0)
    return {
        "profit": Figure("Firms' profit per hour", firms["profit"].sum(), money),
        "rides": Figure("Taxi rides per hour", rides, count),
        "wait": Figure("Wait for a taxi", wait, minutes),
        "occupied": Figure(
            "Time occupied", ratio(firms["occupied_h"].sum(), firms["fleet"].sum()), percent
        ),
        "tolls": Figure("Toll revenue per hour", traffic["tolls"].sum(), money),
        "speed": Figure("Mean speed", ratio(km.sum(), traffic["vehicle_h"].sum()), speed),
        "fleet": Figure("Cabs on the road", firms["fleet"].sum(), count),
        "empty": Figure(
            "Taxi km driven empty", ratio(empty, empty + km.get("occupied", 0.0)), percent
        ),
    }


def mode_trips(result: Result) -> dict[str, float]:
    demand = result.demand
    return {
        "Car": demand["car"].sum(),
        "Bus": demand["bus"].sum(),
        "Taxi": result.firms["rides"].sum(),
    }


def zone_waits(result: Result) -> pd.Series:
    """The mean wait of each zone's riders, by zone id; empty where no firm serves it."""
    zones, names = result.zones.set_index("id"), result.firms["name"]
    riders = zones[[f"pickups:{name}" for name in names]].to_numpy(float)
    waits = zones[[f"wait_h:{name}" for name in names]].to_numpy(float)
    riders = (riders + 1e-300) * ~pd.isna(waits)
    return pd.DataFrame(riders * waits, zones.index).sum(axis=1, min_count=1) / riders.sum(axis=1)


def accuracy(result: Result) -> str:
    """One sentence on how far the result can be trusted."""
    worst, search = max(result.residuals.values()), result.search
    how = f"largest residual {worst:.0e} after {result.iterations:,} iterations"
    if result.method == "paper":
        how += ", by the paper's method"
    if not result.converged and (reason := result.notices[0]).startswith("NO "):
        return (
            f"No answer: {reason.split(': ', 1)[1]}"
            if "ANSWER" in reason
            else f"Not converged: no stable choice was found. {reason.split('nearest. ')[-1]}"
        )
    if not result.converged:
        return f"Not converged: {how}. Do not rely on these figures."
    return f"Converged: {how}." + (" The choice passed its check." if search else "")
