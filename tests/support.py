"""Helpers that several test files share."""

import os
import shutil

import pytest

import solver
from benchmarks.workloads import SHARED

__all__ = ["SHARED"]


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def program(*names):
    path = os.environ["PATH"] + os.pathsep + "/usr/sbin"
    found = next(filter(None, (shutil.which(name, path=path) for name in names if name)), None)
    return found or unavailable(f"{names[-1]} is not installed")


def solved(scenario, **options):
    """A result that has converged and passed the independent check."""
    result = solver.solve(scenario, **options)
    assert result.converged, result.notices
    verdict = solver.verify(scenario, result)
    assert verdict.ok, verdict.checks[~verdict.checks["ok"]].to_string()
    return result


def problems_of(document):
    with pytest.raises(solver.InputError) as caught:
        solver.Scenario(document)
    return caught.value.problems
