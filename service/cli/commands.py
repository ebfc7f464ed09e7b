"""What each command does. Each returns its exit status."""

import logging
import re
import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import solver
from service.cli.summary import calibration_summary, gains_summary, summary, verdict_summary
from service.settings import Settings
from service.store.database import FILE_NAME, Database
from solver.formats.files import read_bytes
from solver.formats.json_file import read_json, write_json
from solver.formats.results import RESULT_ENDINGS
from solver.market.solve import require_choice
from solver.progress import Listener
from solver.scenario.problems import quoted, refusal
from solver.scenario.tables import rows_of

log = logging.getLogger("flagfall")
UNSOUND = 3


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
    scenario = _scenario(options)
    result = solver.solve(
        scenario,
        tol=options.tol,
        method=options.method,
        threads=options.threads,
        progress=_progress(),
    )
    return _show(scenario, result, options)


def optimize(options: Namespace) -> int:
    scenario = _scenario(options)
    result = solver.optimize(
        scenario,
        regime=options.regime,
        vary=options.vary,
        tol=options.tol,
        method=options.method,
        threads=options.threads,
        progress=_progress(),
    )
    return _show(scenario, result, options)


def design(options: Namespace) -> int:
    scenario = _scenario(options)
    asked = {
        name: getattr(options, name)
        for name in ("goal", "vary", "regime", "max_profit_fall", "keep_service")
    }
    result = solver.design(
        scenario, **asked, bounds=_spans("--bounds", options.bounds), progress=_progress()
    )
    status = _show(scenario, result, options)
    if options.save:
        _say(solver.write(result.applied_to(scenario), options.save))
    return status


def cordon(options: Namespace) -> int:
    scenario = _scenario(options)
    area: Any = [corner.split(",") for corner in options.area.split()]
    tolled = solver.cordon(scenario, area, options.charge, rule=options.rule, clear=options.clear)
    changed = (tolled.links["toll"] != scenario.links["toll"]).sum()
    _say(
        [
            *solver.write(tolled, options.output, to=options.to),
            f"Wrote {options.output}: {changed:,} tolls changed.",
        ]
    )
    return 0


def compare(options: Namespace) -> int:
    base, other = map(solver.read, options.scenarios)
    ranges, choice = (
        _spans("--range", options.range),
        {"regime": options.regime} if options.regime else None,
    )
    before, after = (
        solver.optimize(side, regime=options.regime, progress=_progress())
        if choice
        else solver.solve(side, progress=_progress())
        for side in (base, other)
    )
    gains, cases = solver.gains((base, before), (other, after)), None
    if options.sensitivity or ranges:
        cases = solver.sensitivity(
            base, other, ranges=ranges or None, choices=(choice, choice), progress=_progress()
        )
    _say([*before.notices, *after.notices, *gains.notices])
    if options.json:
        tables = {
            "groups": gains.groups,
            "zones": gains.zones,
            **({} if cases is None else {"sensitivity": cases}),
        }
        facts = {
            "converged": gains.converged,
            "residuals": [before.residuals, after.residuals],
            "total": gains.total,
        }
        sys.stdout.write(
            write_json(facts | {name: rows_of(table) for name, table in tables.items()})
        )
    else:
        print(gains_summary((before, after), gains, cases))
    return 0 if gains.converged and (cases is None or cases["converged"].all()) else UNSOUND


def verify(options: Namespace) -> int:
    scenario = _scenario(options)
    verdict = solver.verify(
        scenario, read_json(read_bytes(Path(options.result)), options.result, []), tol=options.tol
    )
    print(verdict_summary(verdict))
    return 0 if verdict.ok else UNSOUND


def convert(options: Namespace) -> int:
    mend = [name.strip() for name in options.mend.split(",") if name.strip()]
    _say(
        solver.convert(
            options.scenario, options.output, to=options.to, mend=mend, **_reading(options)
        )
    )
    return 0


def calibrate(options: Namespace) -> int:
    scenario = _scenario(options)
    targets = {
        name: getattr(options, name) for name in ("taxi_share", "bus_share", "wait_min", "fleet")
    }
    fit = solver.calibrate(scenario, **targets, progress=_progress())
    notices = [
        *dict.fromkeys([*scenario.notices, *fit.result.notices]),
        *solver.write(fit.scenario, options.output, to=options.to),
    ]
    _say(
        [*notices, *(f"WARNING: {warning}" for warning in fit.warnings), f"Wrote {options.output}."]
    )
    print(calibration_summary(fit))
    return 0 if fit.converged else UNSOUND


def _say(notices: Iterable[str]) -> None:
    for notice in notices:
        log.info("%s", notice)


def _spans(flag: str, given: list[str]) -> dict[str, tuple[float, float]]:
    spans = {}
    for text in ",".join(given).split(",") if given else ():
        try:
            name, low, high = re.split("[=:]", text)
            spans[name.strip()] = float(low), float(high)
        except ValueError:
            raise refusal(flag, f"{quoted(text)} must look like NAME=LOW:HIGH.") from None
    return spans


def _reading(options: Namespace) -> dict[str, Any]:
    columns: dict[str, dict[str, str]] = {}
    for given in options.column:
        if not (parts := re.fullmatch(r"(\w+)\.(\w+)=(.*)", given)):
            raise refusal("--column", f"{quoted(given)} must look like links.capacity_vph=CAP.")
        columns.setdefault(parts[1], {})[parts[2]] = parts[3]
    names = (
        "links",
        "demand",
        "time_unit",
        "length_unit",
        "speed_unit",
        "decimal_mark",
        "matrix",
        "lookup",
    )
    return {"columns": columns, **{name: getattr(options, name) for name in names}}


def _scenario(options: Namespace) -> solver.Scenario:
    # Refuse a bad ending now, not after a long run.
    for output in options.output if isinstance(getattr(options, "output", None), list) else ():
        require_choice(f"the ending of {output}", Path(output).suffix.lower(), RESULT_ENDINGS)
    scenario = solver.read(options.scenario, **_reading(options))
    return solver.story(scenario, options.story) if getattr(options, "story", None) else scenario


def _show(scenario: solver.Scenario, result: solver.Result, options: Namespace) -> int:
    _say(result.notices)
    sys.stdout.write(
        write_json(result.to_dict()) if options.json else summary(scenario.name, result) + "\n"
    )
    for output in options.output:
        _say(solver.write_result(scenario, result, output))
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
