"""The sums in a result, which must be exact whatever its tolerance."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.checking.streams import Stream
from solver.checking.terms import Terms

Errors = Iterator[tuple[str, float]]
# ln(grams a mile) in powers of miles an hour, up to a top speed: see solver/market/emissions.py.
LOG_GRAMS = 2.38630156e-7, -4.9451361017e-5, 3.915102063854e-3, -0.138565467462594, 7.61353499496556
TOP_MPH, KM_PER_MILE = 80.0, 1.609344
LATER_ACCOUNTS = ("other_traffic", "external", "collection", "social")


def book_errors(terms: Terms, streams: list[Stream]) -> Errors:
    books = _Books(terms, streams)
    yield from books.roads()
    yield from books.firms()
    yield from books.totals()


class _Books:
    """`km`, `hours`, `tolls` and `charges` have a row for each stream."""

    def __init__(self, terms: Terms, streams: list[Stream]) -> None:
        self.terms, self.streams, self.claim = terms, streams, terms.claim
        claim, given, fares = terms.claim, terms.links, terms.firms
        self.flows = np.array([own.flow for own in streams])
        load = (claim.links["flow"] / given["capacity_vph"]) ** given["bpr_power"]
        self.time = (given["free_flow_h"] * (1 + given["bpr_alpha"] * load)).to_numpy()
        self.length, self.base = given["length_km"].to_numpy(), given["base_flow_vph"].to_numpy()
        self.hours = self.flows @ self.time + [own.trips @ terms.inner_h for own in streams]
        self.km = self.flows @ self.length + [own.trips @ terms.inner_km for own in streams]
        # By firm and stream, 1 for its own.
        self.occupied, self.vacant = (
            np.reshape(
                [[own.who[:2] == (kind, i) for own in streams] for i in range(len(fares))],
                (len(fares), len(streams)),
            ).astype(float)
            for kind in ("occupied", "vacant")
        )
        speed = fares["cruising_kmh"].to_numpy()
        self.cruising = (claim.firms["search_h"] + claim.firms["pickup_h"]) * (speed > 0)
        self.km += (self.cruising * speed) @ self.vacant
        self.tolls = np.array([own.flow @ terms.tolls(own.who) for own in streams])
        self.charges = np.array([self._charges(own) for own in streams])
        self.paid = self.tolls + self.charges.sum(axis=1)
        rides = self.occupied.sum(axis=0) * [own.trips.sum() for own in streams]
        self.paid += claim.scenario.policy["ride_charge"] * rides
        self.by_firm = np.full(len(fares), claim.scenario.policy["vacant_tolls_paid_by"] == "firm")
        # A result with no `social` is from a release that left drivers' dues out of entry.
        if not isinstance(claim.welfare, dict) or "social" in claim.welfare:
            self.by_firm |= (fares["fleet_rule"] == "entry").to_numpy()
        rise = (claim.firms["fleet"] / fares["supply_fleet"]) ** (1 / fares["supply_elasticity"])
        self.curve = fares[["supply_fleet", "supply_elasticity"]].notna().all(axis=1).to_numpy()
        self.asked = (fares["cost_per_h"] * rise.where(self.curve, 1)).to_numpy()
        self.pay = np.fmax(self.asked, fares["min_pay_per_h"].to_numpy())

    def _charges(self, own: Stream) -> list[float]:
        terms, paid = self.terms, []
        for charge in terms.charges:
            if not (share := terms.share(charge, own.who)):
                units: Any = 0.0
            elif charge["rule"] == "search":
                units = terms.by_search(charge) @ terms.searching(own.who.firm or 0)
            else:
                units = terms.by_link(charge, own.ends_in) @ own.flow
                units += terms.by_trip(charge) @ own.trips
            paid.append(share * charge["amount"] * units)
        return paid

    def roads(self) -> Errors:
        claim, terms, links, demand = self.claim, self.terms, self.claim.links, self.claim.demand
        cars = self.flows[[own.who.kind == "car" for own in self.streams]].sum(axis=0)
        room = np.array([terms.own("car_equivalents", own.who) for own in self.streams])
        yield "link flows sum the classes", apart(
            np.vstack([links["flow"], links["car"], links["occupied"], links["vacant"]]),
            np.vstack([
                room @ self.flows + links["local"] + self.base,
                cars, self.occupied @ self.flows, self.vacant @ self.flows,
            ]),
        )  # fmt: skip
        inner = demand["car"] * terms.inner_km * (terms.by_row("car_equivalents") - 1)
        counted = links["flow"] - (room - 1) @ self.flows - terms.spread(terms.by_origin(inner))
        yield "vehicles count each once", apart(links["vehicles"], counted, null_is_fine=True)
        yield "link times follow flows", apart(links["time_h"], self.time)
        by_modes = demand["car"] + demand["bus"] + demand["taxi"].sum(axis=0)
        yield "trips sum the modes", apart(demand["trips"], by_modes)
        pickups = [terms.by_origin(taxi) for taxi in demand["taxi"]]
        yield "pick-ups sum the rides", apart(claim.zones["pickups"], pickups)

    def firms(self) -> Errors:
        claim, terms, firms, demand = self.claim, self.terms, self.claim.firms, self.claim.demand
        rides, hours, km = demand["taxi"].sum(axis=1), self.hours, self.km
        yield "firms' rides and hours", apart(
            [firms["rides"], firms["occupied_h"], firms["vacant_h"], firms["wait_h"] * rides],
            [rides, self.occupied @ hours, self.vacant @ hours, terms.waited()],
            null_is_fine=True,
        )  # fmt: skip
        stated = firms["empty_km_share"] * ((self.occupied + self.vacant) @ km)
        yield "the share of km driven empty", apart(stated, self.vacant @ km, null_is_fine=True)
        delay = claim.links["occupied"] @ (self.time - terms.links["free_flow_h"].to_numpy())
        revenue = terms.flag_fall * rides + terms.per_km * (self.occupied @ km)
        revenue += terms.per_delay_h * delay
        yield "revenue", apart(firms["revenue"], revenue)
        means = [demand["taxi"] * demand[name] for name in ("ride_h", "ride_km", "fare")]
        yield "rides' means add up", apart(
            np.sum(means, axis=2, where=terms.kept & ~terms.car_only),
            [self.occupied @ hours, self.occupied @ km, revenue], 1e-3, null_is_fine=True,
        )  # fmt: skip
        yield "charges' revenue", apart(claim.charges["revenue"], self.charges.sum(axis=0))
        yield "drivers' pay", apart(firms["pay_per_h"], self.pay, null_is_fine=True)
        costs = (self.pay + claim.scenario.policy["licence_per_h"]) * firms["fleet"]
        costs += self.by_firm * (self.vacant @ self.paid)
        yield "profit", apart(firms["profit"], revenue - costs, floor=np.abs(costs).sum() + 1)

    def totals(self) -> Errors:
        claim = self.claim
        for name, stated, error in (
            ("traffic totals", claim.traffic, self._traffic_error),
            ("groups' totals", claim.groups if len(self.terms.groups) > 1 else None, self._groups),
            ("CO₂", claim.co2_t, lambda stated: apart(stated, self._co2())),
            ("welfare", claim.welfare, self._welfare_error),
        ):
            try:
                if stated is not None:
                    yield name, error(stated)
            except (AttributeError, KeyError, TypeError, ValueError):
                yield name, np.inf

    def _co2(self) -> float:
        miles = self.length / KM_PER_MILE
        mph = np.fmin(miles / self.time, TOP_MPH)
        return float(self.claim.links["flow"] @ (miles * np.exp(np.polyval(LOG_GRAMS, mph))) / 1e6)

    def _surplus(self) -> Floats:
        """By demand row. A fixed trip has none but minus its cost."""
        terms, demand = self.terms, self.claim.demand
        elasticity = terms.of_pair("elasticity")
        each = np.where(elasticity > 0, 1 / elasticity, -demand["cost"])
        return np.where(terms.kept, demand["trips"] * each, 0)

    def _traffic_error(self, stated: Any) -> float:
        """Where a group has a row for all modes and one for its car-only trips, that is second."""
        names = list(self.terms.firms["name"])
        hours = self.hours + self.cruising @ self.vacant
        totals = np.array([self.km, hours, self.tolls, self.charges.sum(axis=1)]).T
        wanted: dict[tuple[Any, ...], dict[bool, Floats]] = defaultdict(dict)
        for own, figures in zip(self.streams, totals, strict=True):
            kind, firm, group = own.who
            found = wanted[kind, None if firm is None else names[firm], group]
            found[own.car_only] = found.get(own.car_only, 0) + figures
        rows = [[r["vehicle_km"], r["vehicle_h"], r["tolls"], r.get("charges", 0)] for r in stated]
        own_rows = (wanted[r["class"], r["firm"], r.get("group")] for r in stated)
        error = apart(rows, [found.pop(min(found)) for found in own_rows])
        return np.inf if any(wanted.values()) else error

    def _groups(self, stated: Any) -> float:
        terms, demand, surplus = self.terms, self.claim.demand, self._surplus()
        names = [g for g in terms.groups if g is not None or terms.members(g)[terms.kept].any()]
        rows = {row["name"]: row for row in stated}
        wanted = pd.DataFrame(
            {
                "car": demand["car"] @ members,
                "bus": demand["bus"] @ members,
                "taxi": (demand["taxi"] @ members).sum(),
                "paid": self.paid
                @ [own.who.kind != "vacant" and own.who.group == name for own in self.streams],
                "surplus": surplus @ members,
            }
            for name, members in zip(names, map(terms.members, names), strict=True)
        )
        error = apart([[rows[name][column] for column in wanted] for name in names], wanted, 1e-3)
        return error if len(stated) == len(names) else np.inf

    def _welfare_error(self, stated: Any) -> float:
        claim, terms, values = self.claim, self.terms, self.claim.scenario.parameters
        fleet, elasticity = claim.firms["fleet"], terms.firms["supply_elasticity"].to_numpy()
        rent = self.pay - self.asked + np.where(self.curve, self.asked / (1 + elasticity), 0)
        parts = {
            "travellers": self._surplus().sum(),
            "drivers": fleet @ rent - ~self.by_firm @ self.vacant @ self.paid,
            "authority": self.paid.sum() + claim.scenario.policy["licence_per_h"] * fleet.sum(),
            "buses": values["bus_fare"] * claim.demand["bus"].sum(),
        }
        total = parts["total"] = sum(parts.values()) + claim.firms["profit"].sum()
        if any(name in stated for name in LATER_ACCOUNTS):
            harm = self.km @ [terms.own("external_cost_per_km", own.who) for own in self.streams]
            harm += values["external_cost_per_km"] * self.base @ self.length
            shares = [charge["collection_share"] for charge in terms.charges]
            costs = {
                "other_traffic": -values["value_of_time"] * self.base @ self.time,
                "external": -harm - values["carbon_price"] * self._co2(),
                "collection": -self.charges.sum(axis=0) @ shares,
            }
            parts |= {**costs, "social": total + sum(costs.values())}
        if not terms.of_pair("elasticity")[terms.kept].all():
            if stated["total"] is not None or stated["travellers"] is not None:
                return np.inf
            del parts["total"], parts["travellers"]
        given = [*(stated[name] for name in parts), *stated["firms"]]
        wanted = np.array([*parts.values(), *claim.firms["profit"]])
        return apart(given, wanted, floor=1e-4 * np.abs(wanted).max() + 1e-9)


def apart(stated: Any, wanted: Any, floor: float = 1e-6, null_is_fine: bool = False) -> float:
    """The worst relative difference."""
    stated, wanted = np.array(stated, float).ravel(), np.array(wanted, float).ravel()
    error = np.abs(stated - wanted) / (np.abs(wanted) + floor)
    return float(error.max(initial=0, where=~np.isnan(stated) if null_is_fine else True))
