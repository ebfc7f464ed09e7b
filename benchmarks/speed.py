"""Flagfall beside AequilibraE and beside the paper's method, all in one run: `make bench`."""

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
from benchmarks.measuring import Measured, apart, best_of, peak_mb
from benchmarks.workloads import ROOT, city_document, require_networks

PEER = "aequilibrae==1.7.2"
CHICAGO = "Chicago-Sketch"


def ours(name: str, firms: int, repeats: int = 3, choose: bool = False, **options: Any) -> Measured:
    scenario = solver.Scenario(city_document(name, firms))
    return best_of(repeats, solver.optimize if choose else solver.solve, scenario, **options)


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


def main() -> None:
    require_networks()
    unsound = []

    def row(work: str, run: Measured, ratio: str, target: str, met: bool) -> None:
        verdict = ("met" if met else "MISSED") + ("" if run.verified else ", NOT VERIFIED")
        print(
            f"{work:<46}{run.seconds:8.3f} s{run.peak_mb:6.0f} MB  "
            f"{ratio:<24}target {target:<18}{verdict}",
            flush=True,
        )
        unsound.extend([work] * (not run.verified))

    def against_a(work: str, run: Measured, share: int) -> None:
        row(
            work,
            run,
            f"A / {a / run.seconds:.0f}",
            f"A / {share}",
            run.seconds <= a / share and run.peak_mb < 1000,
        )

    cars = apart(ours, CHICAGO, 0, tol=1e-6)
    a = peer(CHICAGO, cars.flows)
    against_a("Chicago-Sketch, cars only, 1e-6", cars, 60)
    against_a("Chicago-Sketch, cars only, 1e-10", apart(ours, CHICAGO, 0, tol=1e-10), 30)
    for name in ("SiouxFalls", "Anaheim", "Winnipeg"):
        run = apart(ours, name, 0, tol=1e-6)
        lead = peer(name, run.flows) / run.seconds
        row(f"{name}, cars only, 1e-6", run, f"{lead:.0f} times the peer", "ahead", lead > 1)
    one, two = (apart(ours, CHICAGO, 2, threads=threads) for threads in (1, 2))
    against_a("Chicago-Sketch, two firms, 1e-8", one, 8)
    differ = np.abs(np.subtract(one.flows, two.flows)).sum() / sum(one.flows)
    gain = one.seconds / two.seconds
    row(
        "  on two threads",
        two,
        f"{gain:.2f} times, {differ:.0e} apart",
        "1.5 times",
        gain >= 1.5 and differ < 1e-6,
    )
    single, nash = apart(ours, "Anaheim", 2, 5), apart(ours, "Anaheim", 2, choose=True)
    solves = nash.seconds / single.seconds
    row(
        "Anaheim, checked Nash fleets of two firms",
        nash,
        f"{solves:.0f} single solves",
        "30",
        solves <= 30,
    )
    against_a("Six nodes, 41 x 41 contour", apart(contour), 16)
    fast, paper = (
        apart(ours, "SiouxFalls", 2, 5, tol=1e-4),
        apart(ours, "SiouxFalls", 2, 1, tol=1e-4, method="paper"),
    )
    lead = paper.seconds / fast.seconds
    row(
        "SiouxFalls, two firms, 1e-4",
        fast._replace(verified=fast.verified and paper.verified),
        f"{lead:.0f} times the paper's",
        "100 times",
        lead >= 100,
    )
    raise SystemExit(f"Not verified: {unsound}" if unsound else 0)


if __name__ == "__main__":
    main()
