"""From other tools' link and node columns to the scenario's: lanes, speeds, directions, zones."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from solver.formats.columns import Columns
from solver.formats.headers import squeezed
from solver.scenario import schema
from solver.scenario.problems import quoted, refusal

_BY_CAR = re.compile(r"\b(all|any|auto|cars?|c|drive|motor\w*|sov|hov\d?\+?|taxi|vehicle)\b")


def is_gmns(links: Columns) -> bool:
    return squeezed(links.title_of("from")) == "fromnodeid"


def finish_links(links: Columns) -> None:
    """Leave exactly the scenario's one-way columns, in place."""
    if "id" not in links.values and links.lines:
        links.values["id"] = list(range(1, len(links.lines) + 1))
        links.notices.append(
            f"{links.sheet.name} has no link ids, so its links were numbered from 1."
        )
    _drop_carless(links)
    _split_two_way(links)
    values = links.values
    if "speed" in values and not any(time is not None for time in values.get("free_flow_h", ())):
        pairs = zip(
            values.get("length_km", [None] * len(links.lines)), values["speed"], strict=True
        )
        values["free_flow_h"] = [
            km / kmh if isinstance(km, float) and isinstance(kmh, float) and kmh > 0 else None
            for km, kmh in pairs
        ]
        links.notices.append("Free-flow times were worked out from lengths and speeds.")
    if "lanes" in values and "capacity_vph" in values:
        _count_lanes(links)
    links.values = {name: values[name] for name in schema.LINKS.names if name in values}


def finish_nodes(nodes: Columns) -> None:
    values = nodes.values
    marks = [flag is True for flag in values.get("centroid", ())] or [
        "centroid" in str(kind).lower() for kind in values.get("node_type", ())
    ]
    if "through" not in values and any(marks):
        values["through"] = [not mark for mark in marks]
        nodes.notices.append(
            f"{sum(marks):,} nodes are marked as centroids, so no route crosses them."
        )
    nodes.values = {name: values[name] for name in schema.NODES.names if name in values}


def place_zones(demand: Columns, nodes: Columns) -> None:
    """Where a node table gives each node's zone, turn the demand's zone ids into node ids."""
    if not (
        nodes.values.keys() >= {"id", "zone_id"}
        and demand.values.keys() >= {"origin", "destination"}
    ):
        return
    members = defaultdict(list)
    for place, zone in enumerate(nodes.values["zone_id"]):
        if zone is not None:
            members[zone].append(place)
    ids, zones = nodes.values["id"], {*demand.values["origin"], *demand.values["destination"]}
    own = {zone for zone in zones & members.keys() if any(ids[k] == zone for k in members[zone])}
    # Where most zones share their id with their own node, the rest do too, whatever zone_id says.
    as_nodes = set(ids) if len(own) > len(zones) / 2 else set()
    placed = {
        zone: ids[_centre(nodes, members[zone])] for zone in (zones & members.keys()) - as_nodes
    }
    if any(zone != node for zone, node in placed.items()):
        for end in ("origin", "destination"):
            demand.values[end] = [placed.get(zone, zone) for zone in demand.values[end]]
        zone, node = next((z, n) for z, n in sorted(placed.items(), key=str) if z != n)
        demand.notices.append(
            f"Each zone's trips were placed at its centroid, or else its most central node, and "
            f"take that node's id: zone {quoted(zone)} is node {quoted(node)}."
        )


def _centre(nodes: Columns, members: list[int]) -> int:
    for k in members:
        if "centroid" in str(nodes.values.get("node_type", {k: ""})[k]).lower():
            return k
    columns = (nodes.values.get(axis, [None] * len(nodes.lines)) for axis in "xy")
    places = np.array(
        [[own[k] if isinstance(own[k], float) else 0.0 for k in members] for own in columns]
    )
    with np.errstate(all="ignore"):
        return members[int(np.argmin(np.hypot(*(places - places.mean(axis=1, keepdims=True)))))]


def _drop_carless(links: Columns) -> None:
    uses = links.values.get("allowed_uses", ())
    kept = [k for k, use in enumerate(uses) if use is None or _BY_CAR.search(str(use).lower())]
    if len(kept) < len(uses):
        links.notices.append(
            f"{len(uses) - len(kept):,} links whose allowed_uses do not include cars were left out."
        )
        links.keep(kept)


def _directions(links: Columns) -> list[Any]:
    """For each row: 1 for one way, -1 for one way from its end to its start, 0 for both."""
    values, name = links.values, links.sheet.name
    meanings: dict[str, dict[Any, int]] = {
        "two_way": {True: 0, False: 1},
        "directed": {True: 1, False: 0},
        "direction": {1: 1, -1: -1, 0: 0},
    }
    column = next((column for column in meanings if column in values), None)
    if column is None and "reverse_capacity_vph" in values:
        links.notices.append(f"{name}: links with a reverse capacity were read as two-way.")
        return [0 if capacity else 1 for capacity in values["reverse_capacity_vph"]]
    cells = values[column] if column else [None] * len(links.lines)
    if is_gmns(links) and (blanks := cells.count(None)):
        links.notices.append(
            f"{name}: {blanks:,} links have a blank `directed`, and were read as one-way."
        )
    meaning = {None: 1, **meanings.get(column or "", {})}
    for cell, line in zip(cells, links.lines, strict=True):
        if cell not in meaning:
            allowed = "1, -1 or 0" if column == "direction" else "true or false"
            raise refusal(name, f"line {line}: {column} is {quoted(cell)}, but must be {allowed}.")
    return [meaning[cell] for cell in cells]


def _split_two_way(links: Columns) -> None:
    directions = _directions(links)
    made = [
        (k, back)
        for k, way in enumerate(directions)
        for back in {1: (False,), -1: (True,), 0: (False, True)}[way]
    ]
    links.keep([k for k, _ in made])
    values = links.values
    for column in [name.removeprefix("reverse_") for name in values if name.startswith("reverse_")]:
        values.setdefault(column, [None] * len(made))
    reverse = {
        name.removeprefix("reverse_"): values.pop(name)
        for name in list(values)
        if name.startswith("reverse_")
    }
    for place, (k, back) in enumerate(made):
        if not back:
            continue
        if "from" in values and "to" in values:
            values["from"][place], values["to"][place] = values["to"][place], values["from"][place]
        if directions[k] == 0 and values["id"][place] is not None:
            values["id"][place] = f"{values['id'][place]}r"
        for column, own in reverse.items():
            if own[place] is not None:
                values[column][place] = own[place]
    if both := directions.count(0):
        links.notices.append(
            f"{both:,} two-way rows became two links each; the way back has the id followed by r."
        )
    if unused := sum(
        directions[k] == 1 and any(own[place] for own in reverse.values())
        for place, (k, _) in enumerate(made)
    ):
        links.notices.append(f"{unused:,} one-way links have reverse cells, which were not used.")
    values.pop("two_way", None)


def _count_lanes(links: Columns) -> None:
    values = links.values
    if not (is_gmns(links) and squeezed(links.title_of("capacity_vph")) == "capacity"):
        links.notices.append("Capacity was read as the whole link's, so the lanes were not used.")
        return
    rows = list(zip(values["capacity_vph"], values["lanes"], strict=True))
    values["capacity_vph"] = [
        capacity
        if lanes is None or not isinstance(capacity, float)
        else capacity * lanes
        if isinstance(lanes, float)
        else f"{capacity:g} × {lanes} lanes"
        for capacity, lanes in rows
    ]
    unknown = sum(capacity is not None and lanes is None for capacity, lanes in rows)
    links.notices.append(
        "GMNS capacity is per lane, and was multiplied by the lanes."
        + (f" {unknown:,} links with blank lanes count as one lane." if unknown else "")
    )
