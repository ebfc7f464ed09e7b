"""A policy's name follows from what it holds, until somebody gives it one."""

import re
from collections.abc import Iterator, Sequence

from service.store.drafts import Change, Draft
from solver.internal import TEMPLATES, edits_of_rows, is_lever, levers_between, policy_title
from solver.scenario import cells, periods, schema, tags

_NAME, _TITLE = ("about", None, "name"), ("study", None, "title")
# What earlier releases called a policy that nobody had named.
_UNNAMED = re.compile(rf"Policy [0-9]+|({'|'.join(map(re.escape, TEMPLATES.values()))})( \(.*\))?")


def retitling(policy: Draft, today: Draft, untitled: str) -> list[Change]:
    """`untitled` is its name while it changes nothing."""
    base, own = (
        {"currency": side.currency}
        | {part: side.part(part) for part in ("policy", "charges", "firms", "groups")}
        for side in (today, policy)
    )
    more = list(dict.fromkeys(_other_edits(today, policy)))
    title = (
        policy_title(levers_between(base, own), base, policy.area_names(), more)[
            : cells.LONGEST_TEXT
        ]
        or untitled
    )
    name, last = policy.value(*_NAME), policy.value(*_TITLE)
    # A copy is known as one only until it differs.
    outdated = last != title and re.sub(r"( \(copy[ 0-9]*\))+$", "", name or "") == last
    if (
        name
        and not outdated
        and name not in (last, title)
        and (last or not _UNNAMED.fullmatch(name))
    ):
        return []
    changes = [Change(*_NAME, name, title), Change(*_TITLE, last, title)]
    return changes if (name, last) != (title, title) else []


def without_retitling(step: Sequence[Change]) -> list[Change]:
    """What a version's author did. The title that followed is nobody's edit."""
    titles = [change.new for change in step if change[:3] == _TITLE]
    return [c for c in step if not (c[:3] in (_NAME, _TITLE) and c.new in titles)]


def _other_edits(today: Draft, policy: Draft) -> Iterator[str]:
    before, after = (
        dict.fromkeys(
            road for own in side.part("areas") for road in tags.split(own.get("except_roads"))
        )
        for side in (today, policy)
    )
    if roads := [road for road in after if road not in before]:
        yield f"{roads[0] if len(roads) == 1 else f'{len(roads)} roads'} exempt"
    if today.settings["parameters"] != policy.settings["parameters"]:
        yield "assumptions edited"
    for table in [table for table in schema.TABLES if table not in ("areas", "charges")]:
        old, new = today.tables[table], policy.tables[table]
        if old is new or old == new:
            continue
        was = [row for id_, row in old.items() if row != new.get(id_)]
        now = [row for id_, row in new.items() if row != old.get(id_)]
        # An area splits two-way rows, and gives a zone a row to carry its tag.
        split = any(row.get("two_way") for row in was)
        for edit in edits_of_rows(table, was, now):
            for_an_area = edit.column == "tags" or (table == "zones" and edit.column is None)
            if periods.plain_column(edit.column or "") == "toll":
                yield "link tolls edited"
            elif not (for_an_area or split or is_lever(edit)):
                yield f"{table} edited"
