"""What each command does. Each returns its exit status."""

import logging
import sys
import time
from argparse import Namespace
from pathlib import Path

import solver
from service.cli.summary import summary, verdict_summary
from service.settings import Settings
from service.store.database import FILE_NAME, Database
from solver.formats.json_file import read_json, write_json
from solver.progress import Listener
from solver.scenario.problems import refusal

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
    verdict = solver.verify(scenario, read_json(Path(options.result).read_bytes(), options.result, []), tol=options.tol)
    print(verdict_summary(verdict))
    return 0 if verdict.ok else UNSOUND


def _scenario(options: Namespace) -> solver.Scenario:
    return solver.example(options.scenario)


def _show(scenario: solver.Scenario, result: solver.Result, options: Namespace) -> int:
    for notice in result.notices:
        log.warning("%s", notice)
    sys.stdout.write(write_json(result.to_dict()) if options.json else summary(scenario.name, result) + "\n")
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
