"""Lay a solved state out as a result, in the scenario's own rows and ids."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from solver.market.accounts import bus_riders, takings, welfare
from solver.market.equilibrium import Equilibrium, Residuals
from solver.result import PER_FIRM
from solver.scenario.problems import listed
from solver.scenario.scenario import Scenario

# Past this many iterations the history is thinned evenly on a log scale.
LONGEST_HISTORY = 600


def facts(scenario: Scenario, state: Equilibrium, seconds: float) -> dict[str, Any]:
    return {
        "format": 1,
        "name": scenario.name,
        "method": state.method,
        "tolerance": state.tolerance,
        "converged": bool(state.converged),
        "iterations": len(state.history),
        "seconds": seconds,
        "residuals": state.history[-1]._asdict(),
        "policy": dict(state.model.policy),
        "welfare": welfare(state, takings(state))._asdict(),
        "notices": [*scenario.notices, *_notices(scenario, state)],
    }


def tables(scenario: Scenario, state: Equilibrium) -> dict[str, pd.DataFrame]:
    names = list(scenario.firms["name"])
    rounds = ["round", *(f"{what}:{name}" for what in PER_FIRM["rounds"] for name in names)]
    return {
        "firms": _firms(names, state),
        "links": _links(scenario, names, state),
        "demand": _demand(scenario, names, state),
        "zones": _zones(scenario, names, state),
        "traffic": _traffic(names, state),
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


def _firms(names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, guess, money = state.model, state.market.guess, takings(state)
    hours, cabs = state.traffic.class_flow @ state.traffic.time, np.exp(guess.log_cabs)
    pickups = state.traffic.demand[model.occupied].sum(axis=2)
    waiting = (pickups * model.wait_factor / cabs).sum(axis=1, where=guess.served)
    km = state.traffic.class_flow @ model.length
    taxi_km = km[model.occupied] + km[model.vacant]
    none = np.full(len(names), np.nan)
    return pd.DataFrame(
        {
            "name": pd.Series(names, dtype=object),
            "fleet": model.firms.fleet,
            "flag_fall": model.firms.flag_fall,
            "rides": money.rides,
            "revenue": money.revenue,
            "profit": money.profit,
            "occupied_h": hours[model.occupied],
            "vacant_h": hours[model.vacant],
            "search_h": cabs.sum(axis=1, where=guess.served),
            "wait_h": np.divide(waiting, money.rides, none.copy(), where=money.rides > 0),
            "empty_km_share": np.divide(km[model.vacant], taxi_km, none.copy(), where=taxi_km > 0),
            "licence_value": none,
        }
    )


def _links(scenario: Scenario, names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, traffic, rows = state.model, state.traffic, state.model.places.link
    flows = traffic.class_flow[:, rows]
    return pd.DataFrame(
        {
            "id": scenario.links["id"],
            "flow": traffic.flow[rows],
            "time_h": traffic.time[rows],
            "car": flows[0],
            **per_firm("occupied", names, flows[model.occupied]),
            **per_firm("vacant", names, flows[model.vacant]),
        }
    )


def _demand(scenario: Scenario, names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, places = state.model, state.model.places
    pair, kept = (places.origin, places.destination), places.origin >= 0
    road = state.traffic.demand[: model.vacant.start, places.origin, places.destination] * kept
    bus = bus_riders(state)[pair] * kept
    return scenario.demand[["origin", "destination"]].assign(
        trips=road.sum(axis=0) + bus,
        car=road[0],
        bus=bus,
        cost=np.where(kept, state.market.choices.logsum[pair], np.nan),
        **per_firm("taxi", names, road[1:]),
    )


def _zones(scenario: Scenario, names: list[str], state: Equilibrium) -> pd.DataFrame:
    model, market = state.model, state.market
    ids = pd.Index(scenario.demand["origin"].unique(), dtype=object)
    zone = model.places.zone_ids.get_indexer(ids)
    served = market.guess.served[:, zone] & (zone >= 0)
    pickups = state.traffic.demand[model.occupied].sum(axis=2)[:, zone] * (zone >= 0)
    wait = (model.wait_factor * np.exp(-market.guess.log_cabs))[:, zone]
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


def _traffic(names: list[str], state: Equilibrium) -> pd.DataFrame:
    flows = state.traffic.class_flow
    return pd.DataFrame(
        {
            "class": ["car"] + ["occupied"] * len(names) + ["vacant"] * len(names),
            "firm": pd.Series([None, *names, *names], dtype=object),
            "vehicle_km": flows @ state.model.length,
            "vehicle_h": flows @ state.traffic.time,
            "tolls": takings(state).tolls,
        }
    )


def _notices(scenario: Scenario, state: Equilibrium) -> Iterable[str]:
    model = state.model
    if not state.converged:
        yield (
            f"NOT CONVERGED: after {len(state.history):,} iterations the largest residual is "
            f"{max(state.history[-1]):.1e}, against a tolerance of {state.tolerance:g}."
        )
    if state.method == "paper":
        yield (
            f"Solved by the paper's method to a tolerance of {state.tolerance:g}. "
            "Successive averages cannot reach the default method's 1e-08."
        )
    firms = zip(scenario.firms["name"], model.firms.fleet, takings(state).rides, strict=True)
    for (name, fleet, rides), closed in zip(firms, state.clearing.closed(), strict=True):
        if fleet == 0:
            yield f"{name} has no cabs and is out of the market."
        elif rides < 1e-4 * fleet:
            yield f"{name} carries practically nobody: its rides cost too much or take too long."
        if closed.any():
            zones = listed(list(model.places.zone_ids[closed]), most=12)
            yield f"{name} does not serve {closed.sum()} of {model.origins.sum()} zones: {zones}."
