"""`flagfall build`."""

import textwrap
from argparse import Namespace
from pathlib import Path

from service.cli.common import UNSOUND, progress_lines, say
from service.cli.parsers import Parsers
from service.fit_wording import error_table, figure_table, row_table, share_sentence
from service.headlines import accuracy
from solver import write
from solver.city import build as building
from solver.formats.disk import _format_of, _replace
from solver.scenario.problems import refusal


def add_commands(parsers: Parsers) -> None:
    purpose = "build a calibrated city from streets, zones and trip records"
    command = parsers.add(build, purpose, parsers.target)
    command.add_argument("recipe", metavar="RECIPE.toml", help="names the files and assumptions")
    command.add_argument("--report", metavar="FILE.html", help="also write the fit, with plots")
    command.add_argument(
        "--folder", help="where the recipe's paths start (the recipe's own folder)"
    )


def build(options: Namespace) -> int:
    # Refuse a bad ending now, not after a long run.
    _format_of(Path(options.output), options.to, {})
    if options.report and Path(options.report).suffix.lower() not in (".html", ".htm"):
        raise refusal(options.report, "must end in .html, since the report is a web page.")
    built = building.build(options.recipe, folder=options.folder, progress=progress_lines())
    say([*built.notices, *write(built.scenario, options.output, to=options.to)])
    if options.report:
        from layouts.fit_report import fit_report

        _replace(Path(options.report), fit_report(built).encode())
    print(summary(built), flush=True)
    say(f"WARNING: {warning}" for warning in built.warnings)
    say(f"Wrote {name}." for name in (options.output, options.report) if name)
    return 0 if built.converged else UNSOUND


def summary(built: building.Build) -> str:
    scenario = built.scenario
    size = f"{len(scenario.links):,} links and {len(scenario.zones):,} zones"
    parts = [
        f"{scenario.name or 'The city'}: {size}, built in {built.seconds:.0f} s.\n"
        + accuracy(built.result),
        row_table(built).to_string(index=False),
        figure_table(built).to_string(index=False),
        f"{_wrapped(built.held_out)}\n{error_table(built).to_string(index=False)}",
        _wrapped(share_sentence(built)),
    ]
    kinds = {"Observed": built.observed, "Fitted": built.fitted, "Assumed": built.assumed}
    for title, lines in kinds.items():
        parts.append("\n".join([f"{title}:", *(_wrapped(f"- {line}", "  ") for line in lines)]))
    return "\n\n".join(parts)


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 100, subsequent_indent=indent)
