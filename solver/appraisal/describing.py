"""A policy in plain words: what one scenario does that another does not."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from solver.appraisal.rounding import differs, unequal
from solver.scenario import schema, tags
from solver.scenario.periods import split_column
from solver.scenario.scenario import Scenario
from solver.scenario.tables import rows_of
from solver.writing import Writer, clock, count, counted, in_words, minutes, money_in, possessive

Charge = Mapping[str, Any]
Change = tuple[Charge | None, Charge | None]
_TOLL_PAYERS = {"car": "Cars", "occupied": "Occupied cabs", "vacant": "Empty cabs"}
_FIRM_LEVERS = {
    "flag_fall": "flag-fall",
    "fare_per_km": "fare for each km",
    "fare_per_delay_h": "fare for an hour's delay",
}
# Terms that may be blank: the words for setting each, and for lifting it.
_FIRM_TERMS = {
    "fleet_cap": ("{firm} may run at most {value} cabs", "The cap on {whose} fleet is lifted"),
    "min_pay_per_h": (
        "{whose} drivers must be paid at least {value} an hour",
        "The pay standard for {whose} drivers is lifted",
    ),
    "wait_limit_h": (
        "{firm} raises its fares to hold its mean wait within {value}",
        "{firm} no longer raises its fares to hold its waits",
    ),
}


def who_pays(charge: Charge, cars: str = "Cars") -> str:
    firm, groups = charge.get("firm"), tags.split(charge.get("groups"))
    among = f" ({in_words(groups, 8)})" if groups else ""
    if charge.get("payer") == "occupied":
        return (f"{firm} riders" if firm else "Taxi riders") + among
    if charge.get("payer") == "vacant":
        return f"Empty {firm} cabs" if firm else "Empty cabs"
    # A group's own vehicles may be trucks.
    return f"Vehicles{among}" if groups else cars


def place_of(charge: Charge) -> tuple[str, str]:
    """The area or tag, and "entry" or "exit" if the charge is on its edge."""
    tag = str(charge.get("on") or "")
    area, _, edge = tag.rpartition(":")
    return (area, edge) if area and edge in ("entry", "exit") else (tag, "")


def paid_for(charge: Charge) -> str:
    """Such as "to enter Centre". The charge may be a row that is still being typed."""
    return _what(charge) + _when(charge)


def _what(charge: Charge) -> str:
    tag = str(charge.get("on") or "")
    area, edge = place_of(charge)
    crossing = {"entry": "enter", "exit": "leave"}.get(edge)
    trip = "ride" if charge.get("payer") == "occupied" else "trip"
    within = f" in {tag}" if tag else ""
    return {
        "pass": f"to {crossing} {area}"
        if crossing
        else "for each link" + (f" tagged “{tag}”" if tag else " driven"),
        "km": f"for each km{within}",
        "trip": f"for each {trip}" + (f" to, from or within {tag}" if tag else ""),
        "search": f"for each hour of searching{within}",
        "cordon": f"once for each {trip} into, out of or through {tag}",
        "area": f"once for each {trip} into, out of, through or within {tag}",
    }.get(str(charge.get("rule")), "")


def _when(charge: Charge) -> str:
    periods, start, end = tags.split(charge.get("periods")), charge.get("start"), charge.get("end")
    words = f", in {in_words(periods, 8)}" if periods else ""
    if isinstance(start, int | float) and isinstance(end, int | float):
        words += f", from {clock(start)} to {clock(end)}"
    return words


def _own_amounts(charge: Charge) -> dict[str, float]:
    """By period."""
    prefix = f"amount{schema.IN_PERIOD}"
    return {k.removeprefix(prefix): v for k, v in charge.items() if k.startswith(prefix)}


def _terms(charge: Charge, cash: Writer) -> str:
    own = [f"{cash(amount)} in {period}" for period, amount in _own_amounts(charge).items()]
    words = f" It is {in_words(own, 8)}." if own else ""
    if charge["paid_share"] != 1:
        words += f" On average {charge['paid_share']:.0%} of it is paid."
    if charge["collection_share"]:
        words += f" Collecting it costs {charge['collection_share']:.0%} of what it raises."
    return words


def changed_charges(base: Scenario, other: Scenario) -> list[Change]:
    """Each charge that differs, before and after. One of no amount counts as none."""
    old, new = (
        {
            row["name"]: row
            for row in rows_of(side.charges)
            if row["amount"] or any(_own_amounts(row).values())
        }
        for side in (base, other)
    )
    pairs = ((old.get(name), new.get(name)) for name in new | old)
    return [pair for pair in pairs if differs(*pair)]


def charges_cars(base: Scenario, other: Scenario, changes: Sequence[Change]) -> bool:
    """Whether the two differ in a toll or a charge that cars pay."""
    rows = [row for pair in changes for row in pair if row]
    was, now = (
        side.links.filter(regex="^toll(@|$)")
        * side.policy["toll_scale"]
        * side.policy["car_toll_share"]
        for side in (base, other)
    )
    return differs(was, now) or any(row["payer"] == "car" for row in rows)


def describe(base: Scenario, other: Scenario, *, fleets_given: bool = True) -> list[str]:
    """A sentence for each charge, toll, fee, fare and cap in which `other` differs from `base`."""
    cash = money_in(other.currency)
    return [
        *_charges(changed_charges(base, other), cash, _cars(other)),
        *_areas(base, other),
        *_tolls(base, other, cash),
        *_fees(base, other, cash),
        *_firms(base, other, cash, fleets_given),
    ]


def charge_words(scenario: Scenario) -> dict[str, str]:
    """Each of its charges in full, by name."""
    cash, cars = money_in(scenario.currency), _cars(scenario)
    return {row["name"]: _charge(None, row, cash, cars) for row in rows_of(scenario.charges)}


def _cars(scenario: Scenario) -> str:
    return "Cars and other vehicles" if (scenario.groups["car_equivalents"] != 1).any() else "Cars"


def _charges(pairs: Sequence[Change], cash: Writer, cars: str) -> Iterator[str]:
    """New charges that differ only in their times and amounts are one tariff, in one sentence."""
    tariffs: dict[object, list[Change]] = {}
    for place, (old, new) in enumerate(pairs):
        timed = new and not old and new["amount"] > 0 and _when(new)
        key = (who_pays(new), _what(new), _terms(new, cash)) if new and timed else place
        tariffs.setdefault(key, []).append((old, new))
    for own in tariffs.values():
        if len(own) == 1:
            yield _charge(*own[0], cash, cars)
            continue
        first, *_ = rows = [new for _, new in own if new]
        amounts = in_words(
            [cash(row["amount"]) + _when(row).replace(", ", " ", 1) for row in rows], 8
        )
        yield f"{who_pays(first, cars)} pay {_what(first)}: {amounts}.{_terms(first, cash)}"


def _charge(old: Charge | None, new: Charge | None, cash: Writer, cars: str) -> str:
    if new is None:
        assert old is not None
        return f"{who_pays(old, cars)} no longer pay {cash(old['amount'])} {paid_for(old)}."
    verb = "pay" if new["amount"] >= 0 else "are paid"
    words = f"{who_pays(new, cars)} {verb} {cash(abs(new['amount']))} {paid_for(new)}"
    if old is not None:
        same = (who_pays(old), paid_for(old)) == (who_pays(new), paid_for(new))
        payer = who_pays(old) if old.get("firm") or old.get("groups") else who_pays(old).lower()
        instead = "" if same else f" from {payer} {paid_for(old)}"
        if instead or differs(old["amount"], new["amount"]):
            words += f", in place of {cash(old['amount'])}{instead}"
    return f"{words}.{_terms(new, cash)}"


def _areas(base: Scenario, other: Scenario) -> Iterator[str]:
    """An area is part of a policy only where something is charged on it."""
    charged = {str(on).partition(":")[0] for on in other.charges["on"].dropna()}
    before = {row["name"]: row for row in rows_of(base.areas)}
    for row in rows_of(other.areas):
        if (name := row["name"]) not in charged:
            continue
        was, now = (tags.split(own.get("except_roads")) for own in (before.get(name, {}), row))
        old, new = (
            {*own["id"][tags.tagged(own["tags"], name)]} for own in (base.zones, other.zones)
        )
        if name in before and old != new:
            yield f"{name} is redrawn, with {counted(len(new), 'zone')} in place of {len(old):,}."
        if added := [road for road in now if road not in was]:
            yield f"Counted as outside {name}: {in_words(added, 8)}."
        if dropped := [road for road in was if road not in now]:
            yield f"No longer counted as outside {name}: {in_words(dropped, 8)}."


def _columns(
    old: pd.DataFrame, new: pd.DataFrame, names: Sequence[str], scenario: Scenario
) -> Iterator[tuple[str, str, pd.Series, pd.Series]]:
    """Each of these columns and each period's own: its name, when it holds, before and after."""
    periods = set(scenario.periods["name"])
    for name in names:
        yield name, "", old[name], new[name]
        for column in new.columns.union(old.columns):
            plain, period = split_column(column, periods)
            if period and plain == name:
                was, now = (side.reindex(columns=[column])[column] for side in (old, new))
                # A period with no value of its own on either side follows the usual one.
                own = was.reindex(now.index).notna() | now.notna()
                yield name, f" in {period}", was.fillna(old[name]), now.fillna(new[name])[own]


def _edited_tolls(base: Scenario, other: Scenario, cash: Writer) -> Iterator[str]:
    links = [side.links.set_index("id") for side in (base, other)]
    for _, when, before, after in _columns(links[0], links[1], ["toll"], other):
        edited = after[unequal(before.reindex(after.index, fill_value=0.0), after)].dropna()
        if len(edited):
            span = " to ".join(dict.fromkeys(map(cash, (edited.min(), edited.max()))))
            which = f"link {edited.index[0]}" if len(edited) == 1 else f"{len(edited):,} links"
            yield f"The toll on {which} is set at {span}{when}."


def _tolls(base: Scenario, other: Scenario, cash: Writer) -> Iterator[str]:
    old, new = base.policy, other.policy
    if base._tables["links"] is not other._tables["links"]:
        yield from _edited_tolls(base, other, cash)
    if differs(old["toll_scale"], new["toll_scale"]):
        if not new["toll_scale"]:
            yield "All link tolls are lifted."
        elif not old["toll_scale"]:
            yield "Link tolls are brought in."
        else:
            yield f"Every link toll is multiplied by {new['toll_scale'] / old['toll_scale']:.3g}."
    for payer, name in _TOLL_PAYERS.items():
        if differs(old[f"{payer}_toll_share"], share := new[f"{payer}_toll_share"]):
            yield f"{name} pay {f'{share:.0%} of each link toll' if share else 'no link tolls'}."
    if new["vacant_tolls_paid_by"] != old["vacant_tolls_paid_by"]:
        yield f"Empty cabs' tolls and charges fall on {new['vacant_tolls_paid_by']}s."


def _fees(base: Scenario, other: Scenario, cash: Writer) -> Iterator[str]:
    fees = (
        (base.policy, other.policy, "ride_charge", "Taxi riders pay {} for each ride"),
        (base.policy, other.policy, "licence_per_h", "Firms pay {} an hour for each cab"),
        (base.parameters, other.parameters, "bus_fare", "The bus fare is {}"),
    )
    for old, new, name, words in fees:
        if differs(old[name], new[name]):
            instead = f", in place of {cash(old[name])}" if old[name] else ""
            yield f"{words.format(cash(new[name]))}{instead}."


def _firms(base: Scenario, other: Scenario, cash: Writer, fleets_given: bool) -> Iterator[str]:
    if base._tables["firms"] is other._tables["firms"]:
        return
    old, new = (side.firms.set_index("name") for side in (base, other))
    for names, verb in (
        (new.index.difference(old.index), "In"),
        (old.index.difference(new.index), "Out of"),
    ):
        if len(names):
            yield f"{verb} the market: {in_words(list(names))}."
    terms = [*_FIRM_LEVERS, "fare_scale", *(["fleet"] if fleets_given else []), *_FIRM_TERMS]
    columns = list(_columns(old, new, [*terms, "commission"], other))
    for firm in new.index.intersection(old.index):
        for name, when, before, after in columns:
            was, now = before[firm], after.get(firm, before[firm])
            if differs(was, now):
                yield f"{_term(firm, name, was, now, cash)}{when and ','}{when}."


def _term(firm: str, name: str, was: float, now: float, cash: Writer) -> str:
    if name in _FIRM_LEVERS:
        return f"{possessive(firm)} {_FIRM_LEVERS[name]} is {cash(now)}, in place of {cash(was)}"
    if name == "fare_scale":
        verb = "raised" if now > was else "cut"
        return f"{possessive(firm)} fares are {verb} by {abs(now / was - 1):.0%}"
    if name == "fleet":
        return f"{firm} runs {count(now)} cabs, in place of {count(was)}"
    if name == "commission":
        return f"{firm} keeps {now:.0%} of each fare, in place of {was:.0%}"
    write = {"fleet_cap": count, "wait_limit_h": minutes}.get(name, cash)
    return _FIRM_TERMS[name][pd.isna(now)].format(
        firm=firm, whose=possessive(firm), value=write(now)
    )
