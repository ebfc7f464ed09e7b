"""The work that a planner waits for on a real city. Each function takes the built city's file."""

from functools import partial
from pathlib import Path

import solver
from benchmarks.measuring import Measured, best_of, peak_mb
from benchmarks.workloads import ROOT, SHARED, charged
from solver.policy.marginal import best_links

DATA, AREA = SHARED / "data" / "nyc", "zone"


def build(path: Path) -> None:
    city = solver.build(ROOT / "studies" / "manhattan.toml", folder=DATA).scenario
    solver.write(with_zone(city), path)


def build_day(path: Path) -> None:
    """The city of 2024: with counts, four groups and four periods."""
    solver.write(solver.build(ROOT / "studies" / "manhattan-2024.toml", folder=DATA).scenario, path)


def with_zone(city: solver.Scenario) -> solver.Scenario:
    return solver.area(city, AREA, shape=DATA / "congestion_relief_zone.geojson")


def with_toll(day: solver.Scenario) -> solver.Scenario:
    """New York's, of 2025."""
    toll = (ROOT / "studies" / "new-york-2025.toml").read_text(encoding="utf-8")
    return solver.apply(day, solver.Policy.from_toml(toll, DATA))


def cold(path: Path, tol: float = 1e-6) -> Measured:
    return best_of(3, solver.solve, solver.read(path), tol=tol)


def entry(path: Path) -> Measured:
    """Under a charge, so that the fleets have somewhere to go."""
    return best_of(3, solver.optimize, charged(solver.read(path), AREA, "rides"), tol=1e-6)


def warm(path: Path, charge: str) -> Measured:
    """It counts as verified only if its fleets are also those of a cold start."""
    today = solver.read(path)
    policy, run = charged(today, AREA, charge), partial(solver.optimize, tol=1e-4, start=today)
    measured = best_of(4, run, policy)
    apart = run(policy).firms["fleet"] / solver.optimize(policy, tol=1e-6).firms["fleet"] - 1
    return measured._replace(verified=measured.verified and bool(apart.abs().max() < 1e-4))


def periods(path: Path) -> Measured:
    """The mean of the periods' cold solves."""
    city = solver.read(path)
    names = list(city.periods["name"])
    runs = [best_of(2, solver.solve, city.period(name), tol=1e-6) for name in names]
    print("  " + ", ".join(f"{n} {run.seconds:.2f} s" for n, run in zip(names, runs, strict=True)))
    mean = sum(run.seconds for run in runs) / len(runs)
    return Measured(mean, runs[-1].peak_mb, all(run.verified for run in runs), [])


def tolled_day(path: Path) -> Measured:
    """By the clock, with the periods side by side. Today is solved in the first run, and kept."""
    today = solver.read(path)
    return best_of(3, solver.optimize, with_toll(today), tol=1e-4, start=today)


def slopes(path: Path) -> Measured:
    """It counts as verified only if the five best streets' slopes are within 5% of differences."""
    city = solver.read(path)
    result = min((solver.marginal_tolls(city) for _ in range(2)), key=lambda found: found.seconds)
    peak, slope, step = peak_mb(), result.links["marginal_welfare"], 1e-4

    def welfare(row: int, toll: float) -> float:
        links = city.links
        links["toll"] += toll * (links.index == row)
        # From one start, or the firms would share their tied routes anew each time.
        tolled = solver.optimize(city.with_tables(links=links), tol=1e-11, start=city)
        return float(tolled.welfare["social"])

    errors = [
        abs((welfare(row, step) - welfare(row, -step)) / (2 * step) / slope[row] - 1)
        for row in best_links(city, slope)[:5]
    ]
    print("  slopes against central differences:", ", ".join(f"{e:.1%}" for e in errors))
    sound = result.converged and bool(solver.verify(city, result)) and max(errors) < 0.05
    return Measured(result.seconds, peak, sound, [])
