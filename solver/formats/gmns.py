"""The General Modeling Network Specification (0.96). Its tables are read as any others are."""

import numpy as np
import pandas as pd

from solver.formats import headers
from solver.formats.sheets import Sheet
from solver.formats.spreadsheets import csv_files
from solver.scenario.positions import in_degrees, positions


def read_config(sheet: Sheet) -> tuple[dict[str, str], str]:
    """The units and the name that config.csv states."""
    top = [cells for _, cells in sheet.top()]
    config = dict(zip(map(headers.squeezed, top[0]), top[1], strict=False)) if len(top) > 1 else {}
    fields = {"length": "longlength", "speed": "speed", "money": "currency"}
    units = {kind: headers.unit_named(config.get(name, ""), kind) for kind, name in fields.items()}
    return {kind: unit for kind, unit in units.items() if unit}, str(
        config.get("datasetname") or ""
    )


def gmns_files(
    name: str, links: pd.DataFrame, nodes: pd.DataFrame, demand: pd.DataFrame, notices: list[str]
) -> dict[str, bytes]:
    drawn = positions(links, nodes)
    given = nodes.set_index("id").reindex(drawn.index)
    placed = bool(given["x"].notna().all())
    if not placed:
        notices.append(
            "GMNS needs coordinates for every node, so these are from the automatic layout."
        )
    places, zones = given if placed else drawn, {*demand["origin"], *demand["destination"]}
    config = {
        "dataset_name": name,
        "short_length": "meter",
        "long_length": "kilometer",
        "speed": "kph",
        "crs": "EPSG:4326" if placed and in_degrees(nodes) else None,
        "currency": "USD",
        "version_number": 0.96,
    }
    node = {
        "node_id": drawn.index,
        "x_coord": places["x"].to_numpy(),
        "y_coord": places["y"].to_numpy(),
        "node_type": pd.Series(np.where(given["through"].eq(False), "centroid", "")),
        "zone_id": pd.Series(
            [node if node in zones else None for node in drawn.index], dtype=object
        ),
    }
    link = {
        "link_id": links["id"],
        "from_node_id": links["from"],
        "to_node_id": links["to"],
        "directed": "true",
        "length": links["length_km"],
        "capacity": links["capacity_vph"],
        "lanes": 1,
        "toll": links["toll"],
        "free_speed": links["length_km"] / links["free_flow_h"].where(links["free_flow_h"] > 0),
        # GMNS has no time or delay function. These are the names that its assignment tools use.
        "vdf_fftt": 60 * links["free_flow_h"],
        "vdf_alpha": links["bpr_alpha"],
        "vdf_beta": links["bpr_power"],
    }
    notices.append("Each link is written as one lane with the whole capacity.")
    trips = {
        "o_zone_id": demand["origin"],
        "d_zone_id": demand["destination"],
        "volume": demand["potential_trips"],
    }
    tables = {
        "config": pd.DataFrame([config]),
        "node": pd.DataFrame(node),
        "link": pd.DataFrame(link),
        "demand": pd.DataFrame(trips),
    }
    # Other GMNS tools would read a byte-order mark as part of the first column's name.
    return {file: data.removeprefix(b"\xef\xbb\xbf") for file, data in csv_files(tables).items()}
