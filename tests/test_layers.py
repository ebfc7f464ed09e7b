"""Imports run one way, between the packages and between the folders of each."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

import solver.internal

ROOT = Path(__file__).parents[1]
# The first release's ways to start the command line. They only pass the call on.
OLD_ENTRANCES = {
    ("service/__main__.py", "flagfall.cli.main.main"),
    ("service/cli/main.py", "flagfall.cli.main.main"),
}
# From the bottom up. Each imports only from those before it.
SOLVER = """arrays remembering compiled progress threads scenario writing chunks result files geo
roads checking market tracing strategy derivatives calibration examples formats counts city
appraisal policy internal"""
# All that the packages above the library may import of it.
DOORS = {"solver", "solver.internal", "solver.scenario", "solver.writing"}
MOST_FILES = 16


def imports(package):
    """Each file, a module that it imports from, and the full name of what it takes."""
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    for path in paths:
        file = path.relative_to(ROOT).as_posix()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((file, node.module, f"{node.module}.{a.name}") for a in node.names)


@pytest.mark.parametrize(
    ("package", "above"),
    [
        ("solver", ("dash", "flask", "service", "layouts", "flagfall", "app")),
        ("service", ("dash", "layouts", "flagfall", "app", "service.cli")),
        ("layouts", ("flagfall", "app", "service.cli")),
        ("layouts/wording", ("dash", "flask")),
        ("flagfall", ("app", "service.cli")),
    ],
)
def test_no_package_imports_one_above_it(package, above):
    starts = tuple(f"{upper}." for upper in above)
    wrong = {(file, name) for file, _, name in imports(package) if f"{name}.".startswith(starts)}
    assert wrong - OLD_ENTRANCES == set()


def test_the_librarys_folders_import_only_those_below_them():
    level = SOLVER.split().index
    upwards = {
        (file, name)
        for file, _, name in imports("solver")
        if name.startswith("solver.")
        and level(name.split(".")[1]) > level(file.removesuffix(".py").split("/")[1])
    }
    assert upwards == set()


@pytest.mark.parametrize("folder", ["solver/market", "solver/formats", "solver/city", "service"])
def test_no_folders_within_one_import_each_other(folder):
    depth, needs = folder.count("/") + 1, defaultdict(set)
    for file, _, name in imports(folder):
        if name.startswith(folder.replace("/", ".") + "."):
            needs[file.removesuffix(".py").split("/")[depth]].add(name.split(".")[depth])
    order = graphlib.TopologicalSorter({own: others - {own} for own, others in needs.items()})
    assert len(list(order.static_order())) > 3


@pytest.mark.parametrize("package", ["service", "layouts", "flagfall"])
def test_the_upper_packages_use_the_library_by_its_doors(package):
    used = {(file, module) for file, module, _ in imports(package) if module.startswith("solver")}
    assert used and {pair for pair in used if pair[1] not in DOORS} == set()


def test_every_internal_name_resolves_and_none_becomes_public():
    names = [n for _, m, n in imports("solver") if _ == "solver/internal.py" and "solver" in m]
    for name in (name.rpartition(".")[2] for name in names):
        getattr(solver.internal, name)
        assert not hasattr(solver, name), name


@pytest.mark.parametrize("package", ["solver", "service", "layouts", "assets"])
def test_no_folder_outgrows_one_subject(package):
    sizes = defaultdict(int)
    for path in (ROOT / package).rglob("*"):
        sizes[path.parent] += path.suffix in (".py", ".js", ".css") and path.stem != "__init__"
    assert {folder.name: size for folder, size in sizes.items() if size > MOST_FILES} == {}
