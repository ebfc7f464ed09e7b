"""What would make a sound answer mislead, which is said before it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from solver.appraisal.describing import Change
from solver.appraisal.hours import Hours, added
from solver.appraisal.indicators import on_streets
from solver.appraisal.paying import UNMODELLED
from solver.appraisal.rounding import unequal
from solver.arrays import Flags
from solver.calibration.defaults import EXTERNAL, PARAMETERS
from solver.remembering import remembered
from solver.result import Result
from solver.scenario.scenario import Scenario
from solver.scenario.tags import tagged
from solver.writing import EACH, count, direction, in_words, money_in, roughly

if TYPE_CHECKING:
    from solver.appraisal.findings import Findings

# Traffic that is not modelled is told of from this share: where cars are charged, and elsewhere.
MUCH, MOST = 0.2, 0.5
# What a sum leaves out is told of from this share of its size.
WEIGHTY = 0.5
# Collecting a road toll may well cost this share of its revenue.
COLLECTING = 0.2
# A network with fewer links is a teaching case, whose CO₂ is told only if it is priced.
TEACHING_LINKS = 50


def has_co2(scenario: Scenario) -> bool:
    teaching = len(scenario.links) < TEACHING_LINKS and scenario.groups.empty
    return bool(scenario.parameters["carbon_price"]) or not teaching


def unpriced(scenario: Scenario, result: Result) -> pd.Series:
    """The harms that the scenario gives no price, as accounts at the prices of a calibration."""
    values = scenario.parameters
    worth = values["value_of_time"] / PARAMETERS["value_of_time"]
    worth, harms = 1.0 if scenario.currency == "USD" else worth, {}
    if not (values["external_cost_per_km"] or scenario.groups["external_cost_per_km"].any()):
        km = on_streets(scenario, result)["vehicle_km"]
        harms["the harm of crashes and bad air"] = km * EXTERNAL["external_cost_per_km"]
    if has_co2(scenario) and not values["carbon_price"]:
        harms["CO₂"] = result.co2_t * EXTERNAL["carbon_price"]
    return -worth * pd.Series(harms, dtype=float)


def left_out(old: Hours, new: Hours) -> pd.Series:
    """What each harm that neither side prices would add to the net social benefit."""
    return (added(new, unpriced) - added(old, unpriced)).dropna()


def cautions(
    found: "Findings", base: Scenario, other: Scenario, new: Hours, changes: Sequence[Change]
) -> Iterator[str]:
    if other.links.filter(like="base_flow_vph").any(axis=None):
        yield from _of_other_traffic(found, other, new, _charged_to_cars(base, other, changes))
    cash, social = roughly(money_in(found.currency)), found.gains.social
    more = found.left_out.sum()
    if abs(more) >= WEIGHTY * abs(social) and direction(more, 0, cash):
        turn = "" if social * (social + more) > 0 else ", and turn it into a "
        yield (
            f"The net social benefit leaves out {in_words(list(found.left_out.index))}. At usual "
            f"prices that would {'add' if more > 0 else 'take away'} about {cash(abs(more))} "
            f"{EACH[found.per]}{turn}{turn and ('gain' if more > 0 else 'loss')}."
        )
    free = [
        now["name"]
        for was, now in changes
        if now and not was and now["payer"] == "car" and not now["collection_share"]
    ]
    raised = found.charges["after"]["revenue"].reindex(free).sum()
    if 0 < social < COLLECTING * raised:
        yield (
            "Collecting the charge on cars is taken to cost nothing. If it cost "
            f"{max(social / raised, 0.01):.0%} of what it raises, no net benefit would be left."
        )


def _of_other_traffic(
    found: "Findings", other: Scenario, new: Hours, charged: Flags
) -> Iterator[str]:
    """A link's `base_flow_vph` is in every count of vehicles, but never pays or moves."""
    fixed = "is not modelled, so it neither pays nor stays away"
    understated = "A real toll would raise more, and cut traffic more."
    if (paying := found.paying) is not None:
        total = paying["after"].sum()
        if (share := paying["after"].get(UNMODELLED, 0.0) / total) >= MUCH:
            many = roughly(count) if found.per == "year" else count
            yield (
                f"Of the {many(total)} vehicles that enter {found.area} {EACH[found.per]}, only "
                f"{many(paying['charged'][~paying['cabs']].sum())} pay to drive in. Other traffic "
                f"({share:.0%} of them) {fixed}. {understated}"
            )
            return
    if (share := _unmodelled(new, charged)) >= MUCH:
        yield f"Of the traffic on the charged roads, {share:.0%} {fixed}. {understated}"
    elif (share := _unmodelled(new, tagged(other.links["tags"], found.area or None))) >= MOST:
        where = f" in {found.area}" if found.area else ""
        yield (
            f"Of the traffic{where}, {share:.0%} is not modelled. It stays as it is, however "
            "much quicker or slower the streets become."
        )


def _charged_to_cars(base: Scenario, other: Scenario, changes: Sequence[Change]) -> Flags:
    """The links on which the policy has cars pay more than they did."""
    links, sides = other.links, (base, other)
    was, now = (
        _tolls_on(other._tables["links"], side._tables["links"])
        * side.policy["toll_scale"]
        * side.policy["car_toll_share"]
        for side in sides
    )
    charged = unequal(was, now) & (now > was).to_numpy()
    for _, row in changes:
        if row and row["payer"] == "car" and row["amount"] > 0:
            charged |= tagged(links["tags"], row.get("on"))
    return charged


@remembered
def _tolls_on(links: pd.DataFrame, tolled: pd.DataFrame) -> pd.Series:
    return tolled.set_index("id")["toll"].reindex(links["id"], fill_value=0.0)


def _unmodelled(hours: Hours, chosen: Flags) -> float:
    """Its share of the vehicle-km on these links."""
    sums = added(hours, lambda scenario, result: pd.Series(on_streets(scenario, result, chosen)))
    return float(sums["other_km"] / max(sums["vehicle_km"], 1e-300))
