"""Recompute every condition from a scenario and a result alone.

Nothing here uses the solver's kernels or its arrays: routes come from scipy.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from solver.checking.books import book_errors
from solver.checking.claim import Mismatch, read_claim
from solver.checking.conditions import condition_errors
from solver.result import Result
from solver.scenario.problems import quoted, refusal
from solver.scenario.scenario import Scenario

EXACT = 1e-9


@dataclass(frozen=True, eq=False)
class Verdict:
    """`checks` has a row for each condition: its name, error, limit and whether it held."""

    checks: pd.DataFrame

    @property
    def ok(self) -> bool:
        return bool(self.checks["ok"].all())

    def __bool__(self) -> bool:
        return self.ok


def verify(
    scenario: Scenario, result: Result | Mapping[str, Any], *, tol: float | None = None
) -> Verdict:
    """Check that the result is an equilibrium of the scenario, and that its sums are right.

    `tol` is the relative error allowed in the conditions: by default ten times the result's own
    tolerance, kept between 1e-6 and 1e-2. Whether an optimum is the best choice is not checked.
    """
    if tol is not None and not (isinstance(tol, int | float) and 0 < tol <= 0.1):
        raise refusal("tol", f"is {quoted(tol)}, but must be above 0 and at most 0.1.")
    document = result.to_dict() if isinstance(result, Result) else result
    try:
        claim = read_claim(scenario, document)
    except Mismatch as mismatch:
        rows = [(str(mismatch), 1.0, 0.0)]
    else:
        limit = tol or min(max(10 * claim.tolerance, 1e-6), 1e-2)
        with np.errstate(all="ignore"):
            rows = [(name, error, limit) for name, error in condition_errors(claim)]
            rows += [(name, error, EXACT) for name, error in book_errors(claim)]
        rows.append(("the run converged", float(not claim.converged), 0.0))
        rows.append(("the stated residuals", claim.residual, claim.tolerance))
    checks = pd.DataFrame(rows, columns=["check", "error", "limit"])
    return Verdict(checks.assign(ok=checks["error"] <= checks["limit"]))
