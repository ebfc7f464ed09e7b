"""Headline figures of a result, and the table of its firms."""

from typing import NamedTuple

import pandas as pd

from solver import Result
from solver.writing import (
    NONE,
    Writer,
    change,
    count,
    minutes,
    money,
    money_in,
    percent,
    ratio,
    speed,
)

__all__ = ["NONE", "change", "count", "minutes", "money", "money_in", "percent", "ratio", "speed"]


class Figure(NamedTuple):
    label: str
    value: float
    written: Writer

    def __str__(self) -> str:
        return self.written(self.value)


def headlines(result: Result, currency: str = "USD") -> dict[str, Figure]:
    money = money_in(currency)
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


def firm_columns(result: Result, currency: str = "USD") -> dict[str, tuple[str, Writer]]:
    """The label and the writer of each column of `result.firms` that is worth showing."""
    firms, cash = result.firms, money_in(currency)
    columns: dict[str, tuple[str, Writer]] = {
        "fleet": ("Cabs", count),
        "flag_fall": ("Flag-fall", cash),
        "rides": ("Rides/h", count),
        "wait_h": ("Wait", minutes),
        "revenue": ("Fares/h", cash),
        "pay_per_h": ("Pay/h", cash),
        "profit": ("Profit/h", cash),
    }
    if firms["licence_value"].any():
        columns["licence_value"] = ("Licence value/h", cash)
    return {name: column for name, column in columns.items() if name in firms}


def firm_table(result: Result, currency: str = "USD") -> pd.DataFrame:
    """Finished text, with a row for each firm."""
    firms = result.firms
    columns = firm_columns(result, currency).items()
    return pd.DataFrame(
        {
            "Firm": firms["name"],
            **{label: firms[name].map(write) for name, (label, write) in columns},
        }
    )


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
