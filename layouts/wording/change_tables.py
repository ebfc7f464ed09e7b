"""Tables of changes, as finished text for the pages, the report and the terminal."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from layouts.sections import Section
from layouts.wording import studies
from solver import Findings, writing
from solver.internal import INDICATORS, Indicator
from solver.writing import count, direction, percent

_IN_AREA = {
    "entering": "Vehicles entering",
    "speed": "Speed",
    "vehicle_km": "Vehicle-km",
    "cars": "Car trips",
    "rides": "Taxi rides",
    "wait": "Wait",
    "searching": "Cabs searching",
}
# The key figures that a road toll is judged by, which then come first.
_OF_ROADS = ("speed", "cars", "co2", "revenue")
Row = tuple[Indicator, Sequence[float]]


@dataclass(frozen=True)
class Cell:
    """A figure and its change. `verdict` is 1 for better, -1 for worse, and 0 for neither."""

    text: str
    change: str = ""
    verdict: int = 0

    def __str__(self) -> str:
        both = self.text and self.change
        return f"{self.text} ({self.change})" if both else self.text or self.change


def cell(new: float, old: float, indicator: Indicator, currency: str, missing: str = "–") -> Cell:
    """Counts change by a share, since nobody knows whether 400 rides are many."""
    write = indicator.written(currency)
    if math.isnan(new) or math.isnan(old):
        return Cell(missing if math.isnan(new) else write(new))
    change = writing.change(new, old, write)
    if indicator.writer is count and old > 0 and new != old:
        way = writing.direction(new / old, 1, percent)
        change = f"{'+−'[way < 0]}{percent(abs(new / old - 1))}" if way else "no change"
    verdict = indicator.verdict(new, old, currency) if change != "no change" else 0
    return Cell(write(new), change, verdict)


def table_of(rows: Sequence[Sequence[object]], *columns: str) -> pd.DataFrame:
    """Each row starts with its name."""
    return pd.DataFrame(list(map(list, rows)), columns=["", *columns], dtype=object)


def side_by_side(
    names: Sequence[str],
    rows: Sequence[Row],
    currency: str,
    missing: str = "–",
) -> pd.DataFrame:
    """Each row has a value for every name, and the first is the base."""
    cells = [
        [
            indicator.label,
            Cell(missing if math.isnan(base) else indicator.written(currency)(base)),
            *(cell(value, base, indicator, currency, missing) for value in others),
        ]
        for indicator, (base, *others) in rows
    ]
    return table_of(cells, *names)


def key_figures(base: str, found: Mapping[str, Findings]) -> pd.DataFrame:
    """Its index holds each figure's name among the findings of `uncertainty`."""
    first = next(iter(found.values()))
    figures = [_key_figures(own, first.area) for own in found.values()]
    columns = pd.concat([figures[0]["before"], *(own["after"] for own in figures)], axis=1)
    rows = {
        name: (_indicator(name, first).over(first.per), values)
        for name, *values in columns[columns.fillna(0).any(axis=1)].itertuples(name=None)
    }
    table = side_by_side([base, *found], list(rows.values()), first.currency).set_axis(list(rows))
    gains = [gained(own.gains.social, own) for own in found.values()]
    last = table_of([[f"{studies.NET} per {first.per}", Cell(""), *gains]], base, *found)
    return sober(pd.concat([table, last.set_axis(["social"])]), found)


def _key_figures(found: Findings, area: str) -> pd.DataFrame:
    """For a road toll, traffic comes first, and that in its area before the rest."""
    figures, areas = found.figures, found.areas
    inside = areas[(areas["area"] == area) & (areas["side"] == "inside")].set_index("figure")
    inside = inside.reindex(["entering", "speed"])[["before", "after"]]
    inside = inside.set_axis([f"entries:{area}", f"speed:{area}"]).astype(float)
    if not found.is_road_toll:
        return pd.concat([figures, inside])
    roads = figures.loc[[name for name in _OF_ROADS if name in figures.index]]
    return pd.concat([inside, roads, figures.drop(roads.index)])


def _indicator(name: str, found: Findings) -> Indicator:
    figure, _, area = name.partition(":")
    if figure == "entries":
        what = "Crossings into" if area in found.crossed else "Vehicles entering"
        return INDICATORS["entering"]._replace(label=f"{what} {area} per hour")
    return INDICATORS[figure]._replace(label=f"Speed in {area}") if area else INDICATORS[figure]


def sober(table: pd.DataFrame, found: Mapping[str, Findings]) -> pd.DataFrame:
    """Its last columns are those of `found`. After a collapse, no mean is marked as better."""
    for place, own in enumerate(found.values(), table.shape[1] - len(found)):
        if own.collapses:
            table.iloc[:, place] = table.iloc[:, place].map(no_better)
    return table


def no_better(figure: Cell) -> Cell:
    return replace(figure, verdict=min(figure.verdict, 0))


def areas(found: Findings) -> Iterator[Section]:
    """Inside and outside each area, under the policy and with the change from the base."""
    note = f"For one {found.per}. A trip is inside if either end is; waits are where it begins."
    for area, own in found.areas.groupby("area", sort=False):
        cells = {
            (row["figure"], row["side"]): cell(
                row["after"],
                row["before"],
                INDICATORS[row["figure"]].over(found.per),
                found.currency,
            )
            for row in own.to_dict("records")
            if row["after"] > 0 or row["before"] > 0
        }
        if found.collapses:
            cells = {place: no_better(figure) for place, figure in cells.items()}
        labels = _IN_AREA | ({"entering": "Crossings inwards"} if area in found.crossed else {})
        rows = [
            [label, *(cells.get((name, side), Cell("–")) for side in ("inside", "outside"))]
            for name, label in labels.items()
            if (name, "inside") in cells
        ]
        yield Section(f"Inside and outside {area}", note, table_of(rows, "Inside", "Outside"))
        note = ""


def firm_figures(found: Sequence[Findings]) -> dict[str, Indicator]:
    """The columns of `Findings.firms` that are worth showing."""
    figures = {
        "fleet": Indicator("cabs", count),
        "rides": INDICATORS["rides"]._replace(label="rides per hour"),
        "wait": INDICATORS["wait"]._replace(label="wait"),
        "fare": INDICATORS["price"]._replace(label="mean fare"),
        "fare_factor": Indicator("fare factor", "{:.2f}".format, "riders", -1),
        "pay": INDICATORS["pay"]._replace(label="pay per hour"),
        "profit": INDICATORS["profit"]._replace(label="profit per hour"),
    }
    factors = (own.firms[when]["fare_factor"] for own in found for when in ("before", "after"))
    if not any((own > 1.005).any() for own in factors):
        del figures["fare_factor"]
    return {name: figure.over(found[0].per) for name, figure in figures.items()}


def firm_changes(found: Findings) -> pd.DataFrame:
    return changes_by_name(found, found.firms, firm_figures([found]))


def by_period(found: Findings) -> Section:
    """A row for one hour of each."""
    aim = "speed" if found.is_road_toll else "rides"
    rows, cash = [], writing.in_millions(writing.money_in(found.currency))
    for period, own in found.periods.items():
        before, after = own.figures["before"], own.figures["after"]
        cells = [
            replace(cell(after[aim], before[aim], INDICATORS[aim], found.currency), text=""),
            signed(after["revenue"] - before["revenue"], cash),
            signed(own.gains.social, cash),
        ]
        rows.append([period, *(map(no_better, cells) if own.collapses else cells)])
    table = table_of(rows, aim.capitalize(), "Revenue", "Net benefit")
    return Section("", "The change in one hour of each.", table, look="signed")


def gain_table(found: Mapping[str, Findings]) -> pd.DataFrame:
    """The rows of the net social benefit, which has a change but no level."""
    rows: dict[tuple[str, int], dict[str, Cell]] = {}
    for name, own in found.items():
        seen: list[str] = []
        write = studies.amounts_of(own.gains, own.currency)
        for label, gain in studies.gain_rows(own.gains):
            # A firm may bear the name of an account.
            rows.setdefault((label, seen.count(label)), {})[name] = signed(gain, write)
            seen.append(label)
    table = [[key[0], *(own.get(n, Cell("–")) for n in found)] for key, own in rows.items()]
    table.append([studies.NET, *(gained(own.gains.social, own) for own in found.values())])
    return table_of(table, *found)


def gained(gain: float, found: Findings) -> Cell:
    return signed(gain, studies.amounts_of(found.gains, found.currency))


def signed(value: float, write: writing.Writer) -> Cell:
    return Cell("", writing.change(value, 0, write), direction(value, 0, write))


def changes_by_name(
    found: Findings, table: pd.DataFrame, figures: Mapping[str, Indicator]
) -> pd.DataFrame:
    rows, before, after = [], table["before"], table["after"]
    for name, figure in figures.items():
        pairs = zip(after[name], before[name], strict=True)
        cells = [
            cell(new, old, figure, found.currency) if new or old else Cell("–")
            for new, old in pairs
        ]
        cells = list(map(no_better, cells)) if found.collapses else cells
        rows.append([figure.label.capitalize(), *cells])
    return table_of(rows, *table.index)
