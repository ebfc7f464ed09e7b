"""Imports run one way: flagfall (the commands) → layouts → service → solver."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# The first release's ways to start the command line. They only pass the call on.
OLD_ENTRANCES = {
    ("service/__main__.py", "flagfall.cli.main.main"),
    ("service/cli/main.py", "flagfall.cli.main.main"),
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("package", "above"),
    [
        ("solver", ("dash", "flask", "service", "layouts", "flagfall", "app")),
        ("service", ("dash", "layouts", "flagfall", "app", "service.cli")),
        ("layouts", ("flagfall", "app", "service.cli")),
        ("flagfall", ("app", "service.cli")),
    ],
)
def test_no_package_imports_one_above_it(package, above):
    paths = list((ROOT / package).rglob("*.py"))
    wrong = {
        (path.relative_to(ROOT).as_posix(), name)
        for path in paths
        for name in imported(path)
        if f"{name}.".startswith(tuple(f"{upper}." for upper in above))
    }
    assert paths and wrong - OLD_ENTRANCES == set()
