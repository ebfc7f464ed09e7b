"""The command line's parser, and the options that several commands share."""

import argparse
from collections.abc import Callable

import solver
from solver.formats.exporting import ENDINGS
from solver.formats.headers import UNITS
from solver.formats.questions import FIXED


class Parsers:
    """`source` reads a scenario, and `target` writes one: give them to `add` as parents."""

    def __init__(self) -> None:
        self.top = argparse.ArgumentParser(
            "flagfall", description="Taxi fleets, fares and waits under road tolls."
        )
        self.top.add_argument(
            "--version", action="version", version=f"flagfall {solver.__version__}"
        )
        self._commands = self.top.add_subparsers(required=True, metavar="COMMAND")
        self.source = argparse.ArgumentParser(add_help=False)
        self.source.add_argument(
            "scenario", metavar="SCENARIO", help=f"a file, or one of: {', '.join(solver.EXAMPLES)}"
        )
        _add_reading_options(self.source)
        self.target = argparse.ArgumentParser(add_help=False)
        self.target.add_argument(
            "-o", "--output", required=True, metavar="OUT", help="a file, or a folder for CSV files"
        )
        self.target.add_argument(
            "--to", choices=list(ENDINGS), help="the format, where OUT's ending does not say"
        )

    def add(
        self,
        run: Callable[[argparse.Namespace], int],
        purpose: str,
        *parents: argparse.ArgumentParser,
    ) -> argparse.ArgumentParser:
        """A command named after the function that runs it and returns its exit status."""
        command = self._commands.add_parser(
            run.__name__, help=purpose, description=purpose, parents=parents, allow_abbrev=False
        )
        command.set_defaults(run=run)
        return command


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    for table in ("links", "demand"):
        group.add_argument(f"--{table}", metavar="FILE", help=f"replace the {table} table")
    for kind in ("time", "length", "speed"):
        group.add_argument(f"--{kind}-unit", choices=list(UNITS[kind]), help="overrides the file")
    group.add_argument(
        "--decimal-mark", choices=(".", ","), metavar="MARK", help="a point or a comma"
    )
    group.add_argument("--matrix", metavar="NAME", help="which matrix, where there are several")
    group.add_argument("--lookup", metavar="NAME", help="which zone look-up of an OMX file")
    group.add_argument("--rows", choices=list(FIXED["rows"]), help="what a demand table's rows are")
    group.add_argument(
        "--hour-share", metavar="SHARE", help="of daily trips and capacities, such as 0.1"
    )
    group.add_argument("--capacity", choices=list(FIXED["capacity"]), help="what each is for")
    group.add_argument("--car-mode", metavar="CODE", help="the mode or use that means cars")
    group.add_argument("--currency", metavar="CODE", help="of the amounts, such as EUR")
    group.add_argument("--crs", metavar="EPSG", help="of projected coordinates; none keeps them")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="TABLE.COLUMN=HEADER",
        help="match a column",
    )
