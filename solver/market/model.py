"""A scenario as arrays.

Nodes, zones and links are sorted by id, so the order of a table's rows changes nothing. Road
classes are numbered: cars, then each firm's occupied cabs, then each firm's vacant cabs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Flags, Floats, Ints
from solver.roads.graph import Delay, Graph
from solver.scenario.cells import id_order
from solver.scenario.reach import travelled
from solver.scenario.scenario import Scenario
from solver.scenario.schema import FIRM_ATTRACTION


class Pairs(NamedTuple):
    """Origin by destination. `bus_cost` is net of attraction, before crowding; inf for no bus."""

    potential: Floats
    log_potential: Floats
    elasticity: Floats
    car_attraction: Floats
    bus_cost: Floats
    taxi_attraction: Floats
    firm_attraction: Floats


class Firms(NamedTuple):
    fleet: Floats
    flag_fall: Floats
    fare_per_km: Floats
    fare_per_delay_h: Floats
    vacant_cost_per_km: Floats
    cost_per_h: Floats
    fleet_cap: Floats


@dataclass(frozen=True)
class Places:
    """Where each of the scenario's rows lies in the arrays."""

    link: Ints
    # -1 for a demand row that the model leaves out.
    origin: Ints
    destination: Ints
    zone_ids: pd.Index


@dataclass(frozen=True)
class Model:
    graph: Graph
    delay: Delay
    length: Floats
    toll: Floats
    pairs: Pairs
    wait_factor: Floats
    search_attraction: Floats
    firms: Firms
    parameters: Mapping[str, float]
    policy: Mapping[str, Any]
    places: Places

    @property
    def occupied(self) -> slice:
        return slice(1, 1 + len(self.firms.fleet))

    @property
    def vacant(self) -> slice:
        return slice(1 + len(self.firms.fleet), None)

    @cached_property
    def origins(self) -> Flags:
        return np.asarray(self.pairs.potential.any(axis=1))

    @cached_property
    def destinations(self) -> Flags:
        return np.asarray(self.pairs.potential.any(axis=0))

    @cached_property
    def all_trips(self) -> float:
        return float(self.pairs.potential.sum())

    @cached_property
    def demand_can_change(self) -> bool:
        """Even without taxis."""
        return bool(np.isfinite(self.pairs.bus_cost).any() or self.pairs.elasticity.any())

    @cached_property
    def time_value(self) -> Floats:
        """Each class's money for an hour on the road."""
        rider, driver = self.parameters["value_of_time"], self.parameters["driver_value_of_time"]
        return self.by_class(rider, rider + self.firms.fare_per_delay_h, driver)

    @cached_property
    def tolls_due(self) -> Floats:
        """By class and link."""
        shares = (self.policy[f"{name}_toll_share"] for name in ("car", "occupied", "vacant"))
        return np.outer(self.by_class(*shares) * self.policy["toll_scale"], self.toll)

    @cached_property
    def fixed(self) -> Floats:
        """The part of each class's link cost that flow does not change, in hours."""
        firms, car = self.firms, self.parameters["car_cost_per_km"]
        per_km = self.by_class(car, firms.fare_per_km, firms.vacant_cost_per_km)
        undelayed = np.outer(self.by_class(0, firms.fare_per_delay_h, 0), self.delay.free_flow)
        money = np.outer(per_km, self.length) + self.tolls_due - undelayed
        return money / self.time_value[:, None]

    def with_firms(self, fleet: Floats, flag_fall: Floats) -> "Model":
        twin = replace(self, firms=self.firms._replace(fleet=fleet, flag_fall=flag_fall))
        # None of these depends on a fleet or a flag-fall, and a search makes thousands of twins.
        shared = (
            "origins",
            "destinations",
            "all_trips",
            "demand_can_change",
            "time_value",
            "tolls_due",
            "fixed",
        )
        vars(twin).update({name: getattr(self, name) for name in shared})
        return twin

    def by_class(self, car: float, occupied: float | Floats, vacant: float | Floats) -> Floats:
        values = np.empty(1 + 2 * len(self.firms.fleet))
        values[0], values[self.occupied], values[self.vacant] = car, occupied, vacant
        return values


def build_model(scenario: Scenario) -> Model:
    links, nodes, demand, firms = scenario.links, scenario.nodes, scenario.demand, scenario.firms
    node_ids = _sorted_ids(links["from"], links["to"])
    tail, head = _find(node_ids, links["from"]), _find(node_ids, links["to"])
    order = np.lexsort((_find(_sorted_ids(links["id"]), links["id"]), head, tail))
    kept = travelled(demand, scenario.zones)
    zone_ids = _sorted_ids(demand["origin"][kept], demand["destination"][kept])
    places = Places(
        link=np.argsort(order),
        origin=np.where(kept, _find(zone_ids, demand["origin"]), -1),
        destination=np.where(kept, _find(zone_ids, demand["destination"]), -1),
        zone_ids=zone_ids,
    )

    def link_column(name: str) -> Floats:
        return np.asarray(links[name].to_numpy(float)[order])

    def zone_column(name: str, default: float) -> Floats:
        given = scenario.zones.set_index("id")[name].reindex(zone_ids)
        return given.fillna(default).to_numpy(float, copy=True)

    firms["fleet_cap"] = firms["fleet_cap"].fillna(np.inf)
    return Model(
        graph=Graph(
            tail=tail[order].astype(np.uint32),
            head=head[order].astype(np.uint32),
            first_out=np.searchsorted(tail[order], np.arange(len(node_ids) + 1)).astype(np.uint32),
            through=~node_ids.isin(nodes["id"][~nodes["through"]]),
            zone_node=node_ids.get_indexer(zone_ids).astype(np.uint32),
        ),
        delay=Delay(*map(link_column, ("free_flow_h", "capacity_vph", "bpr_alpha", "bpr_power"))),
        length=link_column("length_km"),
        toll=link_column("toll"),
        pairs=_pairs(scenario, demand[kept], places.origin[kept], places.destination[kept]),
        wait_factor=zone_column("wait_factor", scenario.parameters["wait_factor"]),
        search_attraction=zone_column("search_attraction", 0),
        firms=Firms(*(firms[name].to_numpy(float, copy=True) for name in Firms._fields)),
        parameters=dict(scenario.parameters),
        policy=dict(scenario.policy),
        places=places,
    )


def _sorted_ids(*columns: pd.Series) -> pd.Index:
    return pd.Index(sorted(set().union(*(c.unique() for c in columns)), key=id_order), dtype=object)


def _find(ids: pd.Index, column: pd.Series) -> Ints:
    codes, distinct = pd.factorize(column)
    return ids.get_indexer(pd.Index(distinct, dtype=object))[codes]


def _pairs(scenario: Scenario, rows: pd.DataFrame, origin: Ints, destination: Ints) -> Pairs:
    values, firms = scenario.parameters, scenario.firms
    zones = max(origin.max(initial=-1), destination.max(initial=-1)) + 1

    def matrix(column: pd.Series | float, elsewhere: float = 0.0) -> Floats:
        square = np.full((zones, zones), elsewhere)
        square[origin, destination] = column
        return square

    def own(name: str) -> pd.Series:
        return rows[name].fillna(values[name])

    bus_cost = (
        values["bus_time_value"] * rows["bus_time_h"]
        + values["bus_wait_value"] * values["bus_wait_share"] / rows["bus_per_h"]
        + values["bus_fare"]
        - own("bus_attraction")
    )
    firm_attraction = np.empty((len(firms), zones, zones))
    for firm, (name, usual) in enumerate(zip(firms["name"], firms["attraction"], strict=True)):
        column = rows.get(FIRM_ATTRACTION + name)
        firm_attraction[firm] = matrix(usual if column is None else column.fillna(usual))
    return Pairs(
        potential=matrix(rows["potential_trips"]),
        log_potential=matrix(np.log(rows["potential_trips"])),
        elasticity=matrix(own("elasticity")),
        car_attraction=matrix(own("car_attraction")),
        bus_cost=matrix(bus_cost.fillna(np.inf), np.inf),
        taxi_attraction=matrix(own("taxi_attraction")),
        firm_attraction=firm_attraction,
    )
