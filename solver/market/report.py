"""Lay a solved state out as a result, in the scenario's own rows and ids."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.market.accounts import (
    Takings,
    all_km,
    bus_riders,
    co2,
    cruising_h,
    surplus,
    takings,
    welfare,
)
from solver.market.clearing.platforms import HIGHEST_FACTOR
from solver.market.cordon_counts import entries
from solver.market.equilibrium.rounds import Equilibrium, Residuals
from solver.market.model.model import Model
from solver.market.rides import mean_rides
from solver.result import PER_FIRM
from solver.scenario.charges import ON_CROSSINGS, TOLLS
from solver.scenario.problems import listed
from solver.scenario.scenario import Scenario
from solver.scenario.schema import DEMAND

# Past this many iterations the history is thinned evenly on a log scale.
LONGEST_HISTORY = 600
COLLAPSED, COLLAPSED_MIN = "COLLAPSED:", 15


def lay_out(
    scenario: Scenario, state: Equilibrium, seconds: float, counted: bool = True
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """A result's facts and its tables. To have entries `counted` takes a trace for each area."""
    names, money, charges = list(scenario.firms["name"]), takings(state), state.model.charges
    own = [charge.row is not None for charge in charges.rows]
    facts = {
        "format": 1,
        "name": scenario.name,
        "currency": scenario.currency,
        "method": state.method,
        "tolerance": state.tolerance,
        "converged": bool(state.converged),
        "iterations": len(state.history),
        "seconds": seconds,
        "residuals": state.history[-1]._asdict(),
        "policy": dict(state.model.policy),
        "welfare": welfare(state, money)._asdict(),
        "co2_t": co2(state),
        "notices": [*_collapses(names, state), *scenario.notices, *_notices(names, state, money)],
    }
    if len(state.model.classes.segments) > 1 or scenario.charges["rule"].isin(ON_CROSSINGS).any():
        facts["class_flows"] = _class_flows(state)
    if counted:
        facts |= entries(scenario, state)
    traffic = _traffic(state, money.paid, own)
    rounds = ["round", *(f"{what}:{name}" for what in PER_FIRM["rounds"] for name in names)]
    return facts, {
        "firms": _firms(names, state, money, traffic["vehicle_km"].to_numpy()),
        "charges": scenario.charges[["name"]].assign(
            amount=charges.amount[own], revenue=money.paid[:, own].sum(axis=0)
        ),
        "groups": _groups(scenario, state, money),
        "links": _links(scenario, names, state),
        "demand": _demand(scenario, names, state),
        "zones": _zones(scenario, names, state),
        "traffic": traffic,
        "history": pd.DataFrame(history_columns(state.history)),
        "rounds": pd.DataFrame(columns=rounds),
    }


def history_columns(history: list[Residuals]) -> dict[str, list[float]]:
    kept = np.arange(1, len(history) + 1)
    if len(history) > LONGEST_HISTORY:
        kept = np.unique(np.geomspace(1, len(history), LONGEST_HISTORY).round().astype(int))
    columns = zip(*(history[k - 1] for k in kept), strict=True)
    return {
        "iteration": kept.tolist(),
        **dict(zip(Residuals._fields, map(list, columns), strict=True)),
    }


def per_firm(column: str, names: list[str], values: Iterable[Any]) -> dict[str, Any]:
    return {f"{column}:{name}": value for name, value in zip(names, values, strict=True)}


def by_class(model: Model, names: list[str], flows: Floats) -> dict[str, Any]:
    """A table of links' columns for each kind of vehicle."""
    car, occupied, vacant = model.classes.by_kind(flows)
    return {"car": car} | per_firm("occupied", names, occupied) | per_firm("vacant", names, vacant)


def _firms(names: list[str], state: Equilibrium, money: Takings, km: Floats) -> pd.DataFrame:
    model, market = state.model, state.market
    _, occupied_h, vacant_h = model.classes.by_kind(state.traffic.hours())
    pickups = model.classes.by_kind(state.traffic.demand)[1].sum(axis=2)
    waiting = (pickups * model.wait_factor * market.scarcity()).sum(1, where=market.guess.served)
    _, occupied_km, vacant_km = model.classes.by_kind(km)
    taxi_km = occupied_km + vacant_km
    none = np.full(len(names), np.nan)
    return pd.DataFrame(
        {
            "name": pd.Series(names, dtype=object),
            "fleet": model.firms.fleet,
            "flag_fall": model.firms.flag_fall,
            "fare_factor": model.firms.fare_factor,
            "rides": money.rides,
            "revenue": money.revenue,
            "profit": money.profit,
            "occupied_h": occupied_h,
            "vacant_h": vacant_h,
            "search_h": market.searching().sum(axis=1),
            "pickup_h": market.fetching().sum(axis=1),
            "pay_per_h": model.firms.pay,
            "wait_h": np.divide(waiting, money.rides, none.copy(), where=money.rides > 0),
            "empty_km_share": np.divide(vacant_km, taxi_km, none.copy(), where=taxi_km > 0),
            "licence_value": none,
        }
    )


def _groups(scenario: Scenario, state: Equilibrium, money: Takings) -> pd.DataFrame:
    """Trips with no group, in a scenario that has some, get a last row with no name."""
    classes, names = state.model.classes, list(scenario.groups["name"])
    own = [segment.group for segment in classes.segments]
    names += [None] if names and None in own else []
    member = np.array([[group == name for group in own] for name in names]).reshape(-1, len(own))
    trips = classes.by_choice(state.traffic.demand.sum(axis=(1, 2)))
    figures = {
        "car": trips[0],
        "bus": bus_riders(state).sum(axis=(1, 2)),
        "taxi": trips[1:].sum(axis=0),
        "paid": classes.by_choice(money.paid.sum(axis=1)).sum(axis=0),
        "surplus": surplus(state),
    }
    sums = {name: member @ values for name, values in figures.items()}
    return pd.DataFrame({"name": pd.Series(names, dtype=object), **sums})


def _class_flows(state: Equilibrium) -> list[dict[str, Any]]:
    """Each subclass's vehicles on each link, without which its routes could not be checked.

    `ends_in` names the charged areas in which its trips have an end; None for all its trips.
    """
    model, rows = state.model, []
    user_class, _, due = model.subclasses
    for own, charged, flow in zip(user_class, due, state.traffic.subclass_flow, strict=True):
        row, segment = model.classes.rows[own], model.classes.segment[own]
        areas = {
            c.on for c, on_links in zip(model.charges.rows, charged, strict=True) if not on_links
        }
        rows.append(
            {
                "class": row.kind,
                "firm": row.firm,
                "group": row.group,
                "car_only": row.kind == "car" and model.classes.segments[segment].car_only,
                "ends_in": sorted(map(str, areas)) if (user_class == own).sum() > 1 else None,
                "flow": flow[model.places.link],
            }
        )
    return rows


def _links(scenario: Scenario, names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, traffic, rows = state.model, state.traffic, state.model.places.link
    return pd.DataFrame(
        {
            "id": scenario.links["id"],
            "flow": traffic.flow[rows],
            "vehicles": traffic.vehicles()[rows],
            "local": traffic.local_flow[rows],
            "time_h": traffic.time[rows],
            **by_class(model, names, traffic.class_flow[:, rows]),
        }
    )


def by_row(model: Model, trips: Floats) -> tuple[Floats, Floats]:
    """From trips by class and pair, each demand row's by car and with each firm."""
    places = model.places
    classes = model.classes.of_choice[places.segment].T
    chosen = (
        trips[classes, places.origin, places.destination] * (places.origin >= 0) * (classes >= 0)
    )
    return chosen[0], chosen[1:]


def row_labels(scenario: Scenario) -> pd.DataFrame:
    """What tells the demand rows apart."""
    demand = scenario.demand
    return demand[[*DEMAND.key, *(name for name in DEMAND.qualifiers if demand[name].any())]]


def _demand(scenario: Scenario, names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, places = state.model, state.model.places
    pair, kept = (places.segment, places.origin, places.destination), places.origin >= 0
    car, taxi = by_row(model, state.traffic.demand)
    bus = bus_riders(state)[pair] * kept
    rides, hailing = (
        mean_rides(model, state.traffic),
        kept & (places.segment < model.classes.hailing),
    )
    hours, km, fare = means = np.full((3, *taxi.shape), np.nan)
    for mean, own in zip(means, (rides.hours, rides.km, rides.fare), strict=True):
        mean[:, hailing] = own[:, pair[0][hailing], pair[1][hailing], pair[2][hailing]]
    means[:, model.firms.fleet == 0] = np.nan
    return row_labels(scenario).assign(
        trips=car + taxi.sum(axis=0) + bus,
        car=car,
        bus=bus,
        cost=np.where(kept, state.market.choices.logsum[pair], np.nan),
        **per_firm("taxi", names, taxi),
        **per_firm("ride_h", names, hours),
        **per_firm("ride_km", names, km),
        **per_firm("fare", names, fare),
    )


def _zones(scenario: Scenario, names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, market = state.model, state.market
    ids = pd.Index(scenario.demand["origin"].unique(), dtype=object)
    zone = model.places.zone_ids.get_indexer(ids)
    served = market.guess.served[:, zone] & (zone >= 0)
    pickups = model.classes.by_kind(state.traffic.demand)[1].sum(axis=2)[:, zone] * (zone >= 0)
    wait = (model.wait_factor * market.scarcity())[:, zone]
    return pd.DataFrame(
        {
            "id": pd.Series(ids, dtype=object),
            **per_firm("served", names, served),
            **per_firm("pickups", names, pickups),
            **per_firm("wait_h", names, np.where(served, wait, np.nan)),
            **per_firm(
                "search_h", names, np.where(served, market.errors.search_h[:, zone], np.nan)
            ),
        }
    )


def _traffic(state: Equilibrium, paid: Floats, own: list[bool]) -> pd.DataFrame:
    """Cabs that cruise count as vacant traffic. `own` are the charges of the scenario's table."""
    model = state.model
    return model.classes.labels().assign(
        vehicle_km=all_km(state),
        vehicle_h=state.traffic.hours() + model.classes.spread(0, 0, cruising_h(state)),
        tolls=paid[:, [charge in TOLLS for charge in model.charges.rows]].sum(axis=1),
        charges=paid[:, own].sum(axis=1),
    )


def unconverged(state: Equilibrium) -> Iterable[str]:
    if not state.converged:
        yield (
            f"NOT CONVERGED: after {len(state.history):,} iterations the largest residual is "
            f"{max(state.history[-1]):.1e}, against a tolerance of {state.tolerance:g}."
        )


def _collapses(names: list[str], state: Equilibrium) -> Iterable[str]:
    firms, waits = state.model.firms, 60 * state.market.mean_wait_h()
    occupied = state.model.classes.by_kind(state.traffic.hours())[1]
    # Where chasing has only just begun, riders hardly notice it.
    collapsed = (state.market.fetching().sum(axis=1) > occupied) & (waits >= COLLAPSED_MIN)
    for firm, chasing in enumerate(state.market.chasing()):
        if firms.fare_factor[firm] >= HIGHEST_FACTOR:
            yield (
                f"{COLLAPSED} {names[firm]}'s {firms.fleet[firm]:,.0f} cabs cannot hold its wait "
                f"limit even at {HIGHEST_FACTOR:g} times its fares. Riders wait "
                f"{waits[firm]:,.0f} minutes."
            )
        elif chasing:
            yield (
                f"{COLLAPSED + ' ' if collapsed[firm] else ''}{names[firm]} has too few cabs for "
                f"its riders: few of its {firms.fleet[firm]:,.0f} are idle, and the rest lose "
                f"their time driving to distant pick-ups. Riders wait {waits[firm]:,.0f} minutes. "
                "No equilibrium with shorter waits was found; a wait limit would raise its fares."
            )


def _notices(names: list[str], state: Equilibrium, money: Takings) -> Iterable[str]:
    model = state.model
    yield from unconverged(state)
    if state.method == "paper":
        yield (
            f"Solved by the paper's method to a tolerance of {state.tolerance:g}. "
            "Successive averages cannot reach the default method's 1e-08."
        )
    firms = zip(names, model.firms.fleet, money.rides, model.firms.fare_factor, strict=True)
    for (name, fleet, rides, factor), closed in zip(firms, state.clearing.closed(), strict=True):
        if fleet == 0:
            yield f"{name} has no cabs and is out of the market."
        elif rides < 1e-4 * fleet:
            yield f"{name} carries practically nobody: its rides cost too much or take too long."
        if factor > 1:
            yield f"{name} raises its fares by {factor - 1:.1%} to hold its riders' waits."
        if closed.any():
            zones = listed(list(model.places.zone_ids[closed]), most=12)
            yield f"{name} does not serve {closed.sum()} of {model.origins.sum()} zones: {zones}."
