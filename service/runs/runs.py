"""The web server's side of runs: ask for an answer, and get it or its progress."""

import contextlib
import secrets
import sqlite3
import threading
import time
from dataclasses import dataclass, field
from typing import Any, Literal

import orjson

from service.runs.board import UNAVAILABLE, Board
from service.runs.jobs import LOCAL_KINDS, Job
from service.runs.lanes import QUICK_LOOK
from service.serving import THREADS
from service.settings import Settings
from service.store.database import Database
from service.store.packing import pack
from service.store.results import Results
from solver import InputError, Progress
from solver.internal import is_warm

# A job is tried in the request itself for this long, if one round of it is small enough.
INLINE_SECONDS, INLINE_SIZE = 0.8, 500_000
ACTIVE = "state IN ('queued', 'running')"
# A run's `slot` lists that of each asker who waits for it.
_BETWEEN_SLOTS = "\n"

State = Literal["idle", "queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class Status:
    state: State
    key: str = ""
    value: Any = None
    message: str = ""
    fraction: float = 0.0
    partial: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def stopped(self) -> bool:
        return self.state in ("failed", "cancelled")

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


@dataclass(frozen=True)
class Asker:
    """Who wants a job and where. A new job in the same `slot` cancels the one before it.

    A slot must belong to one browser tab, or two tabs would cancel each other's runs for ever.
    """

    owner: str
    label: str
    page: str
    slot: str | None = None

    @property
    def own_slot(self) -> str | None:
        return f"{self.owner}/{self.slot}".replace(_BETWEEN_SLOTS, " ") if self.slot else None


class _TooSlow(Exception):
    pass


class Runs:
    def __init__(
        self, settings: Settings, database: Database, results: Results, board: Board
    ) -> None:
        self._settings, self._database = settings, database
        self._results, self._board = results, board
        self._may_wait = threading.Semaphore(THREADS // 2)

    def look(self, job: Job) -> Status:
        """How a job stands, without starting it."""
        return self.status(job.key)

    def ask(self, job: Job, asker: Asker, inline: bool = True) -> Status:
        """As `look`, but start the job if nobody has. One that ended badly waits for `forget`."""
        status = self.look(job)
        if status.active:
            self.drop_replaced(asker, job.key)
            self._share(job, asker)
        if status.state != "idle":
            return status
        try:
            # Just after a start the kernels are still loading, which is quicker than any worker.
            small = job.kind not in LOCAL_KINDS and job.size <= INLINE_SIZE
            if inline and small and is_warm(wait=3):
                with contextlib.suppress(_TooSlow):
                    return self._run_here(job)
            return self._enqueue(job, asker)
        except InputError as error:
            return Status("failed", job.key, message=str(error))
        except sqlite3.OperationalError as error:
            return Status("failed", job.key, message=f"The run could not be queued: {error}.")

    def wait(self, key: str, seconds: float) -> Status:
        """As `status`, once the run has ended. Half of a process's threads stay free for others."""
        deadline = time.monotonic() + seconds
        if self._may_wait.acquire(blocking=False):
            try:
                while self.is_active(key) and time.monotonic() < deadline:
                    time.sleep(QUICK_LOOK)
            finally:
                self._may_wait.release()
        return self.status(key)

    def drop_replaced(self, asker: Asker, wanted: str = "") -> None:
        """Leave the runs in the asker's slot but this one, and stop those that nobody waits for."""
        slot = asker.own_slot

        def held() -> list[sqlite3.Row]:
            sql = f"SELECT token, slot FROM runs WHERE instr(slot, ?) AND key != ? AND {ACTIVE}"
            runs = self._database.query(sql, slot, wanted)
            return [run for run in runs if slot in run["slot"].split(_BETWEEN_SLOTS)]

        if not held():
            return
        with contextlib.suppress(*UNAVAILABLE):
            with self._database.transaction() as db:
                left = {
                    token: _BETWEEN_SLOTS.join(
                        own for own in slots.split(_BETWEEN_SLOTS) if own != slot
                    )
                    for token, slots in held()
                }
                for token, others in left.items():
                    db.execute("UPDATE runs SET slot = ? WHERE token = ?", (others, token))
                    # It is not marked as cancelled: a page that saw that would stop asking for it.
                    db.execute("DELETE FROM runs WHERE token = ? AND slot = ''", (token,))
            for token in (token for token, others in left.items() if not others):
                self._board.clear(token)

    def status(self, key: str) -> Status:
        if (value := self._results.get(key)) is not None:
            return Status("done", key, value, fraction=1.0)
        for run in self._database.query(
            "SELECT kind, state, token, message FROM runs WHERE key = ?", key
        ):
            if run["state"] != "done":
                return self._status(key, run)
            # It may have finished between the two looks; if not, its answer was evicted.
            if (value := self._results.get(key)) is not None:
                return Status("done", key, value, fraction=1.0)
        return Status("idle", key)

    def recent(self, most: int = 60) -> list[tuple[dict[str, Any], Status]]:
        sql = f"""SELECT key, kind, label, page, owner, state, token, message, started, ended
                  FROM runs ORDER BY {ACTIVE} DESC, started DESC LIMIT ?"""
        return [
            (dict(run), self._status(run["key"], run)) for run in self._database.query(sql, most)
        ]

    def active_count(self) -> int:
        return int(self._database.query(f"SELECT count(*) FROM runs WHERE {ACTIVE}")[0][0])

    def is_active(self, key: str) -> bool:
        return bool(self._database.query(f"SELECT 1 FROM runs WHERE key = ? AND {ACTIVE}", key))

    def cancel(self, key: str) -> None:
        self.end(key, "cancelled", "Cancelled.")

    def forget(self, key: str) -> None:
        """Let a cancelled or failed job be asked for again."""
        sql = "DELETE FROM runs WHERE key = ? AND state IN ('cancelled', 'failed')"
        self._database.write(sql, key)

    def end(self, key: str, state: State, message: str) -> None:
        sql = f"""UPDATE runs SET state = ?, message = ?, ended = ?, job = NULL
            WHERE key = ? AND {ACTIVE} RETURNING token"""
        for run in self._database.write(sql, state, message, time.time(), key):
            with contextlib.suppress(*UNAVAILABLE):
                self._board.clear(run["token"])

    def _share(self, job: Job, asker: Asker) -> None:
        """A run stays until all who wait for it have moved on; for good, if one has no slot."""
        slot = asker.own_slot
        for run in self._database.query("SELECT slot FROM runs WHERE key = ?", job.key):
            if run["slot"] and slot not in run["slot"].split(_BETWEEN_SLOTS):
                sql = "UPDATE runs SET slot = slot || ? WHERE key = ?"
                with contextlib.suppress(sqlite3.OperationalError):
                    self._database.write(sql, slot and _BETWEEN_SLOTS + slot, job.key)

    def _run_here(self, job: Job) -> Status:
        deadline = time.monotonic() + INLINE_SECONDS

        def watch(_: Progress) -> None:
            if time.monotonic() > deadline:
                raise _TooSlow

        value = job.run(watch)
        data = pack(value)
        self._results.hold(job.key, value, len(data))
        with contextlib.suppress(sqlite3.OperationalError):
            self._results.put(job.key, data)
        return Status("done", job.key, value, fraction=1.0)

    def _enqueue(self, job: Job, asker: Asker) -> Status:
        """Record the run. The keeper posts it, so that a crash in between loses nothing."""
        self.drop_replaced(asker, job.key)
        data, most = job.packed(), self._settings.runs_per_person
        with self._database.transaction() as db:
            sql = f"SELECT count(*) FROM runs WHERE owner = ? AND {ACTIVE}"
            if db.execute(sql, (asker.owner,)).fetchone()[0] >= most:
                message = (
                    f"You have reached the limit of {most} runs at once. Wait for one, or cancel "
                    "one on the Runs page."
                )
                return Status("failed", job.key, message=message)
            db.execute("DELETE FROM runs WHERE key = ? AND state = 'done'", (job.key,))
            sql = """INSERT OR IGNORE INTO runs
                VALUES (?, ?, ?, ?, ?, ?, 'queued', ?, 0, '', ?, NULL, ?)"""
            who = asker.label, asker.page, asker.owner, asker.own_slot
            db.execute(sql, (job.key, job.kind, *who, secrets.token_hex(8), time.time(), data))
        return self.look(job)

    def _status(self, key: str, run: sqlite3.Row) -> Status:
        if run["state"] not in ("queued", "running"):
            return Status(run["state"], key, message=run["message"])
        try:
            beat, staffed = self._board.get(f"beat:{run['token']}"), self._board.has_worker()
        except UNAVAILABLE:
            message = (
                "The run queue cannot be reached. This run is saved, and goes on when it is back."
            )
            return Status(run["state"], key, message=message)
        if beat is not None:
            _, message, fraction, partial = orjson.loads(beat)
            return Status(
                "running", key, None, f"{run['message']} {message}".strip(), fraction, partial
            )
        message = "Waiting for a worker."
        if run["kind"] in LOCAL_KINDS:
            message = "Starting."
        elif not staffed and not self._settings.workers:
            message = "No worker is running. Start one with the command: flagfall worker"
        elif not is_warm():
            message = (
                "Preparing the solver. The very first start compiles "
                "it, which takes about half a minute."
            )
        return Status("queued", key, message=f"{run['message']} {message}".strip())
