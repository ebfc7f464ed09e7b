"""Welfare and profit as in market/accounts.py, by their direct dependence on an equilibrium."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.market.clearing.logit import BUS, Response
from solver.market.emissions import tonnes
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model
from solver.roads.local import inner


class Objective(NamedTuple):
    """A weighted sum of accounts, plus a cost that depends on the fleets alone."""

    # By firm; and by road class and charge, on what it pays the authority.
    fares: Floats
    dues: Floats
    # On travellers' surplus and bus fares.
    travellers: float
    # By firm, the cost of one more cab.
    cab: Floats
    # On the time of the traffic that is not modelled, and on external costs.
    others: float = 0.0
    external: float = 0.0
    # The firm whose riders' hours of waiting beyond its limit count, if any.
    overdue: int | None = None


class Direct(NamedTuple):
    """An objective's partial derivatives, all else being held."""

    # By subclass and link; by link; by choice, segment and pair, twice; by firm and zone.
    flow: Floats
    time: Floats
    trips: Floats
    trip_cost: Floats
    searching: Floats
    # By link, for a car equivalent with no route; and for a km that a cab cruises.
    local: Floats
    cruising: float


def welfare_objective(model: Model) -> Objective:
    """`social`. Vacant cabs' dues, licence fees and pay above what drivers ask all cancel."""
    dues = model.classes.spread(1, 1, 0)[:, None] - model.charges.collection_share
    fares, others = np.ones_like(model.firms.fleet), model.parameters["value_of_time"]
    return Objective(fares, dues, 1.0, model.firms.asking_pay, others, 1.0)


def other_traffic_objective(model: Model) -> Objective:
    none, dues = np.zeros_like(model.firms.fleet), np.zeros((len(model.classes), 1))
    return Objective(none, dues, 0.0, none, model.parameters["value_of_time"])


def wait_objective(model: Model, firm: int) -> Objective:
    """What a platform that has raised its fares holds at zero."""
    return other_traffic_objective(model)._replace(others=0.0, overdue=firm)


def profit_objective(model: Model, firms: tuple[int, ...], less_commission: bool) -> Objective:
    own, table = np.isin(np.arange(len(model.firms.fleet)), firms) * 1.0, model.firms
    fares = own * (1 - table.commission if less_commission else 1)
    dues = model.classes.spread(0, 0, -own * model.bears_dues)[:, None]
    return Objective(fares, dues, 0.0, own * (table.marginal_pay + model.policy["licence_per_h"]))


def direct(objective: Objective, state: Equilibrium, demand: Response) -> Direct:
    model, traffic, values = state.model, state.traffic, state.model.parameters
    charges, classes, own = model.charges, model.classes, model.classes.travellers
    fares = classes.spread(0, objective.fares, 0)
    per_km = fares * classes.per_km - objective.external * model.harm_per_km
    per_delay = fares * classes.per_delay_h
    emitted, by_time = tonnes(model.length, traffic.time)
    carbon = -objective.external * values["carbon_price"]

    flow = np.outer(per_km, model.length) + np.outer(classes.car_equivalents, carbon * emitted)
    flow += np.outer(per_delay, traffic.time - model.delay.free_flow)
    time = per_delay @ traffic.class_flow - objective.others * model.local.base_flow

    on_trips = charges.on_trips(own, objective.dues)
    on_trips += classes.spread(0, objective.fares * model.firms.boarding_fare, 0)[own, None, None]
    inner(on_trips)[:] += (per_km[:, None] * model.local.inner_km)[own]
    trips = np.empty_like(demand.trips)
    trips[:BUS] = classes.by_choice(on_trips)
    trips[BUS] = values["bus_fare"] - demand.crowding * demand.trips[BUS].sum(axis=0)
    trips[BUS] *= objective.travellers

    searching = (objective.dues * charges.rates)[classes.vacant] @ charges.search
    if (firm := objective.overdue) is not None:
        market = state.market
        served, pickups = market.guess.served[firm], market.choices.pickups[firm]
        wait = np.where(served, (model.wait_factor * market.scarcity())[firm], 0)
        trips[1 + firm] += (wait - model.firms.wait_limit_h[firm])[:, None]
        cabs = np.where(served, market.searching()[firm], 1)
        searching[firm] -= model.firms.wait_exponent[firm] * pickups * wait / cabs

    return Direct(
        flow=flow[model.routing.user_class] + model.link_dues(objective.dues),
        time=time + carbon * by_time * traffic.flow,
        trips=trips,
        trip_cost=-objective.travellers * demand.trips,
        searching=searching,
        local=carbon * emitted,
        cruising=-objective.external * values["external_cost_per_km"],
    )
