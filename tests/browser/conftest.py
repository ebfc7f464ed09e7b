"""A real Chromium, against gunicorn with two workers."""

import os

import pytest
from pages import Planner
from playwright.sync_api import expect, sync_playwright
from support import program

expect.set_options(timeout=25_000)


@pytest.fixture(scope="session")
def chromium():
    path = program(os.environ.get("FLAGFALL_TEST_BROWSER"), "google-chrome", "chromium-browser", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_browser(chromium, tmp_path):
    """Each call is another person. Afterwards no script may have failed or called another host."""
    planners = []

    def open_one(url):
        context = chromium.new_context(base_url=url, viewport={"width": 1280, "height": 720}, permissions=["clipboard-read", "clipboard-write"])
        planners.append(Planner(context.new_page()))
        return planners[-1]

    yield open_one
    for number, planner in enumerate(planners):
        planner.page.screenshot(path=tmp_path / f"last-{number}.png")
        planner.page.context.close()
    for planner in planners:
        assert planner.errors == []
        assert planner.hosts <= {"127.0.0.1", None}


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def planner(server, open_browser):
    return open_browser(server.url)
