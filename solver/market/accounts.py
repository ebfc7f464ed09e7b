"""Who pays and who earns at an equilibrium. All amounts are per hour."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.market.equilibrium import Equilibrium


class Takings(NamedTuple):
    """By firm; `tolls` is by road class."""

    rides: Floats
    revenue: Floats
    profit: Floats
    tolls: Floats


class Welfare(NamedTuple):
    """The parts add up to the total. Travellers' surplus is undefined where demand is fixed."""

    total: float | None
    travellers: float | None
    firms: list[float]
    drivers: float
    authority: float
    buses: float


def takings(state: Equilibrium) -> Takings:
    model, traffic = state.model, state.traffic
    firms, occupied = model.firms, traffic.class_flow[model.occupied]
    rides = traffic.demand[model.occupied].sum(axis=(1, 2))
    revenue = (
        firms.flag_fall * rides
        + firms.fare_per_km * (occupied @ model.length)
        + firms.fare_per_delay_h * (occupied @ (traffic.time - model.delay.free_flow))
    )
    tolls = (traffic.class_flow * model.tolls_due).sum(axis=1)
    profit = revenue - (firms.cost_per_h + model.policy["licence_per_h"]) * firms.fleet
    if model.policy["vacant_tolls_paid_by"] == "firm":
        profit -= tolls[model.vacant]
    return Takings(rides, revenue, profit, tolls)


def bus_riders(state: Equilibrium) -> Floats:
    return np.where(state.model.pairs.bus_cost < np.inf, np.exp(state.market.choices.log_bus), 0)


def welfare(state: Equilibrium, money: Takings) -> Welfare:
    model = state.model
    policy, pairs, bus = model.policy, model.pairs, bus_riders(state)
    by_drivers = policy["vacant_tolls_paid_by"] == "driver"
    drivers = 0.0 - by_drivers * float(money.tolls[model.vacant].sum())
    charges = policy["ride_charge"] * money.rides + policy["licence_per_h"] * model.firms.fleet
    authority = float(money.tolls.sum() + charges.sum())
    buses = float(model.parameters["bus_fare"] * bus.sum())
    travellers = total = None
    used = pairs.potential > 0
    if pairs.elasticity[used].all():
        trips = state.traffic.demand[: model.vacant.start].sum(axis=0) + bus
        travellers = float((trips[used] / pairs.elasticity[used]).sum())
        total = travellers + float(money.profit.sum()) + drivers + authority + buses
    return Welfare(total, travellers, money.profit.tolist(), drivers, authority, buses)
