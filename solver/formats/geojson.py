"""GeoJSON (RFC 7946): node places in, link results out."""

import json
from typing import Any

from solver.formats.sheets import Line, Sheet
from solver.result import Result
from solver.scenario.positions import in_degrees, positions
from solver.scenario.scenario import Scenario
from solver.scenario.tables import rows_of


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


def links_geojson(scenario: Scenario, result: Result, notices: list[str]) -> bytes:
    links, nodes = scenario.links, scenario.nodes
    places = nodes.set_index("id")[["x", "y"]].dropna()
    if not {*links["from"], *links["to"]} <= set(places.index):
        places = positions(links, nodes)
        notices.append(
            "Some nodes have no coordinates, so the links follow the automatic layout, not a map."
        )
    elif not in_degrees(nodes):
        notices.append(
            "The coordinates are not longitude and latitude. Set the "
            "layer's coordinate system in your GIS."
        )
    at = dict(zip(places.index, places.to_numpy().tolist(), strict=True))
    table = links.join(result.links.drop(columns="id")).assign(converged=result.converged)
    table["toll"] *= result.policy["toll_scale"]
    table["flow_over_capacity"] = table["flow"] / table["capacity_vph"]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": [at[row["from"]], at[row["to"]]]},
            "properties": row,
        }
        for row in rows_of(table)
    ]
    collection = {"type": "FeatureCollection", "residuals": result.residuals, "features": features}
    return json.dumps(collection, allow_nan=False, ensure_ascii=False).encode()
