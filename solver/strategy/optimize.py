"""Let the firms choose."""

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
from solver.scenario.scenario import Scenario
from solver.strategy import nash
from solver.strategy.diagonalisation import diagonalise
from solver.strategy.players import Player, rivals
from solver.strategy.points import FLAG_FALL, FLEET, Explorer, Point
from solver.warm_up import warm_up

REGIMES = ("nash",)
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
    """The equilibrium at the fleets, or fleets and flag-falls, that the firms would choose.

    `vary` is "fleet" or "fleet,flag_fall". The choice is checked against small and large changes
    and against leaving; `converged` is false if a firm could still gain.
    """
    tolerance = checked_options(tol, method, threads)
    require_choice("regime", regime, REGIMES)
    given = vary.split(",") if isinstance(vary, str) else vary
    names = sorted({str(name).strip() for name in given}, reverse=True)
    require_choice("vary", ",".join(names), ("fleet", "fleet,flag_fall"))
    if scenario.firms.empty:
        raise refusal("firms", "has no rows, so there is nothing to choose. Add a firm.")
    warm_up()
    with threading.using(threads):
        started = time.perf_counter()
        search = _Search(build_model(scenario), list(scenario.firms["name"]), progress or ignore)
        players = rivals(len(scenario.firms), "flag_fall" in names)
        point, check, allowed = search.run(players, method, tolerance)
        licence_value = search.licence_values(check.point)
        seconds = time.perf_counter() - started

    facts = report.facts(scenario, point.state, seconds)
    tables = report.tables(scenario, point.state)
    found = check.worst <= allowed
    facts["converged"] = facts["converged"] and found
    facts["search"] = {
        "regime": regime,
        "vary": names,
        "found": found,
        "largest_gain": max(check.gains),
        "relative_gain": check.worst,
        "allowed_gain": allowed,
        "solves": search.solves,
    }
    if not found:
        facts["notices"].insert(0, _failure(search.names, players, check))
    tables["firms"]["licence_value"] = licence_value
    tables["rounds"] = pd.DataFrame(search.rounds)
    return Result(facts, tables)


class _Search:
    """One run of a search, with its history and progress reports."""

    def __init__(self, model: Model, names: list[str], progress: Listener) -> None:
        self.model, self.names, self._progress = model, names, progress
        self.rounds: dict[str, list[Any]] = {"round": []}
        self.solves = 0

    def run(
        self, players: list[Player], method: str, tolerance: float
    ) -> tuple[Point, nash.Check, float]:
        """The point to report, its check, and the relative gain that the check allows."""
        exact = self._explorer("fast", min(tolerance, FastEquilibrium.default_tolerance))
        if method == "fast":
            check = nash.find_nash(exact, players, self._note)
            if not np.array_equal(check.point.choice, self._last):
                self._note(check.point)
            point = check.point if tolerance == exact.tolerance else exact.cold(self._last, tolerance)
            return point, check, nash.ALLOWED_GAIN
        explorer = self._explorer(method, tolerance)
        point = explorer.cold(diagonalise(explorer, players, self._note).choice)
        return point, nash.check(exact, players, point), PAPER_ALLOWED_GAIN

    def licence_values(self, point: Point) -> list[float]:
        """Each firm's profit from one more cab where its cap binds, and otherwise 0."""
        explorer, values = self._explorer("fast", 1e-10), []
        for firm, cap in enumerate(self.model.firms.fleet_cap):
            value = 0.0
            if point.choice[FLEET, firm] >= cap * (1 - 1e-9) and cap > 0:
                step = np.zeros_like(point.choice)
                step[FLEET, firm] = 1e-3 * cap
                more, fewer = (
                    explorer.near(point, point.choice + change, reopen=False).takings.profit[firm]
                    for change in (step, -step)
                )
                value = max(float(more - fewer) / (2e-3 * cap), 0.0)
            values.append(value)
        return values

    def _explorer(self, method: str, tolerance: float) -> Explorer:
        explorer = Explorer(self.model, METHODS[method], tolerance)
        explorer.on_solve = self._count
        return explorer

    def _count(self) -> None:
        self.solves += 1
        done = 1 - float(np.exp(-self.solves / (45 * len(self.names))))
        message = f"Round {len(self.rounds['round'])}: {self.solves:,} markets solved"
        self._progress(Progress(message, done, self.rounds))

    def _note(self, point: Point) -> None:
        self._last = point.choice
        row = {
            "round": len(self.rounds["round"]),
            **report.per_firm("fleet", self.names, point.choice[FLEET].tolist()),
            **report.per_firm("flag_fall", self.names, point.choice[FLAG_FALL].tolist()),
            **report.per_firm("profit", self.names, point.takings.profit.tolist()),
        }
        self.rounds = {name: [*self.rounds.get(name, ()), value] for name, value in row.items()}


def _failure(names: list[str], players: list[Player], check: nash.Check) -> str:
    shares = [gain / p.stake(check.point) for gain, p in zip(check.gains, players, strict=True)]
    worst = shares.index(max(shares))
    better = check.deviations[worst].choice
    firm = int(np.abs(better - check.point.choice).sum(axis=0).argmax())
    return (
        "NO STABLE CHOICE FOUND: this is the nearest. A change by "
        f"{names[firm]} to {better[FLEET, firm]:,.0f} cabs and a flag-fall of "
        f"{better[FLAG_FALL, firm]:,.2f} would still gain {check.gains[worst]:,.2f} an hour."
    )
