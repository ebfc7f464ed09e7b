"""Fixtures for every test: a private home folder, the public networks, and live servers."""

import gc
import json
import os
import pickle
from pathlib import Path

import pytest
from filelock import FileLock
from support import SHARED, unavailable

import solver
from benchmarks.servers import Server
from benchmarks.workloads import ROOT, city_document

# Folders and files that run first. The browser's is the longest group. Reading files needs few
# kernels, so it fills the time while they compile. Then come the slow files, so that quick ones are
# left to even out the two processes at the end.
FIRST = (
    "browser", "files", "test_manhattan", "test_load_and_faults", "test_runs", "test_strategy",
    "test_policy", "test_commands", "test_teamwork", "test_market", "test_equilibrium",
)  # fmt: skip


def pytest_configure(config):
    config.addinivalue_line("markers", "long: builds a whole city, and runs only with -m long")
    # At Python's own setting, looking for cycles takes a twelfth of the tests' time.
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A file's tests run in one process, to share its fixtures. So do all that drive a browser."""
    if "long" not in config.option.markexpr:
        items[:] = [item for item in items if not item.get_closest_marker("long")]
    for item in items:
        group = "browser" if item.path.parent.name == "browser" else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=_turn)


def _turn(item):
    names = {item.path.parent.name, item.path.stem}
    return next((turn for turn, name in enumerate(FIRST) if name in names), len(FIRST))


@pytest.fixture(autouse=True)
def _own_settings(monkeypatch, tmp_path):
    for name in [
        name for name in os.environ if name.startswith("FLAGFALL_") and "TEST" not in name
    ]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("FLAGFALL_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="session")
def expected():
    return json.loads((Path(__file__).parent / "data" / "expected.json").read_text())


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        unavailable("the public networks are not installed (see docs/development.md)")
    return SHARED / "data"


@pytest.fixture(scope="session")
def city(data):
    return lambda *arguments: solver.Scenario(city_document(*arguments))


@pytest.fixture(scope="session")
def manhattan(data, tmp_path_factory):
    """The build of 2018. Whichever of the run's processes asks first makes it for the other."""
    folder = tmp_path_factory.getbasetemp()
    path = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "manhattan.pickle"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            built = solver.build(ROOT / "studies" / "manhattan.toml", folder=data / "nyc")
            path.write_bytes(pickle.dumps(built))
    return pickle.loads(path.read_bytes())


@pytest.fixture
def document():
    """The duopoly as a plain dictionary, to be altered."""
    return solver.example("duopoly").to_dict()


@pytest.fixture
def start_server(tmp_path):
    """Starts gunicorn with two workers, with any FLAGFALL_ settings, and stops it afterwards."""
    solver.solve(solver.example("monopoly"))
    servers = []

    def start(**settings):
        servers.append(Server(tmp_path / "home", **settings))
        return servers[-1].start()

    yield start
    for server in servers:
        server.stop()
        assert "Traceback" not in server.log(), server.log()
