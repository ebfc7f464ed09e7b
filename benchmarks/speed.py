"""Flagfall beside AequilibraE and beside the paper's method, all in one run: `make bench`.

    python -m benchmarks.speed [MANHATTAN-2024.json]

Without that file the city is built first, which takes minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import solver
from benchmarks import manhattan, searches
from benchmarks.measuring import Measured, apart, best_of, peak_mb
from benchmarks.start_up import help_against_pandas
from benchmarks.workloads import CHARGES, ROOT, city_document, require_networks

PEER = "aequilibrae==1.7.2"
CHICAGO = "Chicago-Sketch"


def ours(name: str, firms: int, repeats: int = 3, **options: Any) -> Measured:
    scenario = solver.Scenario(city_document(name, firms))
    return best_of(repeats, solver.solve, scenario, **options)


def contour() -> Measured:
    """A sweep keeps no flows, so a sample of its points is solved again, verified and compared."""
    scenario, fleets = solver.example("duopoly"), np.linspace(100, 1500, 41).tolist()
    solver.solve(scenario)
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        grid = solver.sweep(scenario, {"fleet:Normal": fleets, "fleet:Luxury": fleets})
        seconds.append(time.perf_counter() - started)
    sound = bool(grid["converged"].all())
    for row in grid.sample(40, random_state=0).to_dict("records"):
        point = scenario.with_tables(
            firms=scenario.firms.assign(fleet=[row["fleet:Normal"], row["fleet:Luxury"]])
        )
        result = solver.solve(point)
        apart_by = (
            np.abs(result.firms["profit"] - [row["profit:Normal"], row["profit:Luxury"]])
            / result.firms["revenue"]
        )
        sound = sound and bool(solver.verify(point, result)) and bool(apart_by.max() < 1e-4)
    return Measured(min(seconds), peak_mb(), sound, [])


def peer(name: str, flows: list[float]) -> float:
    """The peer's seconds to a gap of 1e-6. Its flows are set against ours, to show one problem."""
    python = ROOT / ".venv-peer" / "bin" / "python"
    if not (ROOT / ".venv-peer" / PEER).exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", PEER], check=True)
        (ROOT / ".venv-peer" / PEER).touch()
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "in.json", Path(folder) / "out.json"
        source.write_text(json.dumps(city_document(name, 0)))
        quiet = os.environ | {
            "AEQ_SHOW_PROGRESS": "FALSE",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        subprocess.run(
            [python, Path(__file__).with_name("peer.py"), source, "1e-6", target],
            check=True,
            env=quiet,
            cwd=folder,
            capture_output=True,
        )
        answer = json.loads(target.read_text())
    differ = np.abs(np.subtract(answer["flows"], flows)).sum() / sum(flows)
    print(
        f"  peer on {name}: {answer['seconds']:.2f} s, gap {answer['gap']:.1e} in "
        f"{answer['iterations']} iterations, flows within {differ:.2%} of ours"
    )
    return float(answer["seconds"])


class Sheet:
    """Prints a line for each target, and remembers the answers that did not verify."""

    def __init__(self) -> None:
        self.a, self.unsound = 0.0, list[str]()

    def row(self, work: str, run: Measured, ratio: str, target: str, met: bool) -> None:
        verdict = ("met" if met else "MISSED") + ("" if run.verified else ", NOT VERIFIED")
        memory = f"{run.peak_mb:6.0f} MB" if run.peak_mb else " " * 9
        print(
            f"{work:<50}{run.seconds:8.3f} s{memory}  {ratio:<24}target {target:<12}{verdict}",
            flush=True,
        )
        self.unsound += [work] * (not run.verified)

    def against_a(self, work: str, run: Measured, share: int, most_mb: int = 1000) -> None:
        met = run.seconds <= self.a / share and run.peak_mb < most_mb
        self.row(work, run, f"A / {self.a / run.seconds:.0f}", f"A / {share}", met)

    def in_solves(self, work: str, run: Measured, solves: float, most: int) -> None:
        self.row(work, run, f"{solves:.1f} solves", str(most), solves <= most)

    def search(self, work: str, cost: searches.Cost, most: int) -> None:
        self.in_solves(work, Measured(cost.seconds, 0, cost.verified, []), cost.solves, most)


def public_networks(sheet: Sheet) -> None:
    cars = apart(ours, CHICAGO, 0, tol=1e-6)
    sheet.a = peer(CHICAGO, cars.flows)
    sheet.against_a("Chicago-Sketch, cars only, 1e-6", cars, 60)
    sheet.against_a("Chicago-Sketch, cars only, 1e-10", apart(ours, CHICAGO, 0, tol=1e-10), 30)
    for name in ("SiouxFalls", "Anaheim", "Winnipeg"):
        run = apart(ours, name, 0, tol=1e-6)
        lead = peer(name, run.flows) / run.seconds
        sheet.row(f"{name}, cars only, 1e-6", run, f"{lead:.0f} times the peer", "ahead", lead > 1)
    one, two = (apart(ours, CHICAGO, 2, 5, threads=threads) for threads in (1, 2))
    sheet.against_a("Chicago-Sketch, two firms, 1e-8", one, 45)
    differ = np.abs(np.subtract(one.flows, two.flows)).sum() / sum(one.flows)
    gain = one.seconds / two.seconds
    ratio = f"{gain:.2f} times, {differ:.0e} apart"
    sheet.row("  on two threads", two, ratio, "1.6 times", gain >= 1.6 and differ < 1e-6)
    sheet.search("Anaheim, checked Nash fleets of two firms", apart(searches.nash_on_anaheim), 8)
    fast = apart(ours, "SiouxFalls", 2, 5, tol=1e-4)
    paper = apart(ours, "SiouxFalls", 2, 1, tol=1e-4, method="paper")
    lead = paper.seconds / fast.seconds
    both, ratio = fast._replace(verified=fast.verified and paper.verified), f"{lead:.0f} times"
    sheet.row("SiouxFalls, two firms, 1e-4", both, f"{ratio} the paper's", "100 times", lead >= 100)


def examples(sheet: Sheet) -> None:
    sheet.against_a("Six nodes, 41 x 41 contour", apart(contour), 25)
    sheet.search("The bundled city, design of the toll level", apart(searches.toll_level), 40)
    sheet.search("The bundled city, design of one charge", apart(searches.one_charge), 40)
    sheet.search("A city with closed zones, design of the toll", apart(searches.closed_zones), 40)
    seconds, _, ratio = help_against_pandas()
    run = Measured(seconds, 0, True, [])
    sheet.row("flagfall --help", run, f"{ratio:.2f} of import pandas", "0.5", ratio < 0.5)


def real_city(sheet: Sheet, path: Path) -> float:
    """Returns the seconds of its cold solve."""
    apart(manhattan.build, path)
    cold = apart(manhattan.cold, path)
    sheet.against_a("Manhattan, two firms, cold, 1e-6", cold, 30)
    for charge in CHARGES:
        run = apart(manhattan.warm, path, charge)
        sheet.against_a(f"  from today, with a charge on {charge}, 1e-4", run, 80)
    run = apart(manhattan.entry, path)
    sheet.in_solves("  fleets under the entry rule, cold", run, run.seconds / cold.seconds, 2)
    sheet.search("  design of three charges", apart(searches.three_charges, path), 15)
    run, exact = apart(manhattan.slopes, path), apart(manhattan.cold, path, 1e-8)
    sheet.in_solves("  welfare's slope on every link, 1e-8", run, run.seconds / exact.seconds, 3)
    return float(cold.seconds)


def whole_day(sheet: Sheet, path: Path, solve_of_2018: float) -> None:
    if not path.exists():
        apart(manhattan.build_day, path)
    run = apart(manhattan.periods, path)
    sheet.in_solves("Manhattan 2024, a period, cold, 1e-6", run, run.seconds / solve_of_2018, 3)
    run = apart(manhattan.tolled_day, path)
    sheet.against_a("  its day under the toll, from today, 1e-4", run, 12, most_mb=1500)
    sheet.search("  a range of 32 draws of one period", apart(searches.draws, path), 25)


def main() -> None:
    require_networks()
    sheet = Sheet()
    public_networks(sheet)
    examples(sheet)
    if manhattan.DATA.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            solve = real_city(sheet, Path(folder, "manhattan.json"))
            whole_day(sheet, Path(sys.argv[1]) if sys.argv[1:] else Path(folder, "day.json"), solve)
    else:
        print("Manhattan was not timed: its files are missing. See docs/development.md.")
    raise SystemExit(f"Not verified: {sheet.unsound}" if sheet.unsound else 0)


if __name__ == "__main__":
    main()
