"""The equilibrium conditions, written out a second time in plain array code."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from solver.arrays import Floats
from solver.checking.claim import Claim
from solver.checking.routes import Roads
from solver.checking.terms import Terms

Errors = Iterator[tuple[str, float]]
# Flows below this share of the fleet, or its square of all potential trips, count as none.
NEGLIGIBLE = 1e-4


def condition_errors(claim: Claim) -> Errors:
    """The relative error of each condition, the worst over classes."""
    worst: dict[str, float] = {}
    for name, error in _Conditions(claim).errors():
        worst[name] = float(np.max([worst.get(name, 0.0), error]))
    yield from worst.items()


class _Conditions:
    def __init__(self, claim: Claim) -> None:
        self.claim, self.values = claim, claim.scenario.parameters
        self.links, self.firms, self.rows = (
            claim.scenario.links,
            claim.scenario.firms,
            claim.scenario.demand,
        )
        # Origins come first, so that a zone's row in the result is its number here.
        ids = pd.concat([self.rows["origin"], self.rows["destination"]]).unique()
        self.zones = pd.Index(ids, dtype=object)
        self.origin = self.zones.get_indexer(pd.Index(self.rows["origin"]))
        self.destination = self.zones.get_indexer(pd.Index(self.rows["destination"]))
        self.terms = Terms(claim)
        self.kept = self.terms.kept
        self.roads = Roads(claim.scenario, self.zones)
        self.few_trips = NEGLIGIBLE**2 * self.rows["potential_trips"][self.kept].sum()

    def errors(self) -> Errors:
        claim, values = self.claim, self.values
        cost = self._link_cost("value_of_time", values["car_cost_per_km"], "car")
        labels = self.roads.labels(cost)
        car = self._trip_cost(labels, values["car_cost_per_km"], "car")
        trips = self._matrix(claim.demand["car"])
        yield from self._routes(claim.links["car"], cost, labels, trips, self.few_trips)
        taxi = np.full((len(self.firms), len(self.rows)), np.inf)
        delay = claim.links["time_h"] - self.links["free_flow_h"].to_numpy()
        for i, firm in enumerate(self.firms.to_dict("records")):
            cost = self._link_cost("value_of_time", firm["fare_per_km"], "occupied", i)
            cost += firm["fare_per_delay_h"] * delay
            labels, trips = self.roads.labels(cost), self._matrix(claim.demand["taxi"][i])
            few = max(NEGLIGIBLE * claim.firms["fleet"][i], self.few_trips)
            yield from self._routes(claim.links["occupied"][i], cost, labels, trips, few)
            yield from self._fleet(i, firm["vacant_cost_per_km"], trips, few)
            wait = np.where(claim.zones["served"][i] > 0, claim.zones["wait_h"][i], np.inf)
            taxi[i] = (
                self._trip_cost(labels, firm["fare_per_km"], "occupied", i)
                + claim.firms["flag_fall"][i]
                + claim.scenario.policy["ride_charge"]
                + values["taxi_wait_value"] * wait[self.origin]
                - self._own(f"attraction:{firm['name']}", firm["attraction"])
            )
        yield from self._choices(car, taxi)
        yield from self._local_traffic()

    def _trip_cost(
        self, labels: Floats, per_km: float, payer: str, firm: int | None = None
    ) -> Floats:
        terms = self.terms
        inside = self.values["value_of_time"] * terms.inner_h + per_km * terms.inner_km
        route = self.roads.between_zones(labels)[self.origin, self.destination]
        return np.asarray(route + inside + terms.on_trips(payer, firm))

    def _local_traffic(self) -> Errors:
        claim, terms, links = self.claim, self.terms, self.links
        driven = (claim.demand["car"] + claim.demand["taxi"].sum(axis=0)) * terms.inner_km
        km = np.bincount(self.origin, driven, len(claim.origins))
        for i, speed in enumerate(self.firms["cruising_kmh"]):
            km += speed * (terms.searching(i) + terms.fetching(i))
        room = (
            (links["capacity_vph"] * links["length_km"])
            .groupby(links["zone"], sort=False)
            .transform("sum")
        )
        share = (links["capacity_vph"] / room.where(room > 0)).fillna(0).to_numpy()
        wanted = share * pd.Series(km, claim.origins).reindex(links["zone"]).fillna(0).to_numpy()
        apart = np.abs(claim.links["local"] - wanted)
        yield "local traffic follows its zones", _spread(apart, wanted, NEGLIGIBLE)

    def _link_cost(
        self, time_value: str, per_km: float, payer: str, firm: int | None = None
    ) -> Floats:
        policy = self.claim.scenario.policy
        toll = policy["toll_scale"] * policy[f"{payer}_toll_share"] * self.links["toll"]
        money = (per_km * self.links["length_km"] + toll).to_numpy() + self.terms.on_links(
            payer, firm
        )
        return np.asarray(self.values[time_value] * self.claim.links["time_h"] + money)

    def _matrix(self, by_row: Floats) -> Floats:
        matrix = np.zeros((len(self.zones), len(self.zones)))
        matrix[self.origin, self.destination] = by_row
        return matrix

    def _own(self, column: str, usual: float | None = None) -> Floats:
        usual = self.values[column] if usual is None else usual
        return self.rows.reindex(columns=[column])[column].fillna(usual).to_numpy()

    def _routes(
        self, flow: Floats, cost: Floats, labels: Floats, trips: Floats, few: float
    ) -> Errors:
        yield "flow is conserved at nodes", self.roads.leak(flow, trips) / max(trips.sum(), few)
        # Most vacant cabs may stay put and spend nothing: count a link's cost for each trip.
        usual = np.median(cost[cost > 0]) if cost.any() else 1.0
        spent = max(float(flow @ cost), float(usual * max(trips.sum(), few)))
        yield "routes are least-cost", self.roads.excess(flow, cost, labels, trips) / spent

    def _fleet(self, i: int, per_km: float, rides: Floats, few: float) -> Errors:
        claim, values = self.claim, self.values
        fleet, served = claim.firms["fleet"][i], claim.zones["served"][i] > 0
        pickups, wait, search = (claim.zones[name][i] for name in ("pickups", "wait_h", "search_h"))
        stray = (np.isnan(wait) == served) | (np.isnan(search) == served)
        yield "served zones have waits", float(stray.any() or served.any() != (fleet > 0))
        cabs = self.terms.searching(i)[served]
        # Search times are pick-ups in disguise, and so share their allowance.
        apart = np.abs(cabs / search[served] - pickups[served])
        yield "waits follow searching cabs", _spread(apart, pickups[served], few)
        driving = (claim.links["occupied"][i] + claim.links["vacant"][i]) @ claim.links["time_h"]
        driving += claim.demand["taxi"][i] @ self.terms.inner_h
        for searching, fetching in itertools.product(
            (cabs.sum(), claim.firms["search_h"][i]),
            (self.terms.fetching(i).sum(), claim.firms["pickup_h"][i]),
        ):
            used = driving + searching + fetching
            yield "the fleet's hours add up", abs(used - fleet) / max(fleet, 1e-200)

        cost = self._link_cost("driver_value_of_time", per_km, "vacant", i)
        labels, moves = self.roads.labels(cost), np.zeros_like(rides)
        if served.any():
            to, freed = np.flatnonzero(served), rides.sum(axis=0)
            # Searches may be so long that only their differences have digits to spare.
            shortest, charged = search[served].min(), self.terms.on_search(i)
            burden = (values["driver_value_of_time"] + charged) * (search - shortest)
            burden += (charged - charged[served].min()) * shortest
            burden -= self.terms.of_zone("search_attraction", i, 0.0)
            burden = self.roads.between_zones(labels)[:, to] + burden[to]
            going = softmax(-values["search_dispersion"] * burden, axis=1)
            moves[:, to] = np.where(freed[:, None] > 0, freed[:, None] * going, 0)
        apart = np.abs(moves.sum(axis=0) - rides.sum(axis=1))
        yield "vacant cabs meet the riders", _spread(apart, rides.sum(axis=1), few)
        yield from self._routes(claim.links["vacant"][i], cost, labels, moves, few)

    def _choices(self, car: Floats, taxi: Floats) -> Errors:
        claim, values, rows = self.claim, self.values, self.rows
        b1, b2, riders = (
            self._own("mode_dispersion"),
            self._own("firm_dispersion"),
            claim.demand["bus"],
        )
        discomfort = values["crowding_quadratic"] * riders**2 + values["crowding_linear"] * riders
        bus = (
            values["bus_time_value"] * rows["bus_time_h"]
            + values["crowding_cost"] * discomfort
            + values["bus_wait_value"] * values["bus_wait_share"] / rows["bus_per_h"]
            + values["bus_fare"]
        ).fillna(np.inf)
        nest = -logsumexp(-b2 * taxi, axis=0) / b2 if len(taxi) else np.full(len(rows), np.inf)
        modes = np.array([car, bus, nest])
        modes -= [self._own(f"{mode}_attraction") for mode in ("car", "bus", "taxi")]
        cost = -logsumexp(-b1 * modes, axis=0) / b1
        trips = rows["potential_trips"].to_numpy() * np.exp(-self._own("elasticity") * cost)
        by_mode = np.where(self.kept, trips * np.exp(-b1 * (modes - cost)), 0)
        by_firm = np.where(np.isfinite(taxi), by_mode[2] * np.exp(-b2 * (taxi - nest)), 0)
        fews = [self.few_trips] * 2 + list(
            np.maximum(NEGLIGIBLE * claim.firms["fleet"], self.few_trips)
        )
        stated = [claim.demand["car"], riders, *claim.demand["taxi"]]
        for given, wanted, few in zip(stated, [*by_mode[:2], *by_firm], fews, strict=True):
            yield "trips follow the logit", _spread(np.abs(given - wanted), wanted, few)
        apart = b1 * np.abs(claim.demand["cost"] - cost) / (1 + b1 * np.abs(cost))
        yield "each pair's cost is its logsum", np.nan_to_num(apart[self.kept]).max() / 30


def _spread(apart: Floats, size: Floats, few: float) -> float:
    """The relative error in total; or a thirtieth of the worst entry's, so that none can hide."""
    if not len(size):
        return 0.0
    total = max(size.sum(), few)
    return float(np.max([apart.sum() / total, (apart / (size + total / len(size))).max() / 30]))
