"""Let the firms choose, under a market regime."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from solver import threads as threading
from solver.market import report
from solver.market.fast import FastEquilibrium
from solver.market.model import Model, build_model
from solver.market.solve import METHODS, checked_options, require_choice
from solver.progress import Listener, Progress, ignore
from solver.result import Result
from solver.scenario.problems import refusal
from solver.scenario.reach import travelled
from solver.scenario.scenario import Scenario
from solver.strategy import free_entry, nash
from solver.strategy.diagonalisation import diagonalise
from solver.strategy.players import REGIMES, Player, players_of
from solver.strategy.points import FLAG_FALL, FLEET, Explorer, Point
from solver.warm_up import warm_up

# The paper's method stops about 1% from the fleets, which costs up to this share of revenue.
PAPER_ALLOWED_GAIN = 1e-3


def optimize(
    scenario: Scenario,
    *,
    regime: str = "nash",
    vary: str | Sequence[str] = "fleet",
    tol: float | None = None,
    method: str = "fast",
    threads: int = 1,
    progress: Listener | None = None,
) -> Result:
    """The equilibrium at the fleets, or fleets and flag-falls, that the regime leads to.

    `regime` is "nash", "cartel", "free-entry" or "welfare"; `vary` is "fleet" or "fleet,flag_fall".
    The choice is checked against small and large changes and against leaving. Where it fails that
    check, `converged` is false and the first notice says why.
    """
    tolerance = checked_options(tol, method, threads)
    varied = sorted(set(names_in(vary)), reverse=True)
    require_choice("vary", ",".join(varied), ("fleet", "fleet,flag_fall"))
    require_answerable(scenario, regime)
    if regime == "free-entry" and (len(varied) > 1 or method == "paper"):
        raise refusal(
            "regime",
            "free entry settles fleets alone, by the fast method: zero profit does not fix a fare.",
        )
    warm_up()
    with threading.using(threads):
        started = time.perf_counter()
        search = _Search(build_model(scenario), list(scenario.firms["name"]), progress or ignore)
        players = players_of(regime, len(search.names), "flag_fall" in varied)
        point, check = search.run(regime, players, method, tolerance)
        licence_value = search.licence_values(check.point)
        seconds = time.perf_counter() - started

    facts, tables = (
        report.facts(scenario, point.state, seconds),
        report.tables(scenario, point.state),
    )
    allowed = PAPER_ALLOWED_GAIN if method == "paper" else nash.ALLOWED_GAIN
    failure = _failure(regime, search.names, players, check, allowed)
    facts["converged"] = facts["converged"] and not failure
    facts["notices"][:0] = [failure] if failure else []
    facts["search"] = {
        "regime": regime,
        "vary": varied,
        "found": not failure,
        "largest_gain": max(check.gains),
        "relative_gain": check.worst,
        "allowed_gain": allowed,
        "solves": search.solves,
    }
    tables["firms"]["licence_value"] = licence_value
    tables["rounds"] = pd.DataFrame(search.rounds)
    return Result(facts, tables)


def names_in(given: str | Sequence[str]) -> list[str]:
    return [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]


def require_answerable(scenario: Scenario, regime: str) -> None:
    require_choice("regime", regime, REGIMES)
    if scenario.firms.empty:
        raise refusal("firms", "has no rows, so there is nothing to choose. Add a firm.")
    if regime == "welfare":
        require_welfare(scenario)


def require_welfare(scenario: Scenario) -> None:
    demand = scenario.demand
    if (
        not demand["elasticity"]
        .fillna(scenario.parameters["elasticity"])[travelled(demand, scenario.zones)]
        .all()
    ):
        message = (
            "is 0 for some trips, where travellers' surplus has no level, so welfare is undefined."
        )
        raise refusal("elasticity", f"{message} Give it a value above 0.")


class _Search:
    """One run of a search, with its history and progress reports."""

    def __init__(self, model: Model, names: list[str], progress: Listener) -> None:
        self.model, self.names, self._progress = model, names, progress
        self.rounds: dict[str, list[Any]] = {"round": []}
        self.solves = 0
        self._last = np.empty(0)

    def run(
        self, regime: str, players: list[Player], method: str, tolerance: float
    ) -> tuple[Point, nash.Check]:
        """The point to report, and its check, which always uses the fast method."""
        exact = self._explorer("fast", min(tolerance, FastEquilibrium.default_tolerance))
        explorer = exact if method == "fast" else self._explorer(method, tolerance)
        start = explorer.cold(explorer.given)
        self._note(start)
        if method == "paper":
            point = explorer.cold(diagonalise(explorer, players, self._note, start).choice)
            return point, nash.check(exact, players, point)
        if regime == "free-entry":
            check = free_entry.check_break_even(
                exact, players, free_entry.break_even(exact, players, self._note, start)
            )
        else:
            check = nash.find_nash(exact, players, self._note, start)
        if not np.array_equal(check.point.choice, self._last):
            self._note(check.point)
        return check.point if tolerance == exact.tolerance else exact.cold(
            self._last, tolerance
        ), check

    def licence_values(self, point: Point) -> list[float]:
        """Each firm's profit from one more cab where its cap binds, and otherwise 0."""
        explorer, values = self._explorer("fast", 1e-10), [0.0] * len(self.names)
        for firm, cap in enumerate(self.model.firms.fleet_cap):
            if point.choice[FLEET, firm] >= cap * (1 - 1e-9):
                step = np.zeros_like(point.choice)
                step[FLEET, firm] = 1e-3 * cap or 1.0
                more, fewer = (
                    explorer.near(point, np.maximum(point.choice + change, 0), reopen=False)
                    for change in (step, -step)
                )
                gain = more.takings.profit[firm] - fewer.takings.profit[firm]
                slope = float(gain / (more.choice - fewer.choice)[FLEET, firm])
                values[firm] = slope if cap else max(slope, 0.0)
        return values

    def _explorer(self, method: str, tolerance: float) -> Explorer:
        return Explorer(self.model, METHODS[method], tolerance, self._count, self._report)

    def _count(self) -> None:
        self.solves += 1
        self._report()

    def _report(self) -> None:
        done = 1 - float(np.exp(-self.solves / (25 * len(self.names))))
        self._progress(
            Progress(
                f"Round {len(self.rounds['round'])}: {self.solves:,} markets solved",
                done,
                self.rounds,
            )
        )

    def _note(self, point: Point) -> None:
        self._last = point.choice
        row = {
            "round": len(self.rounds["round"]),
            **report.per_firm("fleet", self.names, point.choice[FLEET].tolist()),
            **report.per_firm("flag_fall", self.names, point.choice[FLAG_FALL].tolist()),
            **report.per_firm("profit", self.names, point.takings.profit.tolist()),
        }
        self.rounds = {name: [*self.rounds.get(name, ()), value] for name, value in row.items()}


def _failure(
    regime: str, names: list[str], players: list[Player], check: nash.Check, allowed: float
) -> str:
    """Why the point is not an answer, or "" if it is one."""
    point = check.point
    if regime == "free-entry" and not point.choice[FLEET].any():
        return (
            "NO ANSWER: no fleet breaks even. Every firm makes a "
            "loss at every size, so none enters."
        )
    if check.worst <= allowed:
        return ""
    worst = int(
        np.argmax([gain / p.stake(point) for gain, p in zip(check.gains, players, strict=True)])
    )
    if regime == "free-entry":
        return (
            f"NO ANSWER: {names[worst]}'s profit does not settle "
            "at zero, as happens where it jumps "
            "when a zone opens or closes. The nearest found is "
            f"{point.takings.profit[worst]:,.2f} an hour."
        )
    better = check.deviations[worst].choice
    firm = int(np.abs(better - point.choice).sum(axis=0).argmax())
    return (
        f"NO STABLE CHOICE FOUND: this is the nearest. A change by {names[firm]} to "
        f"{better[FLEET, firm]:,.0f} cabs and a flag-fall of {better[FLAG_FALL, firm]:,.2f} "
        f"would still gain {check.gains[worst]:,.2f} an hour."
    )
