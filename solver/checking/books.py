"""The sums in a result, which must be exact whatever its tolerance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.checking.claim import Claim


def book_errors(claim: Claim) -> Iterator[tuple[str, float]]:
    scenario, links, demand, firms = claim.scenario, claim.links, claim.demand, claim.firms
    given, fares, policy = scenario.links, scenario.firms, scenario.policy
    classes = np.vstack([links["car"], links["occupied"], links["vacant"]])
    yield "link flows sum the classes", _apart(links["flow"], classes.sum(axis=0))
    load = (links["flow"] / given["capacity_vph"]) ** given["bpr_power"]
    time = given["free_flow_h"] * (1 + given["bpr_alpha"] * load)
    yield "link times follow flows", _apart(links["time_h"], time)
    by_modes = demand["car"] + demand["bus"] + demand["taxi"].sum(axis=0)
    yield "trips sum the modes", _apart(demand["trips"], by_modes)
    origin = claim.origins.get_indexer(pd.Index(scenario.demand["origin"]))
    pickups = [np.bincount(origin, taxi, len(claim.origins)) for taxi in demand["taxi"]]
    yield "pick-ups sum the rides", _apart(claim.zones["pickups"], pickups)

    rides, count = demand["taxi"].sum(axis=1), len(fares)
    waited = np.nansum(claim.zones["pickups"] * claim.zones["wait_h"], axis=1)
    yield "firms' rides and hours", _apart(
        [firms["rides"], firms["occupied_h"], firms["vacant_h"], firms["wait_h"] * rides],
        [rides, links["occupied"] @ time, links["vacant"] @ time, waited],
        null_is_fine=True,
    )  # fmt: skip
    full, empty = (links[kind] @ given["length_km"] for kind in ("occupied", "vacant"))
    stated = firms["empty_km_share"] * (full + empty)
    yield "the share of km driven empty", _apart(stated, empty, null_is_fine=True)
    revenue = (
        firms["flag_fall"] * rides
        + fares["fare_per_km"] * (links["occupied"] @ given["length_km"])
        + fares["fare_per_delay_h"] * (links["occupied"] @ (time - given["free_flow_h"]))
    )
    shares = [policy[f"{name}_toll_share"] for name in ("car", "occupied", "vacant")]
    tolls = policy["toll_scale"] * np.repeat(shares, [1, count, count]) * (classes @ given["toll"])
    by_firm = policy["vacant_tolls_paid_by"] == "firm"
    costs = (fares["cost_per_h"] + policy["licence_per_h"]) * firms["fleet"]
    costs += by_firm * tolls[1 + count :]
    yield "revenue", _apart(firms["revenue"], revenue)
    yield "profit", _apart(firms["profit"], revenue - costs, floor=costs.sum() + 1)
    if claim.traffic is not None:
        totals = np.array([classes @ given["length_km"], classes @ time, tolls]).T
        yield "traffic totals", _traffic_error(claim.traffic, totals)
    if claim.welfare is not None:
        yield "welfare", _welfare_error(claim, tolls, 0 if by_firm else tolls[1 + count :].sum())


def _traffic_error(stated: Any, totals: Floats) -> float:
    try:
        return _apart(
            [[row[k] for k in ("vehicle_km", "vehicle_h", "tolls")] for row in stated], totals
        )
    except (KeyError, TypeError, ValueError):
        return np.inf


def _welfare_error(claim: Claim, tolls: Floats, drivers_pay: float) -> float:
    scenario, firms, rows = claim.scenario, claim.firms, claim.scenario.demand
    elasticity = rows["elasticity"].fillna(scenario.parameters["elasticity"]).to_numpy()
    kept = ((rows["origin"] != rows["destination"]) & (rows["potential_trips"] > 0)).to_numpy()
    charges = scenario.policy["ride_charge"] * firms["rides"]
    charges += scenario.policy["licence_per_h"] * firms["fleet"]
    parts = {
        "travellers": (claim.demand["trips"] / elasticity)[kept].sum(),
        "drivers": -drivers_pay,
        "authority": tolls.sum() + charges.sum(),
        "buses": scenario.parameters["bus_fare"] * claim.demand["bus"].sum(),
    }
    parts["total"] = sum(parts.values()) + firms["profit"].sum()
    try:
        if not elasticity[kept].all():
            if claim.welfare["total"] is not None or claim.welfare["travellers"] is not None:
                return np.inf
            del parts["total"], parts["travellers"]
        stated = [*(claim.welfare[name] for name in parts), *claim.welfare["firms"]]
        wanted = np.array([*parts.values(), *firms["profit"]])
        return _apart(stated, wanted, floor=1e-3 * np.abs(wanted).max() + 1e-9)
    except (KeyError, TypeError, ValueError):
        return np.inf


def _apart(stated: Any, wanted: Any, floor: float = 1e-6, null_is_fine: bool = False) -> float:
    """The worst relative difference."""
    stated, wanted = np.array(stated, float).ravel(), np.array(wanted, float).ravel()
    error = np.abs(stated - wanted) / (np.abs(wanted) + floor)
    return float(error.max(initial=0, where=~np.isnan(stated) if null_is_fine else True))
