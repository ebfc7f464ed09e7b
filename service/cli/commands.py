"""What each command does. Each returns its exit status."""

import logging
import re
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import solver
from service.cli.summary import calibration_summary, summary, verdict_summary
from service.settings import Settings
from service.store.database import FILE_NAME, Database
from solver.formats.json_file import read_json, write_json
from solver.formats.files import read_bytes
from solver.formats.results import RESULT_ENDINGS
from solver.market.solve import require_choice
from solver.progress import Listener
from solver.scenario.problems import quoted, refusal

log = logging.getLogger("flagfall")
UNSOUND = 3


def serve(options: Namespace) -> int:
    # Only this command needs Dash, which takes a second to import.
    from service.cli.serve import serve as run

    run(Settings.from_environment(), options.host, options.port, options.processes)
    return 0


def worker(options: Namespace) -> int:
    from service.runs.worker import work

    work(Settings.from_environment(), options.supervised)
    return 0


def backup(options: Namespace) -> int:
    home = Settings.from_environment().home
    if not (home / FILE_NAME).exists():
        raise refusal(str(home), "holds no saved work. Set FLAGFALL_HOME to the server's folder.")
    Database(home).back_up(Path(options.file))
    log.info("Backed up %s to %s.", home, options.file)
    return 0


def solve(options: Namespace) -> int:
    scenario = _scenario(options)
    result = solver.solve(scenario, tol=options.tol, method=options.method, threads=options.threads, progress=_progress())
    return _show(scenario, result, options)


def optimize(options: Namespace) -> int:
    scenario = _scenario(options)
    result = solver.optimize(scenario, regime=options.regime, vary=options.vary, tol=options.tol, method=options.method, threads=options.threads, progress=_progress())
    return _show(scenario, result, options)


def verify(options: Namespace) -> int:
    scenario = _scenario(options)
    verdict = solver.verify(scenario, read_json(read_bytes(Path(options.result)), options.result, []), tol=options.tol)
    print(verdict_summary(verdict))
    return 0 if verdict.ok else UNSOUND


def convert(options: Namespace) -> int:
    mend = [name.strip() for name in options.mend.split(",") if name.strip()]
    for notice in solver.convert(options.scenario, options.output, to=options.to, mend=mend, **_reading(options)):
        log.info("%s", notice)
    return 0


def calibrate(options: Namespace) -> int:
    scenario = _scenario(options)
    targets = {name: getattr(options, name) for name in ("taxi_share", "bus_share", "wait_min", "fleet")}
    fit = solver.calibrate(scenario, **targets, progress=_progress())
    notices = [*fit.result.notices, *solver.write(fit.scenario, options.output, to=options.to)]
    for notice in [*notices, *(f"WARNING: {warning}" for warning in fit.warnings), f"Wrote {options.output}."]:
        log.warning("%s", notice)
    print(calibration_summary(fit))
    return 0 if fit.converged else UNSOUND


def _reading(options: Namespace) -> dict[str, Any]:
    columns: dict[str, dict[str, str]] = {}
    for given in options.column:
        if not (parts := re.fullmatch(r"(\w+)\.(\w+)=(.*)", given)):
            raise refusal("--column", f"{quoted(given)} must look like links.capacity_vph=CAP.")
        columns.setdefault(parts[1], {})[parts[2]] = parts[3]
    names = ("links", "demand", "time_unit", "length_unit", "speed_unit", "decimal_mark", "matrix", "lookup")
    return {"columns": columns, **{name: getattr(options, name) for name in names}}


def _scenario(options: Namespace) -> solver.Scenario:
    # Refuse a bad ending now, not after a long run.
    for output in options.output if isinstance(getattr(options, "output", None), list) else ():
        require_choice(f"the ending of {output}", Path(output).suffix.lower(), RESULT_ENDINGS)
    return solver.read(options.scenario, **_reading(options))


def _show(scenario: solver.Scenario, result: solver.Result, options: Namespace) -> int:
    for notice in result.notices:
        log.warning("%s", notice)
    sys.stdout.write(write_json(result.to_dict()) if options.json else summary(scenario.name, result) + "\n")
    for output in options.output:
        for notice in solver.write_result(scenario, result, output):
            log.warning("%s", notice)
    return 0 if result.converged else UNSOUND


def _progress() -> Listener:
    """A line every couple of seconds, so that a quick run says nothing."""
    last = None

    def say(progress: solver.Progress) -> None:
        nonlocal last
        last = last or time.monotonic()
        if time.monotonic() > last + 2:
            last = time.monotonic()
            log.info("%s", progress.message)

    return say
