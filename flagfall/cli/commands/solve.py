"""`flagfall solve`."""

from argparse import ArgumentParser, Namespace

import solver
from flagfall.cli import flags
from flagfall.cli.common import progress_lines, scenario_from, show_result

PURPOSE = "find the equilibrium at the given fleets"


def add_arguments(parser: ArgumentParser) -> None:
    flags.source(parser)
    flags.running(parser)
    flags.accuracy(parser)


def run(options: Namespace) -> int:
    scenario = scenario_from(options)
    result = solver.solve(
        scenario,
        tol=options.tol,
        method=options.method,
        threads=options.threads,
        progress=progress_lines(),
    )
    return show_result(scenario, result, options)
