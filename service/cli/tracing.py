"""`flagfall trace`."""

import sys
from argparse import Namespace

from service import trips
from service.cli.common import UNSOUND, progress_lines, say, scenario_from
from service.cli.parsers import Parsers
from solver import tracing
from solver.formats.json_file import write_json

MOST_PAIRS = 10


def add_commands(parsers: Parsers) -> None:
    command = parsers.add(trace, "whose trips use some links, and where they go", parsers.source)
    command.add_argument(
        "--through", required=True, action="append", metavar="LINK,LINK", help="the links' ids"
    )
    command.add_argument("--json", action="store_true", help="print the trace alone, as JSON")
    command.add_argument("--tol", type=float, help="the largest residual (1e-8)")
    command.add_argument("--threads", type=int, default=1, metavar="N")


def trace(options: Namespace) -> int:
    scenario = scenario_from(options)
    # An id may itself hold a comma.
    known = set(scenario.links["id"])
    parts = [[text] if text in known else text.split(",") for text in options.through]
    found = tracing.trace(
        scenario,
        [link for part in parts for link in part if link.strip()],
        tol=options.tol,
        threads=options.threads,
        progress=progress_lines(),
    )
    say(found.notices)
    if options.json:
        sys.stdout.write(write_json(found.to_dict()))
    else:
        lines = [found.name, trips.accuracy(found), "", trips.sentence(found)]
        if len(pairs := trips.pair_table(scenario, found, MOST_PAIRS)):
            for table in (trips.class_table(found), pairs):
                lines += [
                    "",
                    table.set_index(table.columns[0]).rename_axis(None).to_string(col_space=9),
                ]
        print("\n".join(lines).lstrip("\n"))
    return 0 if found.converged else UNSOUND
