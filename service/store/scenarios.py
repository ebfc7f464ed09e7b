"""Saved scenarios: each is a log of versions, and nothing in the log is ever overwritten.

A version holds its changes, a snapshot of the whole draft, or both. The bundled examples are not in
the database: they have version 0, and the first edit of one makes a copy.
"""

import functools
import secrets
import sqlite3
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import solver
from service.store import edits
from service.store.cache import Recent
from service.store.database import Database
from service.store.drafts import Change, Draft
from service.store.edits import Conflict
from service.store.packing import pack, unpack

SNAPSHOT_EVERY = 250


class NotFound(LookupError):
    pass


class Ref(NamedTuple):
    id: str
    version: int


@dataclass(frozen=True)
class Editor:
    """Who is saving. `client` is one browser tab; a `token` makes a resent request harmless."""

    author: str = ""
    client: str = ""
    token: str | None = None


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

    @property
    def is_example(self) -> bool:
        return self.id in solver.EXAMPLES

    @property
    def ref(self) -> Ref:
        return Ref(self.id, self.version)


class Scenarios:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._drafts: Recent[Draft] = Recent(2_000_000)

    def entries(self) -> list[Entry]:
        """The examples, then everything saved, newest first."""
        rows = self._database.query("SELECT * FROM scenarios ORDER BY updated DESC")
        return [*map(self.entry, solver.EXAMPLES), *(Entry(**row) for row in rows)]

    def entry(self, scenario: str) -> Entry:
        if scenario in solver.EXAMPLES:
            return Entry(scenario, solver.example(scenario).name, "", 0)
        for row in self._database.query("SELECT * FROM scenarios WHERE id = ?", scenario):
            return Entry(**row)
        raise NotFound("There is no scenario at this address.")

    def draft(self, ref: Ref) -> Draft:
        if ref.id in solver.EXAMPLES:
            return _example_draft(ref.id)
        return self._drafts.get(ref) or self._remember(ref, self._replay(ref))

    def versions(
        self, scenario: str, most: int = 200, before: int | None = None
    ) -> list[dict[str, Any]]:
        sql = """SELECT number, time, author, summary FROM versions
                 WHERE scenario = ? AND number < ? ORDER BY number DESC LIMIT ?"""
        return [dict(row) for row in self._database.query(sql, scenario, before or 2**62, most)]

    def changes(self, since: Ref, until: int) -> list[Change] | None:
        """What happened after a version, or None if the whole draft was replaced."""
        logs = [row["changes"] for row in self._log(since, until)]
        return None if None in logs else [change for log in logs for change in _changes(log)]

    def create(self, draft: Draft, editor: Editor, summary: str, source: str | None = None) -> Ref:
        with self._database.transaction() as db:
            return self._done_before(editor) or self._create(db, draft, editor, summary, source)

    def duplicate(self, ref: Ref, editor: Editor) -> Ref:
        draft = self.draft(ref)
        return self.create(
            draft.with_about(name=self._copy_name(draft)),
            editor,
            f"Copied from {draft.name}",
            ref.id,
        )

    def edit(self, seen: Ref, sent: Any, editor: Editor, overrule: bool = False) -> Ref | None:
        """Save cell edits made by someone who had seen this version. None if nothing changed."""

        def plan(now: Ref, draft: Draft) -> tuple[list[Change], str]:
            changes = edits.read_changes(draft, sent)
            if not overrule:
                self._require_no_clash(seen, now, changes, editor)
            return changes, edits.describe(draft, changes) if changes else ""

        return self._save(seen.id, editor, plan)

    def replace(self, seen: Ref, draft: Draft, editor: Editor, summary: str) -> Ref:
        """Make a whole draft the newest version. The scenario keeps its name and notes."""

        def plan(now: Ref, old: Draft) -> tuple[Draft, str]:
            self._require_no_clash(seen, now, None, editor)
            return draft.with_about(name=old.name, notes=old.notes), summary

        saved = self._save(seen.id, editor, plan)
        assert saved is not None
        return saved

    def revert(self, scenario: str, numbers: Sequence[int], editor: Editor) -> Ref | None:
        """Take these versions back, as a new version, unless their cells have changed since."""

        def plan(now: Ref, draft: Draft) -> tuple[list[Change] | Draft, str]:
            first, last = min(numbers), max(numbers)
            logs = {row["number"]: row for row in self._log(Ref(scenario, first - 1), last)}
            if first < 2 or not logs.keys() >= set(numbers):
                raise NotFound("There is no such step to undo.")
            summary = f"Reverted version {first}" + (f" to {last}" if last > first else "")
            if logs[last]["changes"] is None:
                if draft != self.draft(Ref(scenario, last)):
                    raise Conflict("The scenario has changed since. Restore a version instead.")
                return self.draft(Ref(scenario, last - 1)), summary
            done = [c for n in sorted(set(numbers)) for c in _changes(logs[n]["changes"])]
            undone = [change.inverse() for change in reversed(done)]
            edits.require_applicable(draft, undone)
            return undone, summary

        return self._save(scenario, editor, plan)

    def set_deleted(self, scenario: str, deleted: bool) -> None:
        if self.entry(scenario).is_example:
            raise Conflict("The bundled examples cannot be deleted.")
        with self._database.transaction() as db:
            when = time.time() if deleted else None
            db.execute("UPDATE scenarios SET deleted = ? WHERE id = ?", (when, scenario))

    def _save(
        self,
        scenario: str,
        editor: Editor,
        plan: Callable[[Ref, Draft], tuple[list[Change] | Draft, str]],
    ) -> Ref | None:
        # Reading a city takes a while, so do it before taking the write lock.
        self.draft(self.entry(scenario).ref)
        with self._database.transaction() as db:
            if earlier := self._done_before(editor):
                return earlier
            entry = self.entry(scenario)
            now, draft = entry.ref, self.draft(entry.ref)
            step, summary = plan(now, draft)
            if not step:
                return None
            if entry.is_example:
                name = self._copy_name(draft)
                now = self._create(
                    db,
                    draft.with_about(name=name),
                    Editor(editor.author, editor.client),
                    f"Copied from {draft.name}",
                    scenario,
                )
                draft = draft.with_about(name=name)
                step = step.with_about(name=name) if isinstance(step, Draft) else step
            changes, draft = (
                (None, step) if isinstance(step, Draft) else (step, draft.changed(step))
            )
            saved = Ref(now.id, now.version + 1)
            self._append(db, saved, draft, changes, editor, summary)
        self._remember(saved, draft)
        return saved

    def _create(
        self, db: sqlite3.Connection, draft: Draft, editor: Editor, summary: str, source: str | None
    ) -> Ref:
        ref = Ref(secrets.token_hex(6), 1)
        db.execute("INSERT INTO scenarios VALUES (?, '', '', 0, 0, NULL, ?)", (ref.id, source))
        self._append(db, ref, draft, None, editor, summary)
        return ref

    def _append(
        self,
        db: sqlite3.Connection,
        ref: Ref,
        draft: Draft,
        changes: list[Change] | None,
        editor: Editor,
        summary: str,
    ) -> None:
        whole = changes is None or ref.version % SNAPSHOT_EVERY == 0 or len(changes) > 20_000
        log = None if changes is None else pack([list(change) for change in changes])
        snapshot = pack({"tables": draft.tables, "settings": draft.settings}) if whole else None
        db.execute(
            """INSERT INTO versions VALUES (:id, :version, :time, :author, :client, :token,
               :summary, :log, :snapshot)""",
            {
                **ref._asdict(),
                **asdict(editor),
                "time": time.time(),
                "summary": summary,
                "log": log,
                "snapshot": snapshot,
            },
        )
        # Editing a scenario that somebody deleted brings it back, rather than losing the edit.
        db.execute(
            "UPDATE scenarios SET name = ?, notes = ?, version = ?, "
            "updated = ?, deleted = NULL WHERE id = ?",
            (draft.name, draft.notes, ref.version, time.time(), ref.id),
        )

    def _done_before(self, editor: Editor) -> Ref | None:
        rows = self._database.query(
            "SELECT scenario, number FROM versions WHERE token = ?", editor.token
        )
        return Ref(*rows[0]) if rows else None

    def _require_no_clash(
        self, seen: Ref, now: Ref, mine: list[Change] | None, editor: Editor
    ) -> None:
        for version in self._log(seen, now.version):
            if version["client"] == editor.client or mine == []:
                continue
            who = version["author"] or "Somebody else"
            if mine is None or version["changes"] is None:
                raise Conflict(f"{who} changed this scenario meanwhile. {version['summary']}.")
            if clash := edits.first_clash(mine, _changes(version["changes"])):
                raise Conflict(
                    f"{who} changed the same thing first. "
                    f"{edits.describe(self.draft(now), [clash])}."
                )

    def _log(self, since: Ref, until: int) -> list[sqlite3.Row]:
        sql = """SELECT number, author, client, summary, changes FROM versions
                 WHERE scenario = ? AND number > ? AND number <= ? ORDER BY number"""
        return self._database.query(sql, *since, until)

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
            draft = Draft(**unpack(self._database.query(sql, ref.id, start)[0][0]))
        return draft.changed(self.changes(Ref(ref.id, start), ref.version) or ())

    def _remember(self, ref: Ref, draft: Draft) -> Draft:
        return self._drafts.put(ref, draft, 2000 + sum(map(len, draft.tables.values())))

    def _copy_name(self, draft: Draft) -> str:
        taken = {row[0] for row in self._database.query("SELECT name FROM scenarios")}
        names = (f"{draft.name[:180]} (copy{f' {n}' * (n > 1)})" for n in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)


def _changes(log: bytes) -> list[Change]:
    return [Change(*change) for change in unpack(log)]


@functools.cache
def _example_draft(name: str) -> Draft:
    return Draft.of(solver.example(name).to_dict())
