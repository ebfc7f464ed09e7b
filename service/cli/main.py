"""The command line. Exit status: 0 done, 2 bad input, 3 not converged or not verified."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence

import solver
from service.cli import city, commands, comparing, geography, tracing
from service.cli.parsers import Parsers
from solver.calibration.today import DAMPING, FARE_ELASTICITY
from solver.policy.cordon import RULES
from solver.policy.design import BOUNDS, GOALS
from solver.scenario import remedies
from solver.strategy.players import REGIMES

BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    given = list(sys.argv[1:] if arguments is None else arguments)
    if not given or given[0].split("=")[0] in ("--host", "--port"):
        given.insert(0, "serve")
    options = _parser().parse_args(given)
    _set_up_output()
    try:
        return int(options.run(options))
    except solver.InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Keep the final flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _set_up_output() -> None:
    log = logging.getLogger("flagfall")
    log.handlers, log.propagate = [logging.StreamHandler(sys.stderr)], False
    log.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected JSON must be UTF-8 on every system.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")


def _parser() -> argparse.ArgumentParser:
    parsers = Parsers()
    command, source, target = parsers.add, parsers.source, parsers.target
    running = argparse.ArgumentParser(add_help=False)
    running.add_argument(
        "--story",
        choices=[*solver.STORIES, *solver.AREA_STORIES],
        help="first put the scenario under a standard policy",
    )
    running.add_argument("--area", metavar="NAME", help="the area that the story charges")
    running.add_argument("--json", action="store_true", help="print the result alone, as JSON")
    running.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="also write tables (.xlsx, .zip), maps (.geojson, .gpkg), skims (.omx, .csv) or .json",
    )
    accuracy = argparse.ArgumentParser(add_help=False)
    accuracy.add_argument("--method", choices=("fast", "paper"), default="fast")
    accuracy.add_argument("--tol", type=float, help="the largest residual (1e-8; 1e-3 for paper)")
    accuracy.add_argument("--threads", type=int, default=1, metavar="N")
    regime = argparse.ArgumentParser(add_help=False)
    regime.add_argument("--regime", choices=list(REGIMES), default="nash")

    serve = command(commands.serve, "run the dashboard; also plain `flagfall`")
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=int, default=8050)
    serve.add_argument(
        "--processes",
        type=int,
        choices=range(1, 65),
        default=2,
        metavar="N",
        help="web processes (2)",
    )
    serve.add_argument(
        "--open-demo", action="store_true", help="allow anybody in, even beyond loopback"
    )
    command(commands.solve, "find the equilibrium at the given fleets", source, running, accuracy)
    optimize = command(commands.optimize, "let the firms choose", source, running, accuracy, regime)
    optimize.add_argument("--vary", default="fleet", help="fleet, or fleet,flag_fall")
    design = command(
        commands.design, "find the best policy, with the firms answering", source, running, regime
    )
    design.add_argument("--goal", choices=GOALS, default="welfare")
    design.add_argument(
        "--vary", default="toll_scale", help=f"some of: {', '.join(BOUNDS)}, charge:NAME"
    )
    design.add_argument("--bounds", action="append", default=[], metavar="NAME=LOW:HIGH")
    design.add_argument(
        "--max-profit-fall", type=float, metavar="SHARE", help="for any firm, such as 0.1"
    )
    design.add_argument("--keep-service", action="store_true", help="no zone may lose its taxis")
    design.add_argument("--save", metavar="SCENARIO", help="write the answer as a scenario")
    cordon = command(commands.cordon, "toll the links round or inside an area", source, target)
    cordon.add_argument(
        "--area",
        required=True,
        metavar="'X,Y X,Y X,Y'",
        help="its corners, in the nodes' coordinates",
    )
    cordon.add_argument("--charge", type=float, required=True)
    cordon.add_argument("--rule", choices=list(RULES), default="enter")
    cordon.add_argument("--clear", action="store_true", help="remove all other tolls")
    verify = command(commands.verify, "recompute every condition of a result", source)
    verify.add_argument("result", metavar="RESULT.json")
    verify.add_argument(
        "--story",
        choices=[*solver.STORIES, *solver.AREA_STORIES],
        help="the one that the result was solved under",
    )
    verify.add_argument("--area", metavar="NAME", help="the area that the story charged")
    verify.add_argument("--tol", type=float, help="the relative error allowed")
    convert = command(
        commands.convert, "read a network in one format and write it in another", source, target
    )
    convert.add_argument(
        "--mend", default="", metavar="NAMES", help=f"all, or some of: {','.join(remedies.NAMES)}"
    )
    calibrate = command(commands.calibrate, "fit a taxi model to today's car trips", source, target)
    calibrate.add_argument(
        "--taxi-share", type=float, required=True, help="of all trips, such as 0.05"
    )
    calibrate.add_argument(
        "--bus-share", type=float, required=True, help="of all trips, such as 0.15"
    )
    calibrate.add_argument("--wait-min", type=float, required=True, help="the mean wait for a taxi")
    calibrate.add_argument(
        "--fleet", type=float, help="cabs on the road, if known; 0 picks a fleet"
    )
    calibrate.add_argument(
        "--fare-elasticity",
        type=float,
        default=FARE_ELASTICITY,
        help="the percentage change in rides when fares rise 1%% (%(default)s)",
    )
    calibrate.add_argument(
        "--damping",
        type=float,
        default=DAMPING,
        help="how much more a sum matters on a cheap ride; 0 for no more (%(default)g)",
    )
    for family in (city, geography, comparing, tracing):
        family.add_commands(parsers)
    worker = command(commands.worker, "take background runs from the queue")
    worker.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)
    command(commands.backup, "copy all saved work to one file, even while serving").add_argument(
        "file", metavar="FILE"
    )
    return parsers.top
