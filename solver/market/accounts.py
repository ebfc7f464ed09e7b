"""Who pays and who earns at an equilibrium. All amounts are per hour."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.market.emissions import tonnes
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model
from solver.roads.traffic import Traffic


class Takings(NamedTuple):
    """By firm; but `paid` is by road class and charge."""

    rides: Floats
    revenue: Floats
    profit: Floats
    # Drivers' pay and licence fees; and what vacant cabs owe in tolls and charges.
    running_cost: Floats
    vacant_dues: Floats
    paid: Floats


class Welfare(NamedTuple):
    """`total` is the sum of the next five, and `social` adds the three after those.

    Where demand is fixed, travellers' surplus has no level, and so neither has `total`. `social`
    then counts what those trips cost, which gives the right change.
    """

    total: float | None
    travellers: float | None
    firms: list[float]
    drivers: float
    authority: float
    buses: float
    other_traffic: float
    external: float
    collection: float
    social: float


def takings(state: Equilibrium) -> Takings:
    model, traffic = state.model, state.traffic
    firms, classes = model.firms, model.classes
    rides = classes.by_kind(traffic.demand)[1].sum(axis=(1, 2))
    delay_h = traffic.class_flow @ (traffic.time - model.delay.free_flow)
    metered = classes.per_km * vehicle_km(model, traffic) + classes.per_delay_h * delay_h
    revenue = (firms.boarding_fare * rides + classes.by_kind(metered)[1]) * state.market.surge()
    searching = state.market.searching()
    driven = (traffic.subclass_flow @ model.charges.links.T) * model.subclasses[2]
    paid = model.charges.paid(
        traffic.routing.by_class(driven), traffic.demand, classes.vacant, searching
    )
    dues, cost = paid[classes.vacant].sum(axis=1), running_cost(model)
    profit = revenue - cost - model.bears_dues * dues
    return Takings(rides, revenue, profit, cost, dues, paid)


def running_cost(model: Model) -> Floats:
    return (model.firms.pay + model.policy["licence_per_h"]) * model.firms.fleet


def left_over(model: Model, money: Takings) -> Floats:
    """What remains of each firm's profit after the platform's share. Entry competes it away."""
    return money.profit - model.firms.commission * money.revenue


def vehicle_km(model: Model, traffic: Traffic) -> Floats:
    """By class, on routes and on trips inside a zone."""
    inside = np.vecdot(traffic.demand.diagonal(0, 1, 2), model.local.inner_km)
    return traffic.class_flow @ model.length + inside


def bus_riders(state: Equilibrium) -> Floats:
    """By segment and pair."""
    return np.where(state.model.pairs.bus_cost < np.inf, np.exp(state.market.choices.log_bus), 0)


def cruising_h(state: Equilibrium) -> Floats:
    """By firm, the hours in which cabs with no rider drive about their zone."""
    market, speed = state.market, state.model.firms.cruising_kmh
    return (market.searching() + market.fetching()).sum(axis=1) * (speed > 0)


def all_km(state: Equilibrium) -> Floats:
    """By class. Cabs that cruise count as vacant traffic."""
    model, cruising = state.model, state.model.firms.cruising_kmh * cruising_h(state)
    return vehicle_km(model, state.traffic) + model.classes.spread(0, 0, cruising)


def co2(state: Equilibrium) -> float:
    """In tonnes. A vehicle emits as much as its car equivalents."""
    return float(state.traffic.flow @ tonnes(state.model.length, state.traffic.time)[0])


def surplus(state: Equilibrium) -> Floats:
    """Travellers', by segment. A fixed trip counts as minus its cost."""
    return _surplus(state, bus_riders(state))


def _surplus(state: Equilibrium, by_bus: Floats) -> Floats:
    model, elasticity = state.model, state.model.pairs.elasticity
    trips = model.classes.by_choice(state.traffic.demand).sum(axis=0) + by_bus
    each = np.divide(1, elasticity, -state.market.choices.logsum, where=elasticity > 0)
    return (trips * each).sum(axis=(1, 2))


def welfare(state: Equilibrium, money: Takings) -> Welfare:
    model, firms, values = state.model, state.model.firms, state.model.parameters
    by_bus, paid = bus_riders(state), money.paid.sum(axis=0)
    # The area above the drivers' supply curve: most would have worked for less.
    needed = firms.asking_pay * (1 - 1 / (1 + firms.supply_elasticity))
    drivers = float(firms.fleet @ (firms.pay - needed) - (1 - model.bears_dues) @ money.vacant_dues)
    authority = float(paid.sum() + model.policy["licence_per_h"] * firms.fleet.sum())
    buses = float(values["bus_fare"] * by_bus.sum())
    travellers, profits = float(_surplus(state, by_bus).sum()), money.profit.tolist()
    total = travellers + sum(profits) + drivers + authority + buses
    others = 0.0 - float(values["value_of_time"] * model.local.base_flow @ state.traffic.time)
    collection = 0.0 - float(paid @ model.charges.collection_share)
    external = 0.0 - _harm(state)
    social = total + others + external + collection
    return Welfare(
        total if model.is_elastic else None,
        travellers if model.is_elastic else None,
        profits, drivers, authority, buses, others, external, collection, social,
    )  # fmt: skip


def _harm(state: Equilibrium) -> float:
    model, values = state.model, state.model.parameters
    harm = values["external_cost_per_km"] * float(model.local.base_flow @ model.length)
    harm += float(model.harm_per_km @ all_km(state)) if model.harm_per_km.any() else 0.0
    return harm + (values["carbon_price"] * co2(state) if values["carbon_price"] else 0.0)
