"""A scenario's periods, solved side by side and summed for the year."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import pandas as pd

from solver.market.model.memory import at_once
from solver.progress import Listener, Progress, ignore
from solver.result import Result
from solver.scenario.periods import hours_a_year
from solver.scenario.scenario import Scenario

Answer = TypeVar("Answer")
# Progress is reported this often, in seconds, and always from the caller's own thread.
PULSE = 0.1
# For each table that is summed: what tells its rows apart, and its amounts for an hour.
_SUMMED = {
    "firms": (("name",), ("rides", "revenue", "profit", "fleet")),
    "groups": (("name",), ("car", "bus", "taxi", "paid", "surplus")),
    "charges": (("name",), ("revenue",)),
    "traffic": (("class", "firm", "group"), ("vehicle_km", "vehicle_h", "tolls", "charges")),
}


class _Stopped(Exception):
    pass


def side_by_side(
    names: list[str],
    work: Callable[[str, Listener], Answer],
    progress: Listener | None,
    most: int | None = None,
) -> dict[str, Answer]:
    """`work` for each period, on `most` threads or one for each core. No answer turns on that."""
    latest, stop = dict.fromkeys(names, 0.0), threading.Event()
    doing: dict[str, str] = {}
    # A listener may hold a run up, and that must hold every period.
    telling = threading.Lock()

    def run(name: str) -> Answer:
        def hear(report: Progress) -> None:
            with telling:
                if stop.is_set():
                    raise _Stopped
            latest[name], doing[name] = report.fraction, report.message

        hear(Progress("", 0.0))
        answer, latest[name] = work(name, hear), 1.0
        doing[name] = ""
        return answer

    with ThreadPoolExecutor(min(len(names), most or os.cpu_count() or 1)) as pool:
        futures = {name: pool.submit(run, name) for name in names}
        try:
            while True:
                done, waiting = wait(futures.values(), PULSE, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                message = f"{len(done)} of {len(names)} periods done"
                if busy := [name for name in names if doing.get(name)]:
                    message += f". {busy[0]}: {doing[busy[0]]}"
                with telling:
                    (progress or ignore)(Progress(message, sum(latest.values()) / len(names)))
                if not waiting:
                    return {name: future.result() for name, future in futures.items()}
        finally:
            stop.set()


def each_period(
    scenario: Scenario,
    run: Callable[..., Result],
    start: Scenario | None,
    progress: Listener | None,
    solves: float = 1.0,
) -> Result:
    """`run` is `solve` or `optimize`, with its other options given, and the memory of `solves`."""
    started = time.perf_counter()

    def work(name: str, listener: Listener) -> Result:
        today = start
        if isinstance(start, Scenario) and len(start.periods):
            today = start.period(name) if name in set(start.periods["name"]) else None
        return run(scenario.period(name), start=today, progress=listener)

    names = list(scenario.periods["name"])
    results = side_by_side(names, work, progress, at_once(scenario, solves))
    return whole_day(scenario, results, time.perf_counter() - started)


def whole_day(scenario: Scenario, results: Mapping[str, Result], seconds: float) -> Result:
    """One result from each period's, by name."""
    periods = [Result({**own._facts, "period": name}, own._tables) for name, own in results.items()]
    first = periods[0]._facts
    facts = {
        **{key: first[key] for key in ("format", "currency", "method", "policy")},
        "tolerance": max(own.tolerance for own in periods),
        "name": scenario.name,
        "converged": all(own.converged for own in periods),
        "iterations": max(own.iterations for own in periods),
        "seconds": seconds,
        "residuals": {k: max(own.residuals[k] for own in periods) for k in first["residuals"]},
        "notices": _notices(scenario, periods),
        "year": _year(periods, hours_a_year(scenario.periods)),
        "periods": periods,
    }
    return Result(facts, {})


def _notices(scenario: Scenario, periods: list[Result]) -> list[str]:
    """A period's warnings come first. What holds in every period is said once."""
    said: dict[str, list[str]] = {}
    for own in periods:
        for notice in own.notices:
            said.setdefault(notice, []).append(str(own.period))
    given = scenario.notices
    notices = [
        notice
        if len(names) == len(periods) or notice in given
        else f"{notice} ({', '.join(names)})"
        for notice, names in said.items()
    ]
    return sorted(notices, key=lambda notice: not notice.partition(":")[0].isupper())


def _year(periods: list[Result], weights: Mapping[str, float]) -> dict[str, Any]:
    weight = [weights[str(own.period)] for own in periods]
    hourly = pd.DataFrame(map(_totals, periods), dtype=float)
    totals = hourly.mul(weight, axis=0).sum(skipna=False)
    year: dict[Any, Any] = {
        "hours": sum(weight),
        **totals.astype(object).where(totals.notna(), None).to_dict(),
    }
    for table, (key, amounts) in _SUMMED.items():
        rows: dict[tuple[Any, ...], dict[str, Any]] = {}
        for own, hours in zip(periods, weight, strict=True):
            for row in own._tables[table].to_dict("records"):
                labels = {name: row.get(name) for name in key}
                sums = rows.setdefault(tuple(labels.values()), labels)
                for name in amounts:
                    yearly = "cab_h" if name == "fleet" else name
                    sums[yearly] = sums.get(yearly, 0.0) + hours * row[name]
        year[table] = list(rows.values())
    return year


def _totals(hour: Result) -> dict[Any, float | None]:
    return {
        **hour._tables["demand"][["trips", "car", "bus"]].sum().to_dict(),
        **hour.firms[["rides", "revenue", "profit"]].sum().to_dict(),
        **{name: value for name, value in hour.welfare.items() if name != "firms"},
        "vehicle_km": hour.traffic["vehicle_km"].sum(),
        "co2_t": hour.co2_t,
    }
