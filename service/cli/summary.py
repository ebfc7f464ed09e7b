"""Results in words, for a terminal."""

import pandas as pd

from service import headlines, wording
from service.headlines import count, minutes, money, percent
from solver import Calibration, Result, Verdict


def summary(name: str, result: Result) -> str:
    lines = [name] if name else []
    lines += [f"{headlines.accuracy(result)} {result.seconds:.2f} s.", ""]
    if result.design:
        lines += [
            wording.design_table(result).to_string(index=False),
            "",
            wording.fixed_fleet_mistake(result),
            "",
        ]
    firms = result.firms
    if len(firms):
        columns = {
            "fleet": ("cabs", count),
            "flag_fall": ("flag-fall", money),
            "rides": ("rides/h", count),
            "wait_h": ("wait", minutes),
            "revenue": ("revenue/h", money),
            "profit": ("profit/h", money),
        }
        if firms["licence_value"].any():
            columns["licence_value"] = ("licence value/h", money)
        text = pd.DataFrame(
            {label: firms[column].map(write) for column, (label, write) in columns.items()}
        )
        lines += [text.set_axis(list(firms["name"])).to_string(col_space=10), ""]
    trips = headlines.mode_trips(result)
    total = sum(trips.values())
    rows = [
        (f"{mode} trips per hour", f"{count(n)} ({percent(headlines.ratio(n, total))})")
        for mode, n in trips.items()
    ]
    shown = ("occupied", "empty", "tolls", "speed") if len(firms) else ("tolls", "speed")
    rows += [
        (figure.label, str(figure))
        for key, figure in headlines.headlines(result).items()
        if key in shown
    ]
    accounts = wording.accounts(result)
    rows += [(label, money(amount)) for label, amount in accounts.items() if pd.notna(amount)]
    lines += [f"{label:<28}{value}" for label, value in rows]
    residuals = ", ".join(
        f"{what.replace('_', ' ')} {value:.1e}" for what, value in result.residuals.items()
    )
    return "\n".join([*lines, "", f"Residuals: {residuals}"])


def verdict_summary(verdict: Verdict) -> str:
    lines = [
        f"{'ok    ' if ok else 'FAILED'}  {check:<34} error {error:.1e}, limit {limit:.0e}"
        if limit
        else f"{'ok    ' if ok else 'FAILED'}  {check}"
        for check, error, limit, ok in verdict.checks.itertuples(index=False, name=None)
    ]
    return "\n".join([*lines, "", "Verified." if verdict.ok else "NOT VERIFIED."])


def calibration_summary(fit: Calibration) -> str:
    lines = [wording.calibration_table(fit).to_string(index=False), headlines.accuracy(fit.result)]
    for title, items in (("Fitted", fit.fitted), ("Assumed", fit.assumed)):
        lines += ["", f"{title}:", *(f"- {item}" for item in items)]
    return "\n".join(lines)
