"""How strongly riders respond, in the terms that studies report.

The fare elasticity is the percentage change in all taxi rides when every fare rises 1%, at
unchanged waits and times. A pair loses this share of its rides for each unit that they cost more:

    mode_dispersion - (mode_dispersion - elasticity) * (taxis' share of its trips)

Bus crowding makes up for a little of that.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from solver.arrays import Floats
from solver.market.solve import solve
from solver.result import Result
from solver.scenario.problems import quoted, refusal
from solver.scenario.scenario import Scenario
from solver.scenario.schema import FIRM_ATTRACTION

# A fare counts as at least this share of the mean, or a free ride would be infinitely sensitive.
CHEAPEST = 0.1


class Tastes(NamedTuple):
    """By pair."""

    mode_dispersion: Floats
    firm_dispersion: Floats
    elasticity: Floats

    def times(self, factor: float | Floats) -> "Tastes":
        return Tastes(*(factor * part for part in self))


class Trips(NamedTuple):
    """By pair; `taxi` and `fare` by firm and pair."""

    car: Floats
    bus: Floats
    taxi: Floats
    fare: Floats


def fit_tastes(
    trips: Trips, values: Mapping[str, float], wanted: float, damping: float
) -> tuple[Tastes, float]:
    """Each pair's tastes, and the multiple of the parameters that they are at the mean fare."""
    spent = (trips.taxi * trips.fare).sum(axis=0)
    if not spent.any():
        raise refusal("firms", "every fare is 0, so no fare elasticity can be met. Give fares.")
    relative = spent / trips.taxi.sum(axis=0) / (spent.sum() / trips.taxi.sum())
    damped = np.maximum(relative, CHEAPEST) ** -damping
    shape = Tastes(*(values[name] * damped for name in Tastes._fields))

    def miss(log_factor: float) -> float:
        return _elasticity(trips, shape.times(np.exp(log_factor)), values) - wanted

    factor = float(np.exp(brentq(miss, -25, 25, xtol=1e-12)))
    return shape.times(factor), factor


def deterrence(trips: Trips, tastes: Tastes, values: Mapping[str, float]) -> Floats:
    """By firm and pair: the riders that it loses if it alone costs one unit more."""
    share = trips.taxi / trips.taxi.sum(axis=0)
    lost = tastes.firm_dispersion * (1 - share) + share * _lost_by_all(trips, tastes, values)
    return trips.taxi * lost


def fare_elasticity(scenario: Scenario, result: Result) -> float:
    """That of a solved scenario; NaN where nobody takes a taxi."""
    demand, names = result.demand, list(result.firms["name"])
    taxi, fare = (demand[[f"{c}:{n}" for n in names]].to_numpy(float).T for c in ("taxi", "fare"))
    used = taxi.sum(axis=0) > 0
    if not used.any():
        return float("nan")
    columns = (demand["car"].to_numpy(), demand["bus"].to_numpy(), taxi, np.nan_to_num(fare))
    trips = Trips(*(column[..., used] for column in columns))
    tastes = Tastes(*(part[used] for part in _tastes_of(scenario)))
    return _elasticity(trips, tastes, scenario.parameters)


def respond(scenario: Scenario, factor: float, today: Result | None = None) -> Scenario:
    """Travellers respond `factor` times as strongly, and at today's costs choose as they do today.

    `today` is a result with the scenario's pairs and firms; by default the scenario's own. Fleets
    that follow the entry rule stay put. One chosen for profit does not: its margin has changed.
    """
    if not (isinstance(factor, int | float) and 0.01 <= factor <= 100):
        raise refusal("factor", f"is {quoted(factor)}, but must lie between 0.01 and 100.")
    today = today or solve(scenario)
    demand, values, firms = scenario.demand, dict(scenario.parameters), scenario.firms
    solved = demand[["origin", "destination"]].merge(today.demand, "left")
    tastes, by_taxi = _tastes_of(scenario), solved.filter(regex="^taxi:").sum(axis=1)

    def shift(column: str, usual: float, share: Floats, dispersion: Floats) -> None:
        """An option's cost above its logsum shrinks by the factor, which keeps its share."""
        behind = -np.log(np.where(share > 0, share, 1)) / dispersion
        own = demand.reindex(columns=[column])[column].fillna(usual)
        demand[column] = own + (1 - 1 / factor) * behind

    for mode, trips in (("car", solved["car"]), ("bus", solved["bus"]), ("taxi", by_taxi)):
        column, share = f"{mode}_attraction", (trips / solved["trips"]).to_numpy()
        shift(column, values[column], share, tastes.mode_dispersion)
    for name, usual in firms[["name", "attraction"]].to_numpy() if len(firms) > 1 else ():
        share = (solved.get(f"taxi:{name}", 0) / by_taxi).to_numpy()
        shift(FIRM_ATTRACTION + name, usual, share, tastes.firm_dispersion)
    demand["potential_trips"] *= np.exp((factor - 1) * tastes.elasticity * solved["cost"].fillna(0))
    for name in Tastes._fields:
        demand[name], values[name] = factor * demand[name], factor * values[name]
    return scenario._changed(parameters=values, demand=demand)


def _tastes_of(scenario: Scenario) -> Tastes:
    demand, values = scenario.demand, scenario.parameters
    return Tastes(*(demand[name].fillna(values[name]).to_numpy() for name in Tastes._fields))


def _elasticity(trips: Trips, tastes: Tastes, values: Mapping[str, float]) -> float:
    lost = (trips.taxi * trips.fare).sum(axis=0) @ _lost_by_all(trips, tastes, values)
    return float(-lost / trips.taxi.sum())


def _lost_by_all(trips: Trips, tastes: Tastes, values: Mapping[str, float]) -> Floats:
    b1, by_taxi, bus = tastes.mode_dispersion, trips.taxi.sum(axis=0), trips.bus
    everyone, diverted = trips.car + bus + by_taxi, 1 - tastes.elasticity / b1
    crowding = 2 * values["crowding_quadratic"] * bus**2 + values["crowding_linear"] * bus
    steepness = b1 * values["crowding_cost"] * crowding
    feedback = (1 + steepness) / (1 + steepness * (1 - diverted * bus / everyone))
    return b1 * (1 - diverted * feedback * by_taxi / everyone)
