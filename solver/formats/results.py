"""A result as tables for a spreadsheet."""

import pandas as pd

from solver.result import Result


def result_tables(result: Result) -> dict[str, pd.DataFrame]:
    """Every table says whether the run converged, since any of them may be passed on alone."""
    welfare = result.welfare
    welfare["firms"] = sum(welfare["firms"])
    summary = [
        ("converged", result.converged),
        ("method", result.method),
        ("iterations", result.iterations),
        *((f"residual: {name}", value) for name, value in result.residuals.items()),
        *((f"policy: {name}", value) for name, value in result.policy.items()),
        *((f"welfare: {name}", value) for name, value in welfare.items()),
        *(("notice", notice) for notice in result.notices),
    ]
    tables = {name: getattr(result, name) for name in ("firms", "links", "zones", "demand", "traffic")}
    if not result.converged:
        tables = {name: table.assign(warning="not converged") for name, table in tables.items()}
    return {"summary": pd.DataFrame(summary, columns=["name", "value"], dtype=object), **tables}
