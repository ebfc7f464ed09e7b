"""What the searches cost, each in cold solves of its own scenario.

python -m benchmarks.searches [MANHATTAN-2018.json [MANHATTAN-2024.json]]
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import solver
from benchmarks.manhattan import AREA, with_toll, with_zone
from benchmarks.measuring import apart
from benchmarks.workloads import CHARGES, charged, city_document, require_networks
from solver.examples.city import made_up_city

LEVERS = [f"charge:{name}" for name in CHARGES]


class Cost(NamedTuple):
    solves: float
    seconds: float
    verified: bool


def nash_on_anaheim() -> Cost:
    return _cost(solver.Scenario(city_document("Anaheim", 2)), solver.optimize, repeats=5)


def toll_level() -> Cost:
    return _cost(solver.example("city"), solver.design, repeats=2)


def one_charge() -> Cost:
    city = charged(solver.example("city"), "Centre", *CHARGES)
    return _cost(city, solver.design, repeats=2, vary=LEVERS[0])


def closed_zones() -> Cost:
    """Two firms that choose their fleets, and leave some suburbs without cabs."""
    return _cost(made_up_city(), solver.design, repeats=2)


def three_charges(manhattan: Path) -> Cost:
    """In the congestion relief zone of the built city."""
    city = charged(with_zone(solver.read(manhattan)), AREA, *CHARGES)
    return _cost(city, solver.design, repeats=1, unit_tolerance=1e-6, vary=LEVERS)


def draws(manhattan: Path, period: str = "Morning") -> Cost:
    """A range of 32 draws of one period of Manhattan in 2024, under the toll of 2025.

    A range has no one answer for `verify`. It counts as verified if every draw converged and kept
    today's trips, and its central figure for revenue is that of two verified cold runs.
    """
    day = solver.read(manhattan)
    sides = day.period(period), with_toll(day).period(period)
    units = [solver.solve(sides[1], tol=1e-6).seconds]
    started = time.perf_counter()
    found = solver.uncertainty(*sides, draws=32).set_index("finding").loc["revenue"]
    seconds = time.perf_counter() - started
    units.append(solver.solve(sides[1], tol=1e-6).seconds)
    before, after = results = [solver.optimize(side, tol=1e-6) for side in sides]
    revenue = after.welfare["authority"] - before.welfare["authority"]
    verified = all(map(solver.verify, sides, results)) and abs(found["value"] / revenue - 1) < 2e-3
    sound = found["converged"] and not found["failed"] and found["drift"] < 5e-3
    return Cost(seconds / min(units), seconds, bool(verified and sound))


def _cost(
    scenario: solver.Scenario,
    search: Callable[..., solver.Result],
    repeats: int,
    unit_tolerance: float | None = None,
    **options: Any,
) -> Cost:
    """Solves come before and after each search, so that both meet the machine in one mood."""
    units, results = [solver.solve(scenario, tol=unit_tolerance).seconds], []
    for _ in range(repeats):
        results.append(search(scenario, **options))
        units.append(solver.solve(scenario, tol=unit_tolerance).seconds)
    result = min(results, key=lambda result: result.seconds)
    verified = result.converged and bool(solver.verify(scenario, result))
    return Cost(result.seconds / min(units), result.seconds, verified)


def main() -> None:
    require_networks()
    works: list[tuple[str, int, tuple[Any, ...]]] = [
        ("Anaheim, checked Nash fleets", 8, (nash_on_anaheim,)),
        ("The bundled city, design of the toll level", 40, (toll_level,)),
        ("The bundled city, design of one charge", 40, (one_charge,)),
        ("A city with closed zones, design of the toll level", 40, (closed_zones,)),
    ]
    built = [
        ("Manhattan 2018, design of three charges", 15, three_charges),
        ("Manhattan 2024, a range of 32 draws of one period", 25, draws),
    ]
    for (work, target, run), path in zip(built, sys.argv[1:], strict=False):
        works.append((work, target, (run, Path(path))))
    sound = True
    for work, target, call in works:
        cost = apart(*call)
        verdict = "met" if cost.solves <= target else "MISSED"
        verdict += "" if cost.verified else ", NOT VERIFIED"
        print(
            f"{work:<52}{cost.seconds:8.2f} s{cost.solves:6.1f} solves  target {target:<4}{verdict}"
        )
        sound = sound and cost.verified
    raise SystemExit(not sound)


if __name__ == "__main__":
    main()
