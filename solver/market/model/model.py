"""A scenario as arrays, and the costs that follow from it.

Nodes, zones and links are sorted by id, so the order of a table's rows changes nothing.
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Flags, Floats, Ints
from solver.market.model.charges import Charges, build_charges
from solver.market.model.memory import require_room
from solver.market.model.parts import (
    Crowding,
    Firms,
    Hailing,
    Pairs,
    Places,
    Tastes,
    Travelled,
    build_firms,
    build_pairs,
)
from solver.roads.graph import Delay, Graph
from solver.roads.local import Local, inner, spread_over
from solver.roads.route_sets import Routing
from solver.roads.traffic import Traffic
from solver.scenario.cells import id_order
from solver.scenario.checks.reach import travelled
from solver.scenario.classes import KINDS, Classes, segments_of
from solver.scenario.problems import listed, refusal
from solver.scenario.scenario import Scenario
from solver.scenario.tags import tagged

# What a barred link costs, in hours. It is finite so that sums over links stay numbers.
BARRED_H = 1e6


@dataclass(frozen=True)
class Model:
    graph: Graph
    delay: Delay
    length: Floats
    classes: Classes
    # By class and link.
    barred: Flags
    local: Local
    charges: Charges
    pairs: Pairs
    # By firm and zone.
    wait_factor: Floats
    search_attraction: Floats
    firms: Firms
    fleet_rules: tuple[str, ...]
    parameters: Mapping[str, float]
    policy: Mapping[str, Any]
    places: Places

    @cached_property
    def origins(self) -> Flags:
        """The zones where somebody might hail a cab."""
        return np.asarray(self.pairs.potential[: self.classes.hailing].any(axis=(0, 2)))

    @cached_property
    def destinations(self) -> Flags:
        return np.asarray(self.pairs.potential[: self.classes.hailing].any(axis=(0, 1)))

    @cached_property
    def all_trips(self) -> float:
        return float(self.pairs.potential.sum())

    @cached_property
    def demand_can_change(self) -> bool:
        """Even without taxis."""
        return bool(np.isfinite(self.pairs.bus_cost).any() or self.pairs.elasticity.any())

    @cached_property
    def is_elastic(self) -> bool:
        return bool(self.pairs.elasticity[self.pairs.potential > 0].all())

    @cached_property
    def bears_dues(self) -> Floats:
        """By firm, 1 where empty cabs' tolls and charges come out of its takings.

        Under entry they always do: drivers come and go by what is left after them.
        """
        by_firms = self.policy["vacant_tolls_paid_by"] == "firm"
        return np.array([by_firms or rule == "entry" for rule in self.fleet_rules], float)

    @cached_property
    def harm_per_km(self) -> Floats:
        return self.classes.column("external_cost_per_km")

    @cached_property
    def has_platforms(self) -> bool:
        return bool(np.isfinite(self.firms.wait_limit_h).any())

    @cached_property
    def cabs_cruise(self) -> bool:
        return bool(self.firms.cruising_kmh.any())

    @cached_property
    def usual_dispersion(self) -> Floats:
        """The mode dispersion of each zone's trips, for first guesses and step sizes."""
        own = slice(max(self.classes.hailing, 1))
        weight = self.pairs.potential[own] + 1e-300
        return np.average(self.pairs.mode_dispersion[own], axis=(0, 2), weights=weight)

    @cached_property
    def starts(self) -> Flags:
        """By class, the zones where its trips may begin."""
        starts = np.asarray(self.pairs.potential.any(axis=2))[self.classes.segment]
        starts[self.classes.vacant] = self.destinations
        return starts

    @cached_property
    def crowding(self) -> Crowding:
        return Crowding.of(self.parameters)

    @cached_property
    def time_value(self) -> Floats:
        """Each class's money for an hour on the road."""
        return self.classes.value_of_time + self.classes.per_delay_h

    @property
    def tastes(self) -> Tastes:
        return Tastes(*(getattr(self.pairs, name) for name in Tastes._fields))

    @property
    def toll_shares(self) -> Floats:
        shares = self.classes.spread(*(self.policy[f"{kind}_toll_share"] for kind in KINDS))
        return shares * self.classes.column("toll_factor")

    @cached_property
    def shared_buses(self) -> bool:
        """Whether riders of several segments crowd each other."""
        riders = np.isfinite(self.pairs.bus_cost).sum(axis=0)
        return any(self.crowding) and bool((riders > 1).any())

    @cached_property
    def subclasses(self) -> tuple[Ints, Ints, Flags]:
        return self.charges.subclasses()

    def link_dues(self, weights: Floats | float = 1.0) -> Floats:
        """Tolls and charges, by subclass and link. `weights` are by class and charge."""
        user_class, _, due = self.subclasses
        return ((weights * self.charges.rates)[user_class] * due) @ self.charges.links

    @cached_property
    def routing(self) -> Routing:
        (user_class, subclass, _), side = self.subclasses, self.charges.side
        money = [row.link_cost(0, self.delay.free_flow, self.length) for row in self.classes.rows]
        fixed = (np.array(money)[user_class] + self.link_dues()) / self.time_value[user_class, None]
        fixed[self.barred[user_class]] = BARRED_H
        weights = self.classes.car_equivalents[user_class]
        routing = Routing(fixed, self.starts[user_class], user_class, weights, subclass, side)
        for own in range(len(fixed)) if routing.is_split else ():
            routing.starts[own] &= routing.pairs(own).any(axis=1)
        return routing

    @cached_property
    def net_pairs(self) -> Pairs:
        """`pairs`, with what a trip costs beyond its route taken off the attractions."""
        if not (self.charges.by_trip or self.local.inner_h.any() or self.local.inner_km.any()):
            return self.pairs
        cost = self.classes.by_choice(self.off_route_cost())
        return self.pairs._replace(
            car_attraction=self.pairs.car_attraction - cost[0],
            firm_attraction=self.pairs.firm_attraction - cost[1:],
        )

    @cached_property
    def travelled(self) -> Travelled:
        return Travelled.of(self.net_pairs)

    @cached_property
    def hailing(self) -> Hailing:
        values = self.parameters
        charged = self.charges.rates[self.classes.vacant] @ self.charges.search
        return Hailing(
            wait_cost=values["taxi_wait_value"] * self.wait_factor,
            pickup_h=self.firms.dispatched[:, None] * self.wait_factor,
            exponent=self.firms.wait_exponent,
            attraction=values["search_dispersion"] * self.search_attraction,
            steer=values["search_dispersion"] * (values["driver_value_of_time"] + charged),
            impatience=np.array([own.values["taxi_wait_value"] for own in self.classes.segments])
            / values["taxi_wait_value"],
        )

    @property
    def route_dispersion(self) -> float:
        """How sharply an hour's cost of driving empty decides where a cab goes."""
        return self.parameters["search_dispersion"] * self.parameters["driver_value_of_time"]

    def off_route_cost(self) -> Floats:
        """For travellers' classes, by pair: charges on the trip, and travel in a zone."""
        classes, own = self.classes, self.classes.travellers
        cost = self.charges.on_trips(own)
        inner(cost)[:] += classes.value_of_time[own, None] * self.local.inner_h[own]
        inner(cost)[:] += classes.per_km[own, None] * self.local.inner_km[own]
        return cost

    def empty_roads(self) -> Traffic:
        return Traffic(self.graph, self.delay, self.routing, self.local)

    def with_firms(self, fleet: Floats, flag_fall: Floats) -> "Model":
        # Nothing cached depends on a fleet or a flag-fall, and a search makes thousands of twins.
        for name in _CACHED:
            getattr(self, name)
        twin = copy.copy(self)
        vars(twin)["firms"] = self.firms._replace(fleet=fleet, flag_fall=flag_fall)
        return twin

    def with_fare_factor(self, factor: Floats) -> "Model":
        if (factor == self.firms.fare_factor).all():
            return self
        classes = self.classes.at_fares(self.firms.fare_scale * factor)
        return replace(self, firms=self.firms._replace(fare_factor=factor), classes=classes)

    def with_instruments(self, values: Mapping[str, float]) -> "Model":
        """Each name is a number of the policy, or `charge:NAME`."""
        policy = {name: values.get(name, value) for name, value in self.policy.items()}
        return replace(self, policy=policy, charges=self.charges.with_levers(values))


_CACHED = [name for name, member in vars(Model).items() if isinstance(member, cached_property)]


def build_model(scenario: Scenario) -> Model:
    if len(periods := scenario._tables["periods"]):
        message = (
            f"this is done for one period at a time. Choose one of {listed(list(periods['name']))}."
        )
        raise refusal("period", message)
    require_room(scenario)
    links, nodes, demand, zones, firms = (
        scenario._tables[name] for name in ("links", "nodes", "demand", "zones", "firms")
    )
    node_ids, (tail, head) = _numbered(links["from"], links["to"])
    order = np.lexsort((*_numbered(links["id"])[1], head, tail))
    kept = travelled(demand, zones)
    rows = demand if kept.all() else demand[kept]
    zone_ids, ends = _numbered(rows["origin"], rows["destination"])
    segments, segment = segments_of(rows, scenario._tables, scenario.parameters)
    left_out = np.full((3, len(kept)), -1)
    places = Places(np.argsort(order), left_out[0], left_out[1], left_out[2], zone_ids)
    places.segment[kept], (places.origin[kept], places.destination[kept]) = segment, ends
    zone_row = pd.Index(zones["id"]).get_indexer(zone_ids)

    def link_column(name: str) -> Floats:
        return np.asarray(links[name].to_numpy(float)[order])

    def zone_column(name: str, default: float | Floats) -> Floats:
        given = np.append(zones[name], np.nan)[zone_row] if name in zones else np.nan
        return np.where(np.isnan(given), default, given)

    def by_firm(name: str, default: float) -> Floats:
        usual = zone_column(name, default)
        own = [zone_column(f"{name}:{firm}", usual) for firm in firms["name"]]
        return np.reshape(own, (len(firms), len(zone_ids)))

    delay = Delay(*map(link_column, ("free_flow_h", "capacity_vph", "bpr_alpha", "bpr_power")))
    length, link_zone = link_column("length_km"), _find(zone_ids, links["zone"])[order]
    classes = Classes(segments, firms, scenario.parameters)
    barred = np.zeros((len(classes), len(links)), bool)
    for place, row in enumerate(classes.rows):
        barred[place] = (
            row.barred_from is not None and tagged(links["tags"], row.barred_from)[order]
        )
    has_riders = classes.spread(1, 1, 0)[:, None]
    return Model(
        graph=Graph(
            tail=tail[order].astype(np.uint32),
            head=head[order].astype(np.uint32),
            first_out=np.searchsorted(tail[order], np.arange(len(node_ids) + 1)).astype(np.uint32),
            through=~node_ids.isin(nodes["id"][~nodes["through"]]),
            zone_node=node_ids.get_indexer(zone_ids).astype(np.uint32),
        ),
        delay=delay,
        length=length,
        classes=classes,
        barred=barred,
        local=Local(
            base_flow=link_column("base_flow_vph"),
            zone=link_zone,
            spread=spread_over(link_zone, delay.capacity, length),
            inner_h=has_riders * zone_column("inner_h", 0.0),
            inner_km=has_riders * zone_column("inner_km", 0.0),
            equivalents=classes.car_equivalents,
        ),
        charges=build_charges(scenario, classes, order, zone_ids),
        pairs=build_pairs(scenario, rows, segments, (segment, ends[0], ends[1])),
        wait_factor=by_firm("wait_factor", scenario.parameters["wait_factor"]),
        search_attraction=by_firm("search_attraction", 0.0),
        firms=build_firms(firms),
        fleet_rules=tuple(firms["fleet_rule"]),
        parameters=dict(scenario.parameters),
        policy=dict(scenario.policy),
        places=places,
    )


def _numbered(*columns: pd.Series) -> tuple[pd.Index, list[Ints]]:
    """The ids in these columns, sorted; and each cell's place among them. None may be blank."""
    found = [pd.factorize(column.to_numpy()) for column in columns]
    ids = pd.Index(sorted(set().union(*(own for _, own in found)), key=id_order), dtype=object)
    return ids, [ids.get_indexer(pd.Index(own, dtype=object))[codes] for codes, own in found]


def _find(ids: pd.Index, column: pd.Series) -> Ints:
    """Each cell's place among the ids; -1 for one that is blank or not among them."""
    codes, distinct = pd.factorize(column.to_numpy())
    return np.append(ids.get_indexer(pd.Index(distinct, dtype=object)), -1)[codes]
