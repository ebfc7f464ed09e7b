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

WINDOW = {
    "viewport": {"width": 1280, "height": 720},
    "permissions": ["clipboard-read", "clipboard-write"],
}
# A test's page lives for seconds: too few to repay V8's best compiler, or a small heap.
V8 = "--no-turbofan --single-threaded-gc --min-semi-space-size=64"
FLAGS = ["--disable-gpu", "--process-per-site", f"--js-flags={V8}"]


@pytest.fixture(scope="session")
def profile(shared_server, tmp_path_factory):
    """A browser that keeps the shared server's scripts, fetched and compiled, from test to test."""
    # The headless shell is the same engine. It draws no window, which is a third of a page's cost.
    names = ("chromium-headless-shell", "google-chrome", "chromium-browser", "chromium")
    path = program(os.environ.get("FLAGFALL_TEST_BROWSER"), *names)
    with sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=path,
            args=FLAGS,
            base_url=shared_server.url,
            **WINDOW,
        )
        # This tab stays open, and with it the process in which the tests' tabs run.
        context.pages[0].goto("healthz")
        yield context
        context.close()


@pytest.fixture(scope="session")
def chromium(profile):
    return profile.browser


@pytest.fixture
def open_browser(chromium, profile, tmp_path, request):
    """Each call is another person. Afterwards no script may have failed or called another host.

    With a server's address, it is a first visit, with nothing cached.
    """
    planners, failed = [], request.session.testsfailed

    def open_one(url=None):
        context = chromium.new_context(base_url=url, **WINDOW) if url else profile
        planners.append(Planner(context.new_page()))
        return planners[-1]

    yield open_one
    try:
        if request.session.testsfailed > failed:
            for number, planner in enumerate(planners):
                planner.page.screenshot(path=tmp_path / f"last-{number}.png")
    finally:
        for context in {planner.page.context for planner in planners} - {profile}:
            context.close()
        forget_the_visit(profile)
    for planner in planners:
        assert planner.errors == []
        assert planner.hosts <= {"127.0.0.1", None}


def forget_the_visit(profile):
    first, *others = profile.pages
    for page in others:
        page.close()
    first.evaluate("localStorage.clear()")
    profile.clear_cookies()
    profile.set_offline(False)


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
    return open_browser()
