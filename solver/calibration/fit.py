"""Read the parameters off an assigned base year. No search is needed: each has a formula."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.calibration.base_year import BaseYear
from solver.market.model import Model
from solver.scenario import schema
from solver.scenario.problems import InputError, Problem
from solver.scenario.scenario import Scenario

OCCUPIED_SHARE = 0.5
# However far cabs must drive empty, a fleet that is picked keeps this share for searching.
LEAST_SEARCHING = 0.1


class Supply(NamedTuple):
    fleet: Floats
    # By zone; and by firm and zone.
    search_attraction: Floats
    wait_factor: Floats
    wait_h: Floats


def fit_supply(model: Model, base: BaseYear, names: list[str], wait_h: float) -> Supply:
    """Make every zone's search time alike, and give every zone the observed wait."""
    values, traffic, origins = model.parameters, base.traffic, model.origins
    steer = values["search_dispersion"] * values["driver_value_of_time"]
    active = traffic.demand[model.occupied].sum(axis=(1, 2)) > 0
    pickups = traffic.demand[model.occupied].sum(axis=2)[:, origins]
    pull = base.pull[:, origins] - base.pull[:, origins].mean(axis=1, keepdims=True)
    # Firms share one attraction for each zone. Longer searches make up what a firm's pull lacks.
    shared = pull[active].max(axis=0)
    longer = (shared - pull) / steer * active[:, None]
    hours = traffic.class_flow @ traffic.time
    needed = hours[model.occupied] + hours[model.vacant] + (pickups * longer).sum(axis=1)
    fleet = model.firms.fleet
    if not fleet.any():
        fleet = np.ceil(
            np.maximum(hours[model.occupied] / OCCUPIED_SHARE, needed / (1 - LEAST_SEARCHING))
        )
    if (short := np.flatnonzero(active & (fleet <= needed))).size:
        raise InputError(
            _too_small(k, names[k], fleet[k], needed[k], hours[model.occupied][k])
            for k in short.tolist()
        )
    search = ((fleet - needed)[active] / pickups[active].sum(axis=1))[:, None] + longer[active]
    cabs = pickups[active] * search
    attraction, factor, waits = (
        np.zeros(len(origins)),
        np.ones(len(origins)),
        np.ones((len(fleet), len(origins))),
    )
    attraction[origins] = shared / values["search_dispersion"]
    factor[origins] = wait_h * pickups.sum(axis=0) / (1 / search).sum(axis=0)
    waits[np.ix_(active, origins)] = factor[origins] / cabs
    return Supply(fleet, attraction, factor, waits)


def fitted(
    scenario: Scenario, model: Model, base: BaseYear, supply: Supply, bus: Floats
) -> Scenario:
    """Set each pair's attractions to give its shares, and its potential to give its trips."""
    values, places, traffic = model.parameters, model.places, base.traffic
    b1, b2 = values["mode_dispersion"], values["firm_dispersion"]
    kept = places.origin >= 0
    pair = (places.origin[kept], places.destination[kept])
    cost = model.time_value[:, None] * traffic.least[:, pair[0], pair[1]]
    trips, by_bus = traffic.demand[:, pair[0], pair[1]], bus[pair]
    car_cost, by_taxi = (
        cost[0] - model.pairs.car_attraction[pair],
        trips[model.occupied].sum(axis=0),
    )
    demand, active = scenario.demand, np.flatnonzero(supply.fleet > 0)

    ride = cost[model.occupied] + values["taxi_wait_value"] * supply.wait_h[:, pair[0]]
    ride += model.firms.flag_fall[:, None] + model.policy["ride_charge"]
    # The first firm keeps its attraction, and the others' are set against it.
    first = active[0]
    lead = ride[first] - model.pairs.firm_attraction[first][pair]
    for firm in active[1:]:
        own = ride[firm] - lead + np.log(trips[1 + firm] / trips[1 + first]) / b2
        demand.loc[kept, schema.FIRM_ATTRACTION + scenario.firms["name"][firm]] = own
    nest = lead + np.log(trips[1 + first] / by_taxi) / b2
    demand.loc[kept, "taxi_attraction"] = nest - car_cost + np.log(by_taxi / trips[0]) / b1

    crowding = (
        values["crowding_cost"]
        * (values["crowding_quadratic"] * by_bus + values["crowding_linear"])
        * by_bus
    )
    bus_cost = (
        model.pairs.bus_cost[pair]
        + demand["bus_attraction"][kept].fillna(values["bus_attraction"])
        + crowding
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        demand.loc[kept, "bus_attraction"] = (
            bus_cost - car_cost + np.log(by_bus / trips[0]) / b1
        ).where(by_bus > 0)
    everyone = trips[0] + by_bus + by_taxi
    logsum = car_cost + np.log(trips[0] / everyone) / b1
    demand.loc[kept, "potential_trips"] = everyone * np.exp(
        np.minimum(model.pairs.elasticity[pair] * logsum, 600)
    )

    zones = pd.DataFrame(
        {
            "id": places.zone_ids,
            "wait_factor": supply.wait_factor,
            "search_attraction": supply.search_attraction,
        }
    )
    return scenario.with_tables(
        demand=demand, zones=zones[model.origins], firms=scenario.firms.assign(fleet=supply.fleet)
    )


def _too_small(place: int, name: str, fleet: float, needed: float, occupied: float) -> Problem:
    message = (
        f"{name}'s fleet of {fleet:,.0f} is too small: these rides "
        f"take {occupied:,.0f} cab-hours an "
        f"hour, and {needed:,.0f} with the empty driving. Give a larger fleet "
        f"(about {max(occupied / OCCUPIED_SHARE, 1.15 * needed):,.0f}), a smaller taxi share, or 0 "
        "to have one picked."
    )
    return Problem("firms", message, place + 1, "fleet", fleet)
