"""`flagfall optimize`."""

from argparse import ArgumentParser, Namespace

import solver
from flagfall.cli import flags
from flagfall.cli.common import scenario_from, show_result
from flagfall.cli.progress import showing_progress

PURPOSE = "let the firms choose"


def add_arguments(parser: ArgumentParser) -> None:
    flags.source(parser)
    flags.running(parser)
    flags.accuracy(parser)
    flags.regime(parser)
    parser.add_argument("--vary", default="fleet", help="fleet, or fleet,flag_fall")


def run(options: Namespace) -> int:
    scenario = scenario_from(options)
    with showing_progress() as progress:
        result = solver.optimize(
            scenario,
            regime=options.regime,
            vary=options.vary,
            tol=options.tol,
            method=options.method,
            threads=options.threads,
            progress=progress,
        )
    return show_result(scenario, result, options)
