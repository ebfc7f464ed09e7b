"""One period's comparison, solved once and then again from there for any other inputs."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solver import threads
from solver.appraisal.hours import Hour
from solver.appraisal.varying import inputs
from solver.appraisal.varying.sides import carried, renumbered
from solver.arrays import Floats
from solver.calibration.costs import stay_put
from solver.calibration.fit import Fit
from solver.calibration.today import as_observed, observed_today
from solver.chunks import Pulse
from solver.market import report
from solver.market.cordon_counts import entries
from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model, build_model
from solver.market.model.parts import build_firms
from solver.market.start import same_outline
from solver.market.warm_up import warm_up
from solver.result import Result
from solver.scenario.problems import InputError
from solver.scenario.scenario import Scenario
from solver.strategy.optimize import names_in, optimized
from solver.strategy.players import game_of
from solver.strategy.points import FLEET, Explorer, Point

# The arguments to `optimize`, or None to keep the fleets.
Question = Mapping[str, Any] | None
# Where a pivot lets today's rides or car trips move by more than this, it is calibrated again.
HELD = 2e-3
# These move the empty cabs, which no attraction of a trip can offset.
_SEARCH = {"driver_value_of_time", "search_dispersion"}


@dataclass(frozen=True)
class Side:
    scenario: Scenario
    state: Equilibrium
    # That of a search, which says more than the state does.
    searched: Result | None = None

    @cached_property
    def result(self) -> Result:
        """Laid out only if it is read."""
        return self.searched or Result(
            *report.lay_out(self.scenario, self.state, 0.0, counted=False)
        )

    @property
    def trips(self) -> Floats:
        """Those by car, and each firm's rides."""
        cars, rides, _ = self.state.model.classes.by_kind(
            self.state.traffic.demand.sum(axis=(1, 2))
        )
        return np.append(cars.sum(), rides)

    @property
    def hour(self) -> Hour:
        """With its entries, which most of a trial's solves never need."""
        facts = self.result._facts | entries(self.scenario, self.state)
        return Hour(self.scenario, Result(facts, self.result._tables))


def usual_question(base: Scenario, other: Scenario) -> Question:
    """Drivers who come and go are let do so."""
    entry = len(base.firms) and (other.firms["fleet_rule"] == "entry").any()
    return {"regime": "nash"} if entry else None


class Trial:
    """Every answer starts from the comparison as it stands, so none turns on those before it."""

    def __init__(
        self,
        base: Scenario,
        other: Scenario,
        choices: Sequence[Question],
        tolerance: float,
        pulse: Pulse,
    ) -> None:
        self._choices, self.pulse = choices, pulse
        # The slope of a firm's profit is lost in a rough solve.
        rough = all(map(_needs_no_search, (base, other), choices))
        self._tolerance = tolerance if rough else FastEquilibrium.default_tolerance
        warm_up()
        with threads.using(1):
            self.today = self._solved(base, choices[0], None)
            self.policy = self._solved(other, choices[1], self.today.state)

    def under(self, values: inputs.Values) -> tuple[Side, Side]:
        """Today and the policy, with these inputs changed on both sides."""
        if not values:
            return self.today, self.policy
        with threads.using(1):
            today = self._held(values)
            other = carried(self.today.scenario, today.scenario, self.policy.scenario)
            if self._choices[1] is None:
                fleets = self.policy.scenario.firms["fleet"]
                other = renumbered(other, firms=other.firms.assign(fleet=fleets))
            return today, self._solved(other, self._choices[1], self.policy.state)

    def afresh(self, base: Scenario, other: Scenario) -> tuple[Side, Side]:
        """Another today, and its policy."""
        twin = Trial(base, other, self._choices, self._tolerance, self.pulse)
        return twin.today, twin.policy

    def drift(self, today: Side) -> float:
        """The largest share by which today's car trips, or a firm's rides, have moved."""
        was, now = self.today.trips, today.trips
        return float((np.abs(now - was) / np.maximum(was, 1e-4 * was.sum())).max())

    def _held(self, values: inputs.Values) -> Side:
        result, state, choice = self.today.result, self.today.state, self._choices[0]
        scenario = inputs.with_values(self.today.scenario, result, values)
        demand = scenario.demand
        if values.keys() & inputs.COSTS:
            demand, state = inputs.same_choices(scenario, state)
        scenario = renumbered(
            scenario,
            demand=inputs.with_tastes(scenario, demand, result, values),
            firms=scenario.firms.assign(**result.firms[["fleet", "flag_fall"]]),
        )
        today = self._solved(scenario, None, state)
        moved = values.keys() & _SEARCH or self.drift(today) > max(HELD, 3 * self._tolerance)
        if moved and result.firms["rides"].any():
            today = min(today, self._recalibrated(today), key=self.drift)
        if choice is None:
            return today
        if not _by_own_rules(choice):
            # No cost of a cab is known at which another regime would choose today's fleets.
            return self._solved(today.scenario, choice, None)
        return self._staying_put(today)

    def _recalibrated(self, moved: Side) -> Side:
        """Inputs that leave the fleets too little time for today's rides cannot keep today."""
        with contextlib.suppress(InputError):
            seen = as_observed(moved.scenario, self.today.result)
            fit = Fit(seen, observed_today(seen), self._tolerance, lambda _: self.pulse())
            fitted = fit.calibrated()
            scenario = moved.scenario._changed(demand=fitted.demand, zones=fitted.zones)
            return self._solved(scenario, None, None)
        return moved

    def _staying_put(self, today: Side) -> Side:
        model, given = today.state.model, today.scenario.firms
        point = Point(np.array([model.firms.fleet, model.firms.flag_fall]), today.state)
        firms = stay_put(given, self._explorer(model, None), point)[0]
        # Under a pay standard that binds, what drivers ask does not set the fleet.
        firms.loc[given["min_pay_per_h"] >= model.firms.asking_pay] = given
        scenario = renumbered(today.scenario, firms=firms)
        costed = build_firms(scenario.firms)._replace(fare_factor=model.firms.fare_factor)
        return Side(scenario, today.state.at(replace(model, firms=costed)))

    def _solved(self, scenario: Scenario, choice: Question, start: Equilibrium | None) -> Side:
        if _needs_no_search(scenario, choice):
            model = build_model(scenario)
            warm = start if start and same_outline(start.model, model) else None
            for begin in [warm, None] if warm else [None]:
                state = self._settled(model, choice is not None, begin)
                if state and (state.converged or not (choice or begin)):
                    return Side(scenario, state)
        assert choice is not None
        options = {"regime": "nash", **choice}
        result, point = optimized(scenario, **options, progress=lambda _: self.pulse())
        return Side(scenario, point.state, result)

    def _settled(self, model: Model, enter: bool, start: Equilibrium | None) -> Equilibrium | None:
        """None where drivers' entry finds no root nearby."""
        game, explorer = game_of("nash", model, False), self._explorer(model, start)
        if not (enter and game.entrants):
            return explorer.cold(np.array([model.firms.fleet, model.firms.flag_fall])).state
        choice = game.allowed(model)
        entering = np.array([firm for player in game.entrants for firm in player.firms])
        if start:
            fleets = np.minimum(start.model.firms.fleet, model.firms.fleet_cap)
            choice[FLEET, entering] = fleets[entering]
        point = explorer.entered(choice, entering) if choice[FLEET, entering].all() else None
        return point.state if point else None

    def _explorer(self, model: Model, start: Equilibrium | None) -> Explorer:
        begin = start.at if start else FastEquilibrium
        return Explorer(model, begin, self._tolerance, self.pulse, self.pulse)


def _by_own_rules(choice: Mapping[str, Any]) -> bool:
    fleets_alone = names_in(choice.get("vary", "fleet")) == ["fleet"]
    usual = choice.get("regime", "nash") == "nash" and choice.get("method", "fast") == "fast"
    return fleets_alone and usual


def _needs_no_search(scenario: Scenario, choice: Question) -> bool:
    rules = scenario.firms["fleet_rule"]
    return choice is None or (_by_own_rules(choice) and len(rules) > 0 and "profit" not in {*rules})
