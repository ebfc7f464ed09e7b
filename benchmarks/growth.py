"""How time and memory grow: solving made-up cities, and reading ten times the rows."""

import tempfile
import time
from pathlib import Path

import solver
from benchmarks.measuring import apart, best_of, peak_mb
from solver.examples.city import made_up_city


def solving(zones: int) -> tuple[int, int, float, float, bool]:
    scenario = made_up_city(zones)
    run = best_of(1, solver.solve, scenario)
    return len(scenario.links), len(scenario.demand), run.seconds, run.peak_mb, run.verified


def writing(zones: int, folder: Path) -> int:
    scenario = made_up_city(zones)
    for name in FORMATS:
        solver.write(scenario, folder / f"{zones}-{name}")
    return len(scenario.links) + len(scenario.demand)


def reading(path: Path) -> tuple[float, float]:
    # Loading a format's library is not part of reading.
    solver.write(solver.example("duopoly"), warm := path.with_name("0-" + path.name.split("-")[1]))
    solver.read(warm)
    before, started = peak_mb(), time.perf_counter()
    solver.read(path)
    return time.perf_counter() - started, peak_mb() - before


FORMATS = ("city.json", "city.zip", "city.xlsx", "city.tntp.zip", "city.gmns.zip")


def main() -> None:
    print("Solving, with two firms. The work in one round is proportional to zones x links.")
    first = None
    for zones in (100, 200, 400, 1000):
        links, pairs, seconds, peak, verified = apart(solving, zones)
        first = first or seconds / (zones * links)
        print(
            f"{zones:5} zones {links:6} links {pairs:7} pairs {seconds:7.2f} s {peak:6.0f} MB  "
            f"time per zone-link x {seconds / (zones * links) / first:.1f}  "
            f"{'verified' if verified else 'FAILED'}",
            flush=True,
        )
    with tempfile.TemporaryDirectory() as name:
        few, many = (apart(writing, zones, Path(name)) for zones in (120, 430))
        print(f"Reading {few:,} rows, and {many / few:.1f} times as many.")
        for form in FORMATS:
            (seconds, memory), (more_seconds, more_memory) = (
                apart(reading, Path(name) / f"{zones}-{form}") for zones in (120, 430)
            )
            print(
                f"{form:<14} {more_seconds:5.2f} s, x {more_seconds / seconds:4.1f}   "
                f"{more_memory:4.0f} MB, x {more_memory / memory:4.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
