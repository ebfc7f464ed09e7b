"""Time one piece of work in a fresh process, so that its peak memory is its own."""

import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import solver


class Measured(NamedTuple):
    seconds: float
    peak_mb: float
    verified: bool
    flows: list[float]


def apart(work: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments, **options).result()


def peak_mb() -> float:
    """Linux only. The usual `ru_maxrss` would carry the parent's peak over."""
    found = re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else float("nan")


def best_of(
    repeats: int, run: Callable[..., solver.Result], scenario: solver.Scenario, **options: Any
) -> Measured:
    result = min(
        (run(scenario, **options) for _ in range(repeats)), key=lambda result: result.seconds
    )
    peak = peak_mb()
    flows = [] if result.periods else result.links["flow"].tolist()
    return Measured(result.seconds, peak, bool(solver.verify(scenario, result)), flows)
