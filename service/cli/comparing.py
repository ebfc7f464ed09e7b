"""`flagfall compare`."""

import sys
from argparse import Namespace

import pandas as pd

import solver
from service import headlines, wording
from service.cli.common import UNSOUND, progress_lines, say, spans_in
from service.cli.parsers import Parsers
from service.headlines import money
from solver import Gains, Result
from solver.formats.json_file import write_json
from solver.scenario.tables import rows_of
from solver.strategy.players import REGIMES


def add_commands(parsers: Parsers) -> None:
    command = parsers.add(compare, "who gains and who loses between two scenarios")
    command.add_argument("scenarios", nargs=2, metavar="SCENARIO", help="the base, then the other")
    command.add_argument(
        "--regime", choices=list(REGIMES), help="let the firms choose their fleets"
    )
    command.add_argument(
        "--sensitivity", action="store_true", help="also vary the uncertain parameters"
    )
    command.add_argument(
        "--range",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="vary only these, by these multiples",
    )
    command.add_argument("--json", action="store_true", help="print JSON alone")


def compare(options: Namespace) -> int:
    base, other = map(solver.read, options.scenarios)
    ranges, choice = (
        spans_in("--range", options.range),
        {"regime": options.regime} if options.regime else None,
    )
    before, after = (
        solver.optimize(side, regime=options.regime, progress=progress_lines())
        if choice
        else solver.solve(side, progress=progress_lines())
        for side in (base, other)
    )
    gains, cases = solver.gains((base, before), (other, after)), None
    if options.sensitivity or ranges:
        cases = solver.sensitivity(
            base, other, ranges=ranges or None, choices=(choice, choice), progress=progress_lines()
        )
    say([*before.notices, *after.notices, *gains.notices])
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


def gains_summary(results: tuple[Result, Result], gains: Gains, cases: pd.DataFrame | None) -> str:
    lines = [
        f"{side}: {headlines.accuracy(result)}"
        for side, result in zip(("Base", "Other"), results, strict=True)
    ]
    rows = [
        *zip(wording.group_names(gains), gains.groups["gain"], strict=True),
        ("Everyone", gains.total),
    ]
    lines += [
        "",
        "Gain per hour",
        *(f"{name:<24}{headlines.change(gain, 0, money):>12}" for name, gain in rows),
    ]
    if cases is not None:
        written = cases.assign(**{what: cases[what].map(money) for what in ("welfare", "profit")})
        lines += [
            "",
            written.to_string(index=False),
            "",
            *(wording.sign_verdict(cases, what) for what in ("welfare", "profit")),
        ]
    return "\n".join(lines)
