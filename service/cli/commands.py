"""What each command does. Each returns its exit status."""

import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import solver
from service.cli.common import (
    UNSOUND,
    log,
    progress_lines,
    reading_options,
    say,
    scenario_from,
    spans_in,
)
from service.cli.summary import calibration_summary, summary, verdict_summary
from service.settings import Settings
from service.store.database import FILE_NAME, Database
from solver.formats.files import read_bytes
from solver.formats.json_file import read_json, write_json
from solver.scenario.problems import refusal


def serve(options: Namespace) -> int:
    # Only this command needs Dash, which takes a second to import.
    from service.cli.serve import serve as run

    settings = Settings.from_environment()
    run(
        replace(settings, open_demo=settings.open_demo or options.open_demo),
        options.host,
        options.port,
        options.processes,
    )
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
    scenario = scenario_from(options)
    result = solver.solve(
        scenario,
        tol=options.tol,
        method=options.method,
        threads=options.threads,
        progress=progress_lines(),
    )
    return _show(scenario, result, options)


def optimize(options: Namespace) -> int:
    scenario = scenario_from(options)
    result = solver.optimize(
        scenario,
        regime=options.regime,
        vary=options.vary,
        tol=options.tol,
        method=options.method,
        threads=options.threads,
        progress=progress_lines(),
    )
    return _show(scenario, result, options)


def design(options: Namespace) -> int:
    scenario = scenario_from(options)
    asked = {
        name: getattr(options, name)
        for name in ("goal", "vary", "regime", "max_profit_fall", "keep_service")
    }
    result = solver.design(
        scenario, **asked, bounds=spans_in("--bounds", options.bounds), progress=progress_lines()
    )
    status = _show(scenario, result, options)
    if options.save:
        say(solver.write(result.applied_to(scenario), options.save))
    return status


def cordon(options: Namespace) -> int:
    scenario = scenario_from(options)
    area: Any = [corner.split(",") for corner in options.area.split()]
    tolled = solver.cordon(scenario, area, options.charge, rule=options.rule, clear=options.clear)
    changed = (tolled.links["toll"] != scenario.links["toll"]).sum()
    say(
        [
            *solver.write(tolled, options.output, to=options.to),
            f"Wrote {options.output}: {changed:,} tolls changed.",
        ]
    )
    return 0


def verify(options: Namespace) -> int:
    scenario = scenario_from(options)
    verdict = solver.verify(
        scenario, read_json(read_bytes(Path(options.result)), options.result, []), tol=options.tol
    )
    print(verdict_summary(verdict))
    return 0 if verdict.ok else UNSOUND


def convert(options: Namespace) -> int:
    mend = [name.strip() for name in options.mend.split(",") if name.strip()]
    say(
        solver.convert(
            options.scenario, options.output, to=options.to, mend=mend, **reading_options(options)
        )
    )
    return 0


def calibrate(options: Namespace) -> int:
    scenario = scenario_from(options)
    targets = {
        name: getattr(options, name)
        for name in ("taxi_share", "bus_share", "wait_min", "fleet", "fare_elasticity", "damping")
    }
    fit = solver.calibrate(scenario, **targets, progress=progress_lines())
    notices = [
        *dict.fromkeys([*scenario.notices, *fit.result.notices]),
        *solver.write(fit.scenario, options.output, to=options.to),
    ]
    say(
        [*notices, *(f"WARNING: {warning}" for warning in fit.warnings), f"Wrote {options.output}."]
    )
    print(calibration_summary(fit))
    return 0 if fit.converged else UNSOUND


def _show(scenario: solver.Scenario, result: solver.Result, options: Namespace) -> int:
    say(result.notices)
    sys.stdout.write(
        write_json(result.to_dict()) if options.json else summary(scenario, result) + "\n"
    )
    for output in options.output:
        say(solver.write_result(scenario, result, output))
    return 0 if result.converged else UNSOUND
