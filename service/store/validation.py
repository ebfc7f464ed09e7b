"""Run the library's validator on drafts, re-reading only the tables that changed."""

from dataclasses import dataclass

from service.store.cache import Recent
from service.store.drafts import Draft
from service.store.scenarios import Ref, Scenarios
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

    def check(self, ref: Ref) -> Checked:
        if known := self._checked.get(ref):
            return known
        draft = self._scenarios.draft(ref)
        weight = 5000 + sum(map(len, draft.tables.values()))
        try:
            checked = Checked(ref, draft, _scenario(draft, self._last_valid.get(ref.id)))
            self._last_valid.put(ref.id, checked, weight)
        except InputError as error:
            checked = Checked(ref, draft, None, error.problems)
        return self._checked.put(ref, checked, weight)


def _scenario(draft: Draft, earlier: Checked | None) -> Scenario:
    # The dashboard's name for it may be anything; the model does not depend on it.
    name = "".join(letter if letter.isprintable() else " " for letter in draft.name)[:200]
    if earlier is None or earlier.scenario is None:
        return Scenario({**draft.document(), "name": name})
    parts = [
        table for table in schema.TABLES if draft.tables[table] is not earlier.draft.tables[table]
    ]
    return earlier.scenario._changed(
        name=name, **{part: draft.part(part) for part in (*parts, *schema.SETTINGS)}
    )
