"""The TNTP text format of Transportation Networks for Research."""

import re
from collections.abc import Iterator

from solver import limits
from solver.formats import headers
from solver.formats.matrix import HEADER
from solver.formats.sheets import Line, Sheet
from solver.scenario.problems import quoted, refusal

# A link's fields come in this order, whatever the comment above them calls them.
_LINK_FIELDS = [
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "bpr_alpha",
    "bpr_power",
    "",
    "toll",
]
_STATED = {"length": r"length", "time": r"free.?flow.?time|fftt", "money": r"toll"}


def is_tntp(name: str, data: bytes) -> bool:
    return name.lower().endswith(".tntp") or b"<END OF METADATA>" in data[:4000].upper()


def read_tntp(name: str, text: str, notices: list[str]) -> tuple[Sheet | None, int]:
    """The file's table, if it holds one that a scenario uses, and its first through node."""
    text = text.replace("\u00a0", " ")
    end = re.search(r"<END OF METADATA>", text, re.IGNORECASE)
    tags = {
        k.strip().upper(): v.strip()
        for k, v in re.findall(r"<([^<>\n]{1,60})>([^\r\n]*)", text[: end.start() if end else 0])
    }
    start = end.end() if end else 0
    if re.search(r"^\s{0,40}Origin\b", text[start : start + 5000], re.MULTILINE | re.IGNORECASE):
        return _trips(name, text, start, tags, notices), 1
    if "NUMBER OF LINKS" in tags or "_net" in name.lower():
        first = tags.get("FIRST THRU NODE", "")
        if not re.fullmatch("[0-9]{1,18}", first):
            notices.append(f"{name} gives no <FIRST THRU NODE>, so routes may cross every node.")
            first = "1"
        return _links(name, text, start, tags, notices), int(first)
    if "node" not in name.lower():
        return None, 1
    rows = [(number, line.split()[:3]) for number, line in _lines(text, start)]
    limits.require_rows("nodes", len(rows) - 1)
    return Sheet.of(
        name,
        "nodes",
        [(0, ["id", "x", "y"]), *(row for row in rows if row[1][0].lower() != "node")],
    ), 1


def _lines(text: str, start: int) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments or the closing semicolon."""
    first = text.count("\n", 0, start) + 1
    for number, line in enumerate(
        re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|$)").finditer(text, start), first
    ):
        if content := line[1].split("~", 1)[0].strip().rstrip("; \t"):
            yield number, content


def _links(name: str, text: str, start: int, tags: dict[str, str], notices: list[str]) -> Sheet:
    rows: list[Line] = [(0, list(_LINK_FIELDS))]
    for number, line in _lines(text, start):
        # Between tabs a field may be empty; splitting on any space would shift the rest left.
        fields = [cell.strip() for cell in line.split("\t", 40)]
        if (
            any(" " in cell for cell in fields)
            or len(fields) < 5
            or len(line.split(None, 40)) >= 10
        ):
            fields = line.split(None, 40)
        if len(fields) < 5:
            raise refusal(
                name,
                f"line {number} has {len(fields)} fields, but a link needs its ends, capacity, "
                "length and time.",
            )
        rows.append((number, fields[: len(_LINK_FIELDS)]))
        limits.require_rows("links", len(rows) - 1)
    if tags.get("NUMBER OF LINKS", str(len(rows) - 1)) != str(len(rows) - 1):
        notices.append(
            f"{name} says that it has {quoted(tags['NUMBER OF LINKS'])} links, but has "
            f"{len(rows) - 1:,}."
        )
    units, head = {}, text[: start + 3000]
    for kind, words in _STATED.items():
        stated = re.findall(rf"(?:{words})[ \t]{{0,9}}\(([^()\n]{{1,20}})\)", head, re.IGNORECASE)
        if unit := next(filter(None, (headers.unit_named(word, kind) for word in stated)), None):
            units[kind] = unit
    return Sheet.of(name, "links", rows, **units)


def _trips(name: str, text: str, start: int, tags: dict[str, str], notices: list[str]) -> Sheet:
    rows: list[Line] = [(0, list(HEADER))]
    origin, total, zones = None, 0.0, set()
    for number, line in _lines(text, start):
        if line[:6].lower() == "origin":
            origin = line[6:].strip()
            zones.add(origin)
            continue
        for entry in filter(str.strip, line.split(";")):
            destination, colon, trips = (part.strip() for part in entry.partition(":"))
            if origin is None or not colon:
                raise refusal(
                    name,
                    f"line {number}: {quoted(entry.strip())} is not "
                    "`destination : trips` under an `Origin`.",
                )
            try:
                total += (value := float(trips))
            except ValueError:
                value = 1
            if value:
                zones.add(destination)
                rows.append((number, [origin, destination, trips]))
        limits.require("zones", len(zones), name)
        limits.require_rows("demand", len(rows) - 1)
    stated = tags.get("TOTAL OD FLOW", "")
    if re.fullmatch(r"[0-9]+\.?[0-9]*", stated) and abs(float(stated) - total) > 1e-4 * total + 0.5:
        notices.append(f"{name} says that it has {float(stated):,.1f} trips, but has {total:,.1f}.")
    return Sheet.of(name, "demand", rows)
