"""Reading saved scenarios: each is a log of versions, and nothing in the log is ever overwritten.

A version holds its changes, a snapshot of the whole draft, or both. The bundled examples are not in
the database: they have version 0.
"""

import functools
import sqlite3
import threading
from dataclasses import dataclass
from typing import Any

import solver
from service.store.cache import Recent
from service.store.database import Database
from service.store.drafts import Change, Draft, Ref
from service.store.packing import unpack


class NotFound(LookupError):
    pass


@dataclass(frozen=True)
class Entry:
    id: str
    name: str
    notes: str
    version: int
    updated: float | None = None
    deleted: float | None = None
    # The scenario that this one was copied from.
    source: str | None = None
    # For a policy, the version of today that its newest version was tried on.
    today: Ref | None = None

    @property
    def is_example(self) -> bool:
        return self.id in solver.EXAMPLES

    @property
    def ref(self) -> Ref:
        return Ref(self.id, self.version)


class History:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._drafts: Recent[Draft] = Recent(2_000_000)
        # Or a page's several calls would each read a city, and keep copies of its tables.
        self._replaying = threading.RLock()

    def entries(self) -> list[Entry]:
        """The examples, then everything saved, newest first."""
        rows = self._database.query("SELECT * FROM scenarios ORDER BY updated DESC")
        return [*map(self.entry, solver.EXAMPLES), *map(_entry, rows)]

    def entry(self, scenario: str) -> Entry:
        if scenario in solver.EXAMPLES:
            return Entry(scenario, solver.example(scenario).name, "", 0)
        for row in self._database.query("SELECT * FROM scenarios WHERE id = ?", scenario):
            return _entry(row)
        raise NotFound("There is no scenario at this address.")

    def policies(self, today: str, deleted: float | None = None) -> list[Entry]:
        """A today's policies, oldest first: those not deleted, or those deleted at one time."""
        sql = "SELECT * FROM scenarios WHERE today = ? AND deleted IS ? ORDER BY rowid"
        return [*map(_entry, self._database.query(sql, today, deleted))]

    def draft(self, ref: Ref) -> Draft:
        if ref.id in solver.EXAMPLES:
            return _example_draft(ref.id)
        if draft := self._drafts.get(ref):
            return draft
        with self._replaying:
            return self._drafts.get(ref) or self._remember(ref, self._replay(ref))

    def versions(
        self, scenario: str, most: int = 200, before: int | None = None
    ) -> list[dict[str, Any]]:
        sql = """SELECT number, time, author, summary FROM versions
                 WHERE scenario = ? AND number < ? ORDER BY number DESC LIMIT ?"""
        return [dict(row) for row in self._database.query(sql, scenario, before or 2**62, most)]

    def changes(self, since: Ref, until: int) -> list[Change] | None:
        """What happened after a version, or None if the whole draft was replaced."""
        log = self._log(since, until)
        if any(version["changes"] is None for version in log):
            return None
        return [change for version in log for change in self._step(since.id, version)]

    def _log(self, since: Ref, until: int) -> list[sqlite3.Row]:
        sql = """SELECT number, author, client, summary, changes FROM versions
                 WHERE scenario = ? AND number > ? AND number <= ? ORDER BY number"""
        return self._database.query(sql, *since, until)

    def _step(self, scenario: str, version: sqlite3.Row) -> list[Change]:
        """What one version of the log changed, even if it was saved whole."""
        if version["changes"] is not None:
            return [Change(*change) for change in unpack(version["changes"])]
        before, after = (self.draft(Ref(scenario, version["number"] - back)) for back in (1, 0))
        return before.changes_to(after)

    def _replay(self, ref: Ref) -> Draft:
        if not 1 <= ref.version <= self.entry(ref.id).version:
            raise NotFound("There is no such version of this scenario.")
        sql = """SELECT max(number) FROM versions
                 WHERE scenario = ? AND number <= ? AND snapshot IS NOT NULL"""
        start = self._database.query(sql, *ref)[0][0]
        for number in range(ref.version - 1, start - 1, -1):
            if draft := self._drafts.get(Ref(ref.id, number)):
                start = number
                break
        else:
            sql = "SELECT snapshot FROM versions WHERE scenario = ? AND number = ?"
            draft = Draft.stored(**unpack(self._database.query(sql, ref.id, start)[0][0]))
            if draft.today and draft.today.id != ref.id:
                draft = draft.sharing(self.draft(draft.today))
        return draft.changed(self.changes(Ref(ref.id, start), ref.version) or ())

    def _remember(self, ref: Ref, draft: Draft) -> Draft:
        return self._drafts.put(ref, draft, 2000 + sum(map(len, draft.tables.values())))


def _entry(row: sqlite3.Row) -> Entry:
    fields = dict(row)
    today, version = fields.pop("today"), fields.pop("today_version")
    return Entry(**fields, today=Ref(today, version) if today else None)


@functools.cache
def _example_draft(name: str) -> Draft:
    return Draft.of(solver.example(name).to_dict())
