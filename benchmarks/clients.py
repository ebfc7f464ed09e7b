"""A planner without a browser: it makes the requests that the dashboard's scripts make."""

import contextlib
import json
import secrets
import sqlite3
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import requests

from benchmarks.servers import Server, eventually
from layouts.forms import ANY
from service.store.database import Database
from service.store.drafts import Draft
from service.store.scenarios import Editor, Scenarios
from solver.policy.design import BOUNDS

# What a page says of each box of its form: that it takes any number, or a blank.
_BOX = json.dumps({"label": "", "limits": asdict(ANY), "optional": True})


class Client:
    def __init__(self, url: str, scenario: str = "duopoly", remembers: bool = False) -> None:
        """One that `remembers` what its page shows is not sent that again."""
        self.url, self.id, self.version, self.remembers = url, scenario, 0, remembers
        self.http, self._name = requests.Session(), secrets.token_hex(6)
        self.period: str | None = None
        self._callbacks: list[dict[str, Any]] = []
        # What the page's stores hold, which a callback is given back.
        self._stores: dict[str, Any] = {}

    def post(self, path: str, **body: Any) -> requests.Response:
        return self.http.post(
            f"{self.url}api/{path}", json={"client": self._name, **body}, timeout=60
        )

    def get(self, path: str) -> Any:
        response = self.http.get(f"{self.url}api/{path}", timeout=60)
        response.raise_for_status()
        return response.json()

    def edit(self, *changes: list[Any], token: str | None = None) -> None:
        """Returns once the edit has been acknowledged."""
        response = self.post(
            f"scenarios/{self.id}/edits",
            seen=self.version,
            since=self.version,
            changes=changes,
            token=token,
        )
        response.raise_for_status()
        self.id, self.version = response.json()["id"], response.json()["version"]

    def toll(self, row: str, version: int | None = None) -> Any:
        version = version or self.get(f"scenarios/{self.id}")["version"]
        return dict(self.get(f"scenarios/{self.id}/{version}/tables/links"))[row]["toll"]

    def explore(self) -> dict[str, Any]:
        return self._call("headlines.children", {})

    def watch(self, report: dict[str, Any]) -> None:
        """Wait as assets/progress.js does before it asks for a page again."""
        for _ in range(4 if all(report["active"]) else 0):
            time.sleep(0.08)
            if self.get(f"runs/{report['active'][0]}")["ended"]:
                return

    def compare(self) -> dict[str, Any]:
        return self._call(
            "comparison.children", {"base": "duopoly", "others": [self.id], "fleets": "alike"}
        )

    def design(self, top: float = 3.0, start: bool = True) -> dict[str, Any]:
        """Ask for the best toll level up to `top`."""
        numbers = {
            f"{name}.{end}": str(value)
            for name in BOUNDS
            for end, value in (("low", 0), ("high", top))
        }
        form = {
            "number": {**numbers, "fall": "", "loss": "", "least": ""},
            "choice": {"goal": "welfare", "regime": "nash"},
            "tick": {name: name == "toll_scale" for name in (*BOUNDS, "keep_service", "fares")},
        }
        return self._call(
            "design-answer.children", {"design-run": int(start), **form}, "design-run.n_clicks"
        )

    def finished(self, page: Any, seconds: float = 120) -> dict[str, Any]:
        """Ask for a page until it has no run under way."""
        answer = eventually(lambda: (shown := page()) and not shown["active"] and shown, seconds)
        assert isinstance(answer, dict)
        return answer

    def _call(
        self, output: str, values: dict[str, Any], trigger: str = "open.data"
    ) -> dict[str, Any]:
        """Run a page's callback. Returns its progress report, with the reply's `text`."""
        self._callbacks = (
            self._callbacks or self.http.get(self.url + "_dash-dependencies", timeout=60).json()
        )
        callback = next(c for c in self._callbacks if f".{output}" in c["output"])
        opened = {"id": self.id, "version": self.version, "tab": self._name, "period": self.period}
        values = {**self._stores, "open": opened, **values}

        def filled(slot: dict[str, str]) -> Any:
            if not slot["id"].startswith("{"):
                return {**slot, "value": values.get(slot["id"])}
            own = json.loads(slot["id"])
            if slot["property"] == "data-takes":
                return [
                    {**slot, "id": {**own, "key": key}, "value": _BOX} for key in values["number"]
                ]
            return [
                {**slot, "id": {**own, "key": key}, "value": value}
                for key, value in values[own["kind"]].items()
            ]

        outputs = [part.rsplit(".", 1) for part in callback["output"].strip(".").split("...")]
        request = {
            "output": callback["output"],
            "outputs": [
                {"id": json.loads(name) if name[0] == "{" else name, "property": prop}
                for name, prop in outputs
            ],
            "inputs": list(map(filled, callback["inputs"])),
            "state": list(map(filled, callback["state"])),
            "changedPropIds": [trigger],
        }
        response = self.http.post(self.url + "_dash-update-component", json=request, timeout=300)
        response.raise_for_status()
        changed = response.json().get("response", {})
        reports = [value["data"] for name, value in changed.items() if '"work"' in name]
        if self.remembers:
            self._stores |= {name: own["data"] for name, own in changed.items() if "data" in own}
        if not reports:
            raise RuntimeError(f"The page failed: {response.text[:300]}")
        return {**reports[0], "text": response.text}


def saved(server: Server, document: dict[str, Any]) -> str:
    """Put a scenario into a server's database from outside. Returns its id."""
    return Scenarios(Database(server.home)).create(Draft.of(document), Editor(), "Imported").id


def query(home: Path, sql: str) -> list[Any]:
    """Look into a server's database from outside."""
    with contextlib.closing(sqlite3.connect(home / "flagfall.db", timeout=30)) as db:
        return db.execute(sql).fetchall()
