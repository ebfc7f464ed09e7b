"""Turn today's car trips, mode shares and wait into a scenario that reproduces them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from solver import threads
from solver.calibration import base_year, fit
from solver.calibration.defaults import with_defaults
from solver.market.model import Model, build_model
from solver.market.solve import solve
from solver.progress import Listener, Progress, ignore
from solver.result import Result
from solver.scenario.cells import read_cell
from solver.scenario.problems import InputError, Problem, listed
from solver.scenario.scenario import Scenario
from solver.scenario.schema import Field
from solver.warm_up import warm_up

MATCH = 0.01
_TARGETS = (
    Field("taxi_share", "", "", required=True, above=0, most=0.95),
    Field("bus_share", "", "", required=True, least=0, most=0.95),
    Field("wait_min", "", "", required=True, above=0, most=240),
    Field("fleet", "", "", above=0),
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """`targets` sets each target beside what `result`, a fresh solve of `scenario`, gives."""

    scenario: Scenario
    result: Result
    targets: pd.DataFrame
    fitted: list[str]
    assumed: list[str]
    warnings: list[str]

    @property
    def converged(self) -> bool:
        """The fresh solve converged, and met every target within 1%."""
        return self.result.converged and bool(self.targets["met"].all())


def calibrate(
    scenario: Scenario,
    *,
    taxi_share: float,
    bus_share: float,
    wait_min: float,
    fleet: float | None = None,
    progress: Listener | None = None,
) -> Calibration:
    """Read the demand table as today's car trips, and fit the rest.

    The shares are of all trips. `fleet` is the total over firms; without it the scenario's fleets
    are kept, or, where it has none, one is picked whose cabs are occupied half the time.
    """
    taxi_share, bus_share, wait_min, fleet = _checked(taxi_share, bus_share, wait_min, fleet)
    listener, assumed, warnings = progress or ignore, list[str](), list[str]()
    if scenario.demand["taxi_attraction"].notna().any():
        warnings.append(
            "This scenario seems calibrated already. Its potential trips "
            "were read as car trips all the same."
        )
    warm_up()
    scenario = with_defaults(scenario, bus_share, assumed)
    fleets = scenario.firms["fleet"].to_numpy()
    split = fleets / fleets.sum() if fleets.any() else np.full(len(fleets), 1 / len(fleets))
    if fleet is not None:
        scenario = scenario.with_tables(firms=scenario.firms.assign(fleet=fleet * split))
    with threads.using(1):
        model = build_model(scenario)
        cars, with_bus = (
            model.pairs.potential,
            model.pairs.potential * np.isfinite(model.pairs.bus_cost),
        )
        everyone = cars.sum() / (1 - taxi_share - bus_share)
        bus = with_bus * (bus_share * everyone / max(with_bus.sum(), 1e-300))
        riders = np.array(
            [cars, *(cars * (taxi_share * everyone / cars.sum() * share) for share in split)]
        )
        base = base_year.assign(model, riders, listener)
        supply = fit.fit_supply(model, base, list(scenario.firms["name"]), wait_min / 60)
    calibrated = fit.fitted(scenario, model, base, supply, bus)
    result = solve(
        calibrated,
        progress=lambda p: listener(
            Progress(f"Checking by a fresh solve. {p.message}", 0.6 + 0.4 * p.fraction, p.partial)
        ),
    )
    targets = _targets(result, [cars.sum(), taxi_share, bus_share, wait_min])

    assumed.append(
        "Every pair has the same taxi share, every pair with a bus the same bus share, and every "
        "zone the same wait."
    )
    if len(fleets) > 1:
        assumed.append("The firms share the rides in proportion to their fleets.")
    if not model.firms.fleet.any():
        occupied = result.firms["occupied_h"].sum() / supply.fleet.sum()
        assumed.append(
            f"A fleet of {supply.fleet.sum():,.0f} cabs, occupied {occupied:.0%} of the time."
        )
    assumed.append(
        "Fares, costs, values of time, sensitivities and the elasticity are not fitted: they "
        "decide how the city responds to a change."
    )
    warnings += _doubts(model, base, supply, result, targets, taxi_share)
    fitted = [
        "Each zone's wait_factor and search_attraction.",
        "Each pair's potential_trips and "
        f"{'taxi and bus attractions' if bus_share else 'taxi attraction'}.",
    ]
    return Calibration(
        calibrated,
        result,
        targets,
        fitted + ["Each pair's attraction of every firm after the first."] * (len(fleets) > 1),
        assumed,
        warnings,
    )


def _checked(*given: float | None) -> list[float]:
    values, problems = [], []
    for field, value in zip(_TARGETS, given, strict=True):
        try:
            values.append(read_cell(field, value))
        except ValueError as error:
            hint = " A share is a fraction: 5% is 0.05." if "share" in field.name else ""
            problems.append(
                Problem("calibration", f"{error}{hint}", column=field.name, value=value)
            )
    if not problems and values[0] + values[1] > 0.99:
        problems.append(
            Problem("calibration", "the taxi and bus shares leave no trips for cars. Lower them.")
        )
    if problems:
        raise InputError(problems)
    return values


def _targets(result: Result, wanted: list[float]) -> pd.DataFrame:
    demand, firms = result.demand, result.firms
    trips, rides = demand["trips"].sum(), firms["rides"].sum()
    got = [
        demand["car"].sum(),
        rides / trips,
        demand["bus"].sum() / trips,
        60 * (firms["wait_h"] * firms["rides"]).sum() / rides,
    ]
    table = pd.DataFrame(
        {
            "figure": ["car_trips", "taxi_share", "bus_share", "wait_min"],
            "target": wanted,
            "solved": got,
        }
    )
    return table.assign(met=(table["solved"] - table["target"]).abs() <= MATCH * table["target"])


def _doubts(
    model: Model,
    base: base_year.BaseYear,
    supply: fit.Supply,
    result: Result,
    targets: pd.DataFrame,
    taxi_share: float,
) -> list[str]:
    values, active, doubts = model.parameters, supply.fleet > 0, []
    pickups = base.traffic.demand[model.occupied].sum(axis=2)[active][:, model.origins]
    wait, own = supply.wait_h[active][:, model.origins], pickups / pickups.sum(axis=0)
    within_taxis = values["mode_dispersion"] * (1 - taxi_share) + values["elasticity"] * taxi_share
    response = (
        values["taxi_wait_value"]
        * wait
        * (values["firm_dispersion"] * (1 - own) + within_taxis * own)
    )
    search = (
        values["search_dispersion"]
        * values["driver_value_of_time"]
        * supply.wait_factor[model.origins]
        / wait
        / pickups
    )
    remedy = "A shorter wait, a smaller fleet or a lower taxi_wait_value steadies it."
    if (unstable := (response + search * (1 - response) <= 0).any(axis=0)).any():
        zones = listed(list(model.places.zone_ids[model.origins][unstable]))
        doubts.append(
            f"The base year is not a stable equilibrium in zones {zones}: a few cabs fewer would "
            f"drive riders away, and more cabs after them. {remedy}"
        )
    elif not targets["met"].all():
        doubts.append(
            f"The base year is not a stable equilibrium: a fresh solve settles elsewhere. {remedy}"
        )
    if base.residual > 1e-5:
        doubts.append(
            f"The base year's assignment did not converge (residual {base.residual:.1e})."
        )
    if not result.converged:
        doubts.append("The fresh solve did not converge.")
    return doubts
