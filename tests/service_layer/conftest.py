"""A dashboard in this process, and tabs that use its JSON routes as the scripts do."""

import pytest
from tabs import Tab, quiet_app


@pytest.fixture
def site(tmp_path):
    return quiet_app(tmp_path / "home")


@pytest.fixture
def space(site):
    return site.extensions["flagfall"]


@pytest.fixture
def tab(site):
    return Tab(site)
