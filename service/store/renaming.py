"""When a firm or an area is renamed, whatever refers to it by name follows."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from service.store.drafts import Change, Draft, cell_changes
from solver.scenario import schema, tags

AREA_ENDINGS = ("", ":entry", ":exit")


def consequences(before: Draft, changes: Sequence[Change]) -> list[Change]:
    """The further changes that these call for."""
    if not any(change.table in ("firms", "areas") for change in changes):
        return []
    after = before.changed(changes)
    firms, areas = (_renamed(before, after, table) for table in ("firms", "areas"))
    labels = {old + end: new + end for old, new in areas.items() for end in AREA_ENDINGS}
    return [
        *_firm_columns(after, firms),
        *_references(after, "firm", firms),
        *_tags(after, labels),
        *_references(after, "on", labels),
    ]


def _renamed(before: Draft, after: Draft, table: str) -> dict[str, str]:
    """Old names to new. A name that two rows share is left out: it could mean either."""
    old, new = (
        {row: str(cells["name"]) for row, cells in draft.tables[table].items() if "name" in cells}
        for draft in (before, after)
    )
    had, has = Counter(old.values()), Counter(new.values())
    return {
        old[row]: new[row]
        for row in old.keys() & new.keys()
        if old[row] != new[row] and had[old[row]] == has[new[row]] == 1
    }


def _firm_columns(draft: Draft, firms: Mapping[str, str]) -> Iterator[Change]:
    for table, names in schema.PER_FIRM.items() if firms else ():
        moves = {f"{name}:{old}": f"{name}:{new}" for name in names for old, new in firms.items()}
        for row, cells in draft.tables[table].items():
            moved = {moves.get(column, column): value for column, value in cells.items()}
            # Values left under the new name by an earlier firm are not overwritten.
            if len(moved) == len(cells):
                yield from cell_changes(table, row, cells, moved)


def _references(draft: Draft, column: str, names: Mapping[str, str]) -> Iterator[Change]:
    for row, charge in draft.tables["charges"].items():
        if column in charge and (new := names.get(str(charge[column]))):
            yield Change("charges", row, column, charge[column], new)


def _tags(draft: Draft, labels: Mapping[str, str]) -> Iterator[Change]:
    for table in ("links", "zones") if labels else ():
        for row, cells in draft.tables[table].items():
            own = tags.split(cells.get("tags"))
            if labels.keys() & own:
                new = tags.joined(labels.get(tag, tag) for tag in own)
                yield Change(table, row, "tags", cells["tags"], new)
