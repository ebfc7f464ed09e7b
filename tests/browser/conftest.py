"""A real Chromium, against gunicorn with two workers."""

import contextlib
import os
import sqlite3

import pytest
import requests
from pages import Planner
from playwright.sync_api import expect, sync_playwright
from support import program

import solver
from benchmarks.servers import Server

expect.set_options(timeout=40_000)


@pytest.fixture(scope="session")
def chromium():
    # The headless shell is the same engine. It draws no window, which is a third of a page's cost.
    names = ("chromium-headless-shell", "google-chrome", "chromium-browser", "chromium")
    path = program(os.environ.get("FLAGFALL_TEST_BROWSER"), *names)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def open_browser(chromium, tmp_path):
    """Each call is another person. Afterwards no script may have failed or called another host."""
    planners = []

    def open_one(url):
        context = chromium.new_context(
            base_url=url,
            viewport={"width": 1280, "height": 720},
            permissions=["clipboard-read", "clipboard-write"],
        )
        planners.append(Planner(context.new_page()))
        return planners[-1]

    yield open_one
    for number, planner in enumerate(planners):
        planner.page.screenshot(path=tmp_path / f"last-{number}.png")
        planner.page.context.close()
    for planner in planners:
        assert planner.errors == []
        assert planner.hosts <= {"127.0.0.1", None}


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    solver.solve(solver.example("monopoly"))
    server = Server(tmp_path_factory.mktemp("shared") / "home").start()
    yield server
    server.stop()
    assert "Traceback" not in server.log(), server.log()


@pytest.fixture
def server(shared_server):
    """One server for all, since starting one is slow. Each test leaves no run behind."""
    yield shared_server
    with contextlib.closing(sqlite3.connect(shared_server.home / "flagfall.db")) as db:
        for (key,) in db.execute("SELECT key FROM runs WHERE ended IS NULL").fetchall():
            requests.post(f"{shared_server.url}api/runs/{key}/cancel").raise_for_status()
            requests.post(f"{shared_server.url}api/runs/{key}/forget").raise_for_status()


@pytest.fixture
def planner(server, open_browser):
    return open_browser(server.url)
