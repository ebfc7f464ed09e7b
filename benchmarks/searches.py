"""What the searches cost, each in cold solves of its own scenario.

python -m benchmarks.searches [MANHATTAN.json]
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import solver
from benchmarks.manhattan import AREA, with_zone
from benchmarks.measuring import apart
from benchmarks.workloads import CHARGES, charged, city_document, require_networks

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


def three_charges(manhattan: Path) -> Cost:
    """In the congestion relief zone of the built city."""
    city = charged(with_zone(solver.read(manhattan)), AREA, *CHARGES)
    return _cost(city, solver.design, repeats=1, unit_tolerance=1e-6, vary=LEVERS)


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
    ]
    for path in sys.argv[1:]:
        works.append(("Manhattan, design of three charges", 60, (three_charges, Path(path))))
    sound = True
    for work, target, call in works:
        cost = apart(*call)
        verdict = ("met" if cost.solves <= target else "MISSED") + ", NOT VERIFIED" * (
            not cost.verified
        )
        print(
            f"{work:<46}{cost.seconds:8.2f} s{cost.solves:6.1f} solves  target {target:<4}{verdict}"
        )
        sound = sound and cost.verified
    raise SystemExit(not sound)


if __name__ == "__main__":
    main()
