"""The figures of one result or two, by link and by zone, ready to be drawn."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from layouts.map.drawing import ZONE_AMOUNT, Line, Measure, amounts, changes, widths
from layouts.map.shapes import Shapes
from layouts.wording.select_link import CLASSES
from solver import Gains, Result, Scenario
from solver.internal import Floats, Ints, by_zone, remembered, vehicles
from solver.writing import change, count, currency_sign, minutes, money_in

LINK_KEY = ["id", "from", "to"]
UNROUTED = {
    "local": " cruising or on trips inside the zone",
    "background": " other vehicles, not modelled",
}
Layer = tuple[dict[str, Measure], list[Line]]
Figures = dict[str, Floats]


class Solved(NamedTuple):
    name: str
    scenario: Scenario
    result: Result

    def at(self, period: str | None) -> "Solved":
        """In this period, if it has one of that name."""
        for own in self.result.periods:
            if period and own.period == period:
                return Solved(self.name, self.scenario.period(period), own)
        return self


def class_flows(links: pd.DataFrame) -> Figures:
    """From a result's links, each kind of vehicle, with the firms' cabs added together."""
    return {
        kind: sum(
            (links[own].to_numpy(float) for own in links.columns if own.partition(":")[0] == kind),
            np.zeros(len(links)),
        )
        for kind in CLASSES
    }


def on_links(shapes: Shapes, links: pd.DataFrame, table: pd.DataFrame) -> Figures:
    """The columns of `table`, whose rows are `links`, in the map's order. NaN for other links."""
    rows = _rows_on_map(shapes, links)
    return {str(name): _at(column.to_numpy(float), rows) for name, column in table.items()}


@remembered
def _rows_on_map(shapes: Shapes, links: pd.DataFrame) -> Ints:
    if np.array_equal(links[LINK_KEY], shapes.links[LINK_KEY]):
        return np.arange(len(links))
    rows = {key: k for k, key in enumerate(links[LINK_KEY].itertuples(index=False))}
    found = [rows.get(key, -1) for key in shapes.links[LINK_KEY].itertuples(index=False)]
    return np.array(found, int)


def _at(values: Floats, rows: Ints) -> Floats:
    """The row -1 has no value."""
    return np.append(values, np.nan)[rows]


def on_zones(shapes: Shapes, values: pd.Series) -> Floats:
    return _at(values.to_numpy(float), values.index.get_indexer(shapes.zone_ids))


@remembered
def link_figures(shapes: Shapes, scenario: Scenario, result: Result) -> Figures:
    given, found = scenario._tables["links"], result.links
    background, counted, capacity, length, toll = (
        given[name].to_numpy(float)
        for name in ("base_flow_vph", "count_vph", "capacity_vph", "length_km", "toll")
    )
    time = found["time_h"].to_numpy(float)
    figures = {
        "local": found["local"].to_numpy(float),
        **class_flows(found),
        # A truck is one vehicle, though it takes the room of several in `load`.
        "flow": vehicles(result).to_numpy(float),
        "background": background,
        "counted": counted,
        "minutes": 60 * time,
        "load": found["flow"].to_numpy(float) / capacity,
        "speed": length / np.where(time > 0, time, np.nan),
        "toll": toll * result.policy["toll_scale"],
    }
    rows = _rows_on_map(shapes, given)
    return {name: _at(values, rows) for name, values in figures.items()}


def traffic(label: str, flow: Floats) -> Measure:
    return amounts(label, f"{label} an hour", flow, 1, widths=widths("Width", flow))


def class_line(flows: Figures, has_cabs: bool) -> Line:
    cars, occupied, vacant = ((flows[kind], "count") for kind in CLASSES)
    cabs = (", ", occupied, " occupied and ", vacant, " empty cabs") if has_cabs else ()
    return Line(cars, " cars", *cabs)


def link_levels(shapes: Shapes, now: Figures, has_cabs: bool, money: str) -> Layer:
    real = {name: np.where(shapes.connector, np.nan, values) for name, values in now.items()}
    flow = widths("Vehicles an hour", real["flow"])
    speed = amounts("Speed", "Speed (km/h)", real["speed"], 10, widths=flow)
    measures = {
        "load": amounts("Flow ÷ capacity", "Flow ÷ capacity", real["load"], 1, widths=flow),
        # Dark means crowded on both.
        "speed": replace(speed, colours=speed.colours[::-1]),
        "car": traffic("Cars", real["car"]),
    }
    if has_cabs:
        measures["cabs"] = traffic("Cabs", real["occupied"] + real["vacant"])
        measures |= {kind: traffic(CLASSES[kind], real[kind]) for kind in ("occupied", "vacant")}
    toll = np.where(now["toll"] != 0, now["toll"], np.nan)
    if not np.isnan(toll).all():
        measures["toll"] = amounts("Toll", f"Toll ({money.strip()})", toll, 1, widths=flow)
    short = (now["minutes"] < 1).mean() > 0.5
    time: list[Any] = (
        [(60 * now["minutes"], "count"), " s"] if short else [(now["minutes"], "tenths"), " min"]
    )
    return measures, [
        Line((now["flow"], "count"), " veh/h, ", (100 * real["load"], "count"), "% of capacity"),
        Line(*time, ", at ", (real["speed"], "count"), " km/h"),
        class_line(now, has_cabs),
        *(
            Line((np.where(now[name] > 0, now[name], np.nan), "count"), words)
            for name, words in UNROUTED.items()
            if (now[name] > 0).any()
        ),
        Line("Toll ", (toll, "money")),
    ]


def link_changes(shapes: Shapes, before: Figures, now: Figures, has_cabs: bool) -> Layer:
    def moved(name: str) -> Floats:
        difference = np.nan_to_num(now[name]) - np.nan_to_num(before[name])
        return np.where(shapes.connector, np.nan, difference)

    def shift(label: str, what: str, name: str) -> Measure:
        size = widths("Size of the change", np.abs(moved(name)))
        words = ("Fewer", "More")
        return changes(label, f"Change in {what} an hour", moved(name), 1, "lower", words, size)

    slower = 100 * moved("minutes") / np.where(before["minutes"] > 0, before["minutes"], np.nan)
    slower[np.isnan(now["minutes"])] = np.nan
    measures = {
        "change": shift("Change in traffic", "vehicles", "flow"),
        "time_change": changes(
            "Change in time",
            "Change in travel time (%)",
            slower,
            1,
            "lower",
            ("Quicker", "Slower"),
            widths("Vehicles an hour", np.where(shapes.connector, 0, now["flow"])),
        ),
    }
    if has_cabs:
        measures["vacant_change"] = shift("Change in empty cabs", "empty cabs", "vacant")
    return measures, [
        Line("Was ", (before["flow"], "count"), " veh/h (", (moved("flow"), "+count"), ")"),
        Line("Travel time ", (slower, "+tenths"), "%"),
    ]


@remembered
def zone_figures(shapes: Shapes, result: Result) -> Figures:
    """A zone where trips start but no cab comes has pick-ups and no wait."""
    zones = by_zone(result)
    return {
        "wait": 60 * on_zones(shapes, zones["wait"]),
        "pickups": on_zones(shapes, zones["pickups"]),
    }


def zone_levels(shapes: Shapes, result: Result, now: Figures) -> Layer:
    few = shapes.roomy
    waits = [f"{minutes(wait / 60)} wait" if wait >= 0 else "" for wait in now["wait"] if few]
    rides = [f"{count(rides)} rides/h" if rides >= 0 else "" for rides in now["pickups"] if few]
    measures = {
        "wait": amounts(
            "Wait for a taxi", "Wait for a taxi (min)", now["wait"], 5, ZONE_AMOUNT, None, waits
        ),
        "pickups": amounts(
            "Pick-ups", "Pick-ups an hour", now["pickups"], 1, ZONE_AMOUNT, None, rides
        ),
    }
    zones, lines = result.zones.set_index("id"), []
    for firm in result.firms["name"]:
        wait, taken = (on_zones(shapes, zones[f"{what}:{firm}"]) for what in ("wait_h", "pickups"))
        lines.append(
            Line(f"{firm}: ", (60 * wait, "tenths"), " min wait, ", (taken, "count"), " rides/h")
        )
    return measures, lines


def zone_changes(shapes: Shapes, before: Figures, now: Figures) -> Layer:
    wait, few = now["wait"] - before["wait"], shapes.roomy
    had = np.where(before["pickups"] > 1e-6, before["pickups"], np.nan)
    rides = 100 * (now["pickups"] / had - 1)
    waits = [f"Wait: {change(v / 60, 0, minutes)}" if v == v else "" for v in wait if few]
    shares = [f"Rides: {change(v, 0, _per_cent)}" if v == v else "" for v in rides if few]
    by_wait = "Change in wait", "Change in wait for a taxi (min)"
    by_rides = "Change in pick-ups", "Change in pick-ups (%)"
    measures = {
        "wait_change": changes(*by_wait, wait, 0.1, "lower", ("Shorter", "Longer"), None, waits),
        "pickups_change": changes(*by_rides, rides, 1, "higher", ("Fewer", "More"), None, shares),
    }
    return measures, [
        Line("Wait was ", (before["wait"], "tenths"), " min (", (wait, "+tenths"), ")"),
        Line(
            "Pick-ups were ", (before["pickups"], "count"), " an hour (", (rides, "+tenths"), "%)"
        ),
    ]


def zone_gains(shapes: Shapes, gained: Gains, currency: str) -> Layer:
    zones = gained.zones.set_index("id")
    each, written = on_zones(shapes, zones["gain_per_trip"]), money_in(currency)
    captions = [f"{change(v, 0, written)} a trip" if v == v else "" for v in each if shapes.roomy]
    title = f"Travellers' gain per trip ({currency_sign(currency).strip()})"
    measure = changes(
        "Travellers' gain", title, each, 0.01, "higher", ("Loss", "Gain"), None, captions
    )
    total = on_zones(shapes, zones["gain"])
    line = Line("Travellers: ", (each, "+money"), " a trip, ", (total, "+money"), " an hour")
    return {"gain": measure}, [line]


def _per_cent(value: float) -> str:
    return f"{count(value)}%"
