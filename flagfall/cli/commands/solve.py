"""`flagfall solve`."""

from argparse import ArgumentParser, Namespace

import solver
from flagfall.cli import flags
from flagfall.cli.common import scenario_from, show_result
from flagfall.cli.progress import showing_progress

PURPOSE = "find the equilibrium at the given fleets"


def add_arguments(parser: ArgumentParser) -> None:
    flags.source(parser)
    flags.running(parser)
    flags.accuracy(parser)


def run(options: Namespace) -> int:
    scenario = scenario_from(options)
    with showing_progress() as progress:
        result = solver.solve(
            scenario,
            tol=options.tol,
            method=options.method,
            threads=options.threads,
            progress=progress,
        )
    return show_result(scenario, result, options)
