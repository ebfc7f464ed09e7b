"""Imports run one way: layouts → service → solver. Only the commands stand above the pages."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("package", "above"),
    [
        ("solver", ("dash", "flask", "service", "layouts", "cli")),
        ("service", ("dash", "layouts", "cli", "service.cli")),
        ("layouts", ("cli", "service.cli")),
    ],
)
def test_no_package_imports_one_above_it(package, above):
    paths = [
        path
        for path in (ROOT / package).rglob("*.py")
        if path.parent.name != "cli" and path.name != "__main__.py"
    ]
    wrong = [
        (str(path.relative_to(ROOT)), name)
        for path in paths
        for name in imported(path)
        if f"{name}.".startswith(tuple(f"{upper}." for upper in above))
    ]
    assert paths and wrong == []
