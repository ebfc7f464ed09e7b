"""GeoJSON (RFC 7946): node places in, link results out."""

from typing import Any

from solver.formats.sheets import Line, Sheet

# Properties that Flagfall adds: a feature's table, and that a line is not the link's own shape.
LAYER, DRAWN = "layer", "drawn_straight"


def node_sheet(name: str, collection: Any) -> Sheet | None:
    """The points of a feature collection, by their `id` or `node_id`; None if it has none."""
    rows: list[Line] = [(0, ["id", "x", "y"])]
    try:
        for number, feature in enumerate(collection["features"], 1):
            if feature["geometry"]["type"] == "Point":
                known = {
                    str(key).lower(): value for key, value in (feature["properties"] or {}).items()
                }
                cells = [
                    known.get("node_id", known.get("id", feature.get("id"))),
                    *feature["geometry"]["coordinates"][:2],
                ]
                rows.append(
                    (
                        number,
                        [
                            cell if isinstance(cell, int | float | None) else str(cell)
                            for cell in cells
                        ],
                    )
                )
    except (AttributeError, KeyError, TypeError):
        return None
    return Sheet.of(name, "nodes", rows) if len(rows) > 1 else None
