"""What a policy does: the one account of a change that every page, report and command gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from solver.appraisal import sentences as wording
from solver.appraisal.cautions import cautions, has_co2, left_out
from solver.appraisal.collapse import collapse_notices, collapses
from solver.appraisal.describing import Change, changed_charges, charges_cars, describe
from solver.appraisal.gains import Gains, gains_over
from solver.appraisal.hours import Hours, Solved, added, alone, paired
from solver.appraisal.indicators import (
    Area,
    area_names,
    area_of,
    either_side,
    indicators_over,
    is_counted,
    zones_over,
)
from solver.appraisal.parties import by_firm, by_group, by_payer, values_of_time
from solver.appraisal.paying import by_charge, entering
from solver.appraisal.rounding import differs
from solver.appraisal.sentences import Sentence
from solver.remembering import remembered
from solver.result import Result
from solver.scenario import schema
from solver.scenario.scenario import Scenario
from solver.writing import in_words

# Two networks that share less than this of their links are taken for different cities.
SAME_CITY = 0.8
# Crossings of an edge pass for vehicles up to this multiple of them.
WEAVING = 1.001


@dataclass(frozen=True, eq=False)
class Findings:
    """Amounts are for one hour or, with periods, for the year, as `per` says.

    The tables give each figure `before` and `after`.
    """

    currency: str
    # What the policy is, and then what it does. No sentences unless both converged in one city.
    policy: tuple[str, ...]
    sentences: tuple[Sentence, ...]
    # Reasons not to read the change as the policy's effect.
    warnings: tuple[str, ...]
    # How the fleets were set.
    basis: str
    # By the names of `INDICATORS`; and the same by area, side ("inside", "outside") and name.
    figures: pd.DataFrame
    areas: pd.DataFrame
    # By zone id, with the greatest loss to a traveller first. A `gateway` is no neighbourhood.
    zones: pd.DataFrame
    gains: Gains
    # By name, with columns such as ("after", "rides"). Groups also have theirs under "gain".
    firms: pd.DataFrame = field(default_factory=pd.DataFrame)
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The authority's revenue, by who pays it.
    payers: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Whose market collapses, in words. These are also the first sentences.
    collapses: tuple[str, ...] = ()
    # Each period's own findings, for one of its hours.
    periods: Mapping[str, "Findings"] = field(default_factory=dict)
    # What would make these findings mislead, sound as they are. It is to be said before them.
    cautions: tuple[str, ...] = ()
    # By name, with columns such as ("after", "revenue"), and ("after", "due") for how often.
    charges: pd.DataFrame = field(default_factory=pd.DataFrame)
    # By kind, the vehicles that enter the first area `before` and `after`, and those `charged`.
    entering: pd.DataFrame = field(default_factory=pd.DataFrame)
    # What each harm that has no price would add to the net social benefit, at a usual one.
    left_out: pd.Series = field(default_factory=pd.Series)
    # The areas whose `entering` counts every crossing, where that is more than the vehicles.
    crossed: frozenset[str] = frozenset()
    # Whether cars pay something else than they did, or no taxis run. Traffic is then told first.
    is_road_toll: bool = False

    @property
    def area(self) -> str:
        """The first area, which stands for the policy. Blank if there is none."""
        return str(self.areas["area"].iloc[0]) if len(self.areas) else ""

    @property
    def paying(self) -> pd.DataFrame | None:
        """`entering`, if any of them pay to drive in."""
        return self.entering if len(self.entering) and self.entering["toll"].any() else None

    @property
    def converged(self) -> bool:
        return self.gains.converged

    @property
    def per(self) -> str:
        return self.gains.per


def findings(base: Solved, other: Solved) -> Findings:
    """From one (scenario, result) to another. Areas are as `other` draws them."""
    old, new = paired(base, other)
    whole = (base[0], other[0]) if "" not in old else (old[""].scenario, new[""].scenario)
    periods = {
        name: _findings(alone(old, name), alone(new, name), old[name].scenario, new[name].scenario)
        for name in old
        if name
    }
    return replace(_findings(old, new, *whole), periods=periods)


def _findings(old: Hours, new: Hours, base: Scenario, other: Scenario) -> Findings:
    change, alike = gains_over(old, new), same_city(base, other)
    before, after = (next(iter(hours.values())).result for hours in (old, new))
    figures = pd.DataFrame({"before": indicators_over(old), "after": indicators_over(new)})
    if not has_co2(other):
        figures = figures.drop("co2")
    changes = changed_charges(base, other)
    areas = _areas(old, new, base, other, changes)
    found = Findings(
        other.currency,
        tuple(describe(base, other, fleets_given=after.search is None)) if alike else (),
        (),
        (*_unsound(old, new), *_warnings((base, before), (other, after), change, alike)),
        _basis(before, after, other),
        figures,
        _either_side(old, new, areas),
        _zones(old, new, other, change),
        change,
        pd.concat({"before": by_firm(old), "after": by_firm(new)}, axis=1),
        _groups(old, new, other, change),
        pd.concat({"before": by_payer(old), "after": by_payer(new)}, axis=1).fillna(0.0),
        tuple(collapses(old, new)) if alike else (),
        charges=pd.concat({"before": by_charge(old), "after": by_charge(new)}, axis=1).fillna(0.0),
        entering=entering(areas[0], old, new) if alike and areas else pd.DataFrame(),
        crossed=frozenset(area.name for area in areas if _is_crossed(area, new)),
        left_out=left_out(old, new),
        is_road_toll=other.firms.empty or charges_cars(base, other, changes),
    )
    if not (change.converged and alike):
        return found
    brought_in = [now["name"] for was, now in changes if now and not was]
    raised = found.charges["after"]["revenue"].reindex(brought_in, fill_value=0.0)
    said = tuple(wording.sentences(found, list(raised)))
    moves = said[0].topic != "nothing"
    return replace(
        found,
        sentences=said,
        cautions=tuple(cautions(found, base, other, new, changes)) if moves else (),
    )


def _areas(
    old: Hours, new: Hours, base: Scenario, other: Scenario, changes: list[Change]
) -> list[Area]:
    """The areas whose charges changed come first."""
    charged = {
        str(row.get("on")).removesuffix(":entry").removesuffix(":exit")
        for pair in changes
        for row in pair
        if row
    }
    drawn = {name: side for side in (base, other) for name in area_names(side)}
    return [
        area_of(drawn[name], name, old, new)
        for name in sorted(drawn, key=lambda name: name not in charged)
        if name in charged or name in set(drawn[name].areas["name"])
    ]


def _is_crossed(area: Area, new: Hours) -> bool:
    """Routes weave over its edge, and one side has no count of each trip once."""
    if area.counted or not (area.entries and is_counted(area.name, new)):
        return False
    trips = added(new, lambda _, result: pd.Series([result.entries[area.name]]))[0]
    return bool(either_side(new, area)["inside"]["entering"] > WEAVING * trips)


def _either_side(old: Hours, new: Hours, areas: list[Area]) -> pd.DataFrame:
    rows = []
    for area in areas:
        before, after = either_side(old, area), either_side(new, area)
        rows += [
            (area.name, side, figure, before[side][figure], value)
            for side, own in after.items()
            for figure, value in own.items()
        ]
    return pd.DataFrame(rows, columns=["area", "side", "figure", "before", "after"])


def _zones(old: Hours, new: Hours, other: Scenario, change: Gains) -> pd.DataFrame:
    ids, given = pd.Index(change.zones["id"]), other.zones
    named = zip(given["id"], given["name"], strict=True)
    names = {zone: name for zone, name in named if isinstance(name, str)}
    columns: dict[str, Any] = {"name": [names.get(zone, f"zone {zone}") for zone in ids]}
    columns |= {name: change.zones[name].to_numpy() for name in ("gain", "gain_per_trip")}
    for when, hours in (("before", old), ("after", new)):
        own = zones_over(hours).reindex(ids)
        columns |= {f"{name}_{when}": own[name].to_numpy() for name in ("pickups", "wait")}
    columns["gateway"] = ids.isin(given["id"][given["gateway"]])
    return pd.DataFrame(columns, ids).sort_values("gain_per_trip", kind="stable")


def _groups(old: Hours, new: Hours, other: Scenario, change: Gains) -> pd.DataFrame:
    """`gain_in_time` is the gain on a trip in hours of the group's own time: its burden."""
    gain = change.travellers.set_index("name")
    given = other.groups.set_index("name").reindex(gain.index)
    value = values_of_time(other, gain.index)
    gain = gain.assign(
        value_of_time=value,
        gain_in_time=gain["gain_per_trip"] / value,
        car_only=given["car_only"].eq(True),
    )
    table = pd.concat({"before": by_group(old), "after": by_group(new), "gain": gain}, axis=1)
    return table[table.index.isin(gain.index)]


def _fleet_rule(result: Result) -> tuple[str, bool] | None:
    search = result.search
    return (search["regime"], "flag_fall" in search["vary"]) if search else None


def _basis(before: Result, after: Result, scenario: Scenario) -> str:
    rule = _fleet_rule(after)
    if rule != _fleet_rule(before) or scenario.firms.empty:
        return ""
    if rule is None:
        held = "Fleets are held as entered on both sides, so no driver joins or leaves."
        entry = (scenario.firms["fleet_rule"] == "entry").any()
        shown = "What drivers would gain or lose in fares shows as profit."
        return f"{held} {shown}" if entry else held
    what = "Fleets and flag-falls" if rule[1] else "Fleets"
    how = {
        "nash": "as drivers join and leave"
        if (scenario.firms["fleet_rule"] == "entry").all()
        else "each by its firm's own rule",
        "cartel": "to the firms' greatest joint profit",
        "free-entry": "until no profit is left",
        "welfare": "to the greatest net social benefit",
    }[rule[0]]
    return f"{what} adjust on both sides, {how}."


def _unsound(old: Hours, new: Hours) -> Iterator[str]:
    for side, hours in (("The base", old), ("The policy", new)):
        if failed := [name for name, hour in hours.items() if not hour.result.converged]:
            when = f" in {in_words(failed)}" if any(failed) else ""
            yield (
                f"{side} did not converge{when}, so there are no findings. "
                "Do not rely on its figures."
            )
    for side, hours in (("In the base", old), ("Under the policy", new)):
        for name, hour in hours.items():
            for notice in collapse_notices(hour.result):
                yield f"{side}{f' ({name})' if name else ''}, {notice}"


def _warnings(base: Solved, other: Solved, change: Gains, alike: bool) -> Iterator[str]:
    (old, before), (new, after) = base, other
    if not alike:
        yield (
            "These two are not the same city: their roads or zones differ. The differences "
            "between them are not the effect of a policy."
        )
        return
    if old.currency != new.currency:
        yield f"One is in {old.currency} and the other in {new.currency}: amounts do not compare."
    if old.firms.empty != new.firms.empty:
        yield "Only one of the two has taxis. The other may be the network before calibration."
    elif _fleet_rule(before) != _fleet_rule(after):
        yield "The two set their fleets by different rules, which is part of the change."
    assumed = [
        f"{field.label.lower()} ({old.parameters[name]:g} and {new.parameters[name]:g})"
        for name, field in schema.PARAMETERS.items()
        if name != "bus_fare" and differs(old.parameters[name], new.parameters[name])
    ]
    if differs(old.groups, new.groups):
        assumed.append("the groups of travellers")
    if assumed:
        yield f"The two differ in their assumptions too: {in_words(assumed)}."
    yield from change.notices


def same_city(one: Scenario, two: Scenario) -> bool:
    """Whether most of their links, and most of their zones, are the same."""
    return all(
        _mostly_same(parts, one._tables[table], two._tables[table])
        for table, parts in (("links", _roads), ("demand", _trip_ends))
    )


@remembered
def _mostly_same(
    parts: Callable[[pd.DataFrame], set[object]], one: pd.DataFrame, two: pd.DataFrame
) -> bool:
    if one is two:
        return True
    first, second = parts(one), parts(two)
    return len(first & second) >= SAME_CITY * max(len(first), len(second))


def _roads(links: pd.DataFrame) -> set[object]:
    return set(zip(links["from"], links["to"], links["length_km"].round(2), strict=True))


def _trip_ends(demand: pd.DataFrame) -> set[object]:
    return {*demand["origin"].unique(), *demand["destination"].unique()}
