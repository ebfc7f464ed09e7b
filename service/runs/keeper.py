"""The keeper: posts runs, collects their answers, and retries those whose worker died.

Every web process runs this loop, but only the one that holds the lock acts. When it dies another
takes over, and the workers that it started end with it.
"""

import logging
import secrets
import sqlite3
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from filelock import FileLock

from service.runs import lanes
from service.runs.board import SILENCE_SECONDS, UNAVAILABLE, Board
from service.runs.jobs import LOCAL_KINDS
from service.runs.local_jobs import LocalJobs, spawn
from service.runs.runs import ACTIVE, Runs
from service.settings import Settings
from service.store.database import Database
from service.store.results import Results

log = logging.getLogger("flagfall")
MOST_ATTEMPTS = 3
KEPT_RUNS = 500
_UNDER_WAY = f"SELECT key, kind, state, token, attempts FROM runs WHERE {ACTIVE}"


class _Heard(NamedTuple):
    """An attempt's last beat, when it changed, and when it first came; on the keeper's clock."""

    beat: bytes | None
    changed: float
    began: float | None


class Keeper:
    def __init__(
        self, settings: Settings, database: Database, results: Results, board: Board, runs: Runs
    ) -> None:
        self._settings, self._database, self._results = settings, database, results
        self._board, self._runs = board, runs
        self._heard: dict[str, _Heard] = {}
        self._workers: list[subprocess.Popen[bytes]] = []
        self._local = LocalJobs(settings, board)
        self._staffed_at, self._quick_until = -SILENCE_SECONDS, 0.0

    def keep(self) -> None:
        lock = FileLock(self._settings.home / "keeper.lock")
        troubled = False
        while True:
            try:
                if not lock.is_locked:
                    lock.acquire(poll_interval=0.5)
                self._staff()
                self.tend(time.monotonic())
                self._rest()
                troubled = False
            except Exception as error:
                if not troubled:
                    expected = isinstance(error, UNAVAILABLE)
                    log.warning("Runs are on hold: %s", error, exc_info=not expected)
                troubled = True
                # Silence during an outage says nothing about the workers.
                self._heard.clear()
                time.sleep(1.0)

    def tend(self, now: float) -> None:
        runs = self._database.query(f"{_UNDER_WAY} ORDER BY started")
        tokens = {run["token"] for run in runs}
        self._heard = {token: heard for token, heard in self._heard.items() if token in tokens}
        self._local.keep_only(tokens)
        for run in runs:
            self._tend(run, now)

    def _rest(self) -> None:
        """While somebody is moving a control, first answers are tended meanwhile."""
        until = time.monotonic() + lanes.USUAL_LOOK
        while (now := time.monotonic()) < min(until, self._quick_until):
            time.sleep(lanes.QUICK_LOOK)
            sql = f"{_UNDER_WAY} AND kind = ? ORDER BY started"
            for run in self._database.query(sql, lanes.AHEAD[lanes.FIRST]):
                self._tend(run, now)
        time.sleep(max(until - now, 0))

    def _tend(self, run: sqlite3.Row, now: float) -> None:
        board, key, token = self._board, run["key"], run["token"]
        if lanes.lane_of(run["kind"]) == lanes.FIRST:
            self._quick_until = now + lanes.QUICK_FOR
        if (answer := board.get(f"answer:{token}")) is not None:
            self._results.put(key, answer)
            self._runs.end(key, "done", (board.get(f"warning:{token}") or b"").decode())
            self._prune()
        elif (error := board.get(f"error:{token}")) is not None:
            self._runs.end(key, "failed", error.decode())
        elif board.has(f"job:{token}"):
            self._listen(run, now)
        elif run["kind"] not in LOCAL_KINDS:
            self._post(key, token, partial(board.enqueue, lane=lanes.lane_of(run["kind"])))
        elif self._local.has_room():
            self._post(key, token, self._local.start)

    def _listen(self, run: sqlite3.Row, now: float) -> None:
        key, token, minutes = run["key"], run["token"], self._settings.run_minutes
        beat, heard = self._board.get(f"beat:{token}"), self._heard.get(token)
        # A library's reader may hold up the beats, but our own process can be seen to live.
        if run["kind"] in LOCAL_KINDS:
            alive = self._local.is_alive(token)
        else:
            alive = beat is None and self._board.waiting() > 0
        if heard is None or beat != heard.beat or alive:
            began = heard.began if heard and heard.began is not None else now if beat else None
            heard = self._heard[token] = _Heard(beat, now, began)
        if beat and run["state"] == "queued":
            sql = "UPDATE runs SET state = 'running' WHERE token = ? AND state = 'queued'"
            self._database.write(sql, token)
        if heard.began is not None and now - heard.began > 60 * minutes:
            message = (
                f"Stopped at the limit of {minutes:g} minutes for a run (FLAGFALL_RUN_MINUTES)."
            )
            self._runs.end(key, "failed", message)
        elif now - heard.changed > SILENCE_SECONDS:
            self._retry(run)

    def _post(self, key: str, token: str, start: Callable[[str], object]) -> None:
        for run in self._database.query(f"SELECT job FROM runs WHERE key = ? AND {ACTIVE}", key):
            self._board.put(f"job:{token}", run["job"])
            start(token)
            # It may have been cancelled meanwhile, with nothing on the board yet to take down.
            if not self._database.query(f"SELECT 1 FROM runs WHERE token = ? AND {ACTIVE}", token):
                self._board.clear(token)

    def _retry(self, run: sqlite3.Row) -> None:
        if run["attempts"] + 1 >= MOST_ATTEMPTS:
            message = f"Its worker died {MOST_ATTEMPTS} times. It may have run out of memory."
            self._runs.end(run["key"], "failed", message)
            return
        self._board.clear(run["token"])
        sql = f"""UPDATE runs SET state = 'queued', token = ?, attempts = attempts + 1,
            message = 'Its worker died, so it was started again.' WHERE token = ? AND {ACTIVE}"""
        self._database.write(sql, secrets.token_hex(8), run["token"])

    def _prune(self) -> None:
        sql = f"""DELETE FROM runs WHERE NOT {ACTIVE} AND key NOT IN (
            SELECT key FROM runs ORDER BY started DESC LIMIT ?)"""
        self._database.write(sql, KEPT_RUNS)

    def _staff(self) -> None:
        self._workers = [worker for worker in self._workers if worker.poll() is None]
        if len(self._workers) < self._settings.workers and time.monotonic() > self._staffed_at + 1:
            self._staffed_at = time.monotonic()
            self._workers.append(spawn(self._settings, "service", "worker", "--supervised"))
