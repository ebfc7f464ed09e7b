"""Run the library's validator on drafts, re-reading only the tables that changed."""

import threading
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import orjson

from service.store.cache import Recent
from service.store.drafts import Draft, Ref, same_rows
from service.store.edits import read_changes
from service.store.scenarios import Scenarios
from solver import InputError, Problem, Scenario
from solver.scenario import schema


@dataclass(frozen=True)
class Checked:
    """A saved version. It has a scenario exactly when it has no problems."""

    ref: Ref
    draft: Draft
    scenario: Scenario | None
    problems: tuple[Problem, ...] = ()

    def valid(self) -> Scenario:
        if self.scenario is None:
            raise InputError(self.problems)
        return self.scenario


class Validator:
    def __init__(self, scenarios: Scenarios) -> None:
        self._scenarios = scenarios
        self._checked: Recent[Checked] = Recent(1_000_000)
        self._last_valid: Recent[Checked] = Recent(1_000_000)
        # By today: those who open a city at once would each read it, and slow the others.
        self._reading: dict[str, threading.RLock] = defaultdict(threading.RLock)

    def check(self, ref: Ref, trial: Any = None) -> Checked:
        """`trial` lists edits to lay over the version: those of a slider that is still held."""
        key = (ref, orjson.dumps(trial or None))
        if known := self._checked.get(key):
            return known
        draft = self._scenarios.draft(ref)
        if trial:
            draft = draft.changed(read_changes(draft, trial))
        with self._reading[(draft.today or ref).id]:
            known = self._checked.get(key)
            return known or self._checked.put(key, self.check_draft(ref, draft), _weight(draft))

    def check_draft(self, ref: Ref, draft: Draft) -> Checked:
        """Check a draft that was made from this version, and need not have been saved."""
        earlier = self._last_valid.get(ref.id)
        if earlier is None and draft.today:
            earlier = self._last_valid.get(draft.today.id) or self.check(draft.today)
        try:
            checked = Checked(ref, draft, _scenario(draft, earlier))
        except InputError as error:
            return Checked(ref, draft, None, error.problems)
        return self._last_valid.put(ref.id, checked, _weight(draft))


def _weight(draft: Draft) -> int:
    return 5000 + sum(map(len, draft.tables.values()))


def _scenario(draft: Draft, earlier: Checked | None) -> Scenario:
    # The dashboard's name for it may be anything; the model does not depend on it.
    name = "".join(letter if letter.isprintable() else " " for letter in draft.name)[:200]
    if earlier is None or earlier.scenario is None:
        return Scenario({**draft.document(), "name": name})
    parts = [
        table
        for table in schema.TABLES
        if not same_rows(draft.tables[table], earlier.draft.tables[table])
    ]
    return earlier.scenario._changed(
        name=name,
        currency=draft.settings["about"].get("currency"),
        **{part: draft.part(part) for part in (*parts, *schema.SETTINGS)},
    )
