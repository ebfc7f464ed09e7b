"""A made-up grid town, written in each format that people publish streets and zones in."""

import io
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pandas as pd
import shapely

import solver

WEST, SOUTH, STEP, SIZE = -74.0, 40.7, 0.002, 8
# On the WGS 84 ellipsoid at this latitude, from tables of the length of a degree.
BLOCK_EAST_KM, BLOCK_NORTH_KM = 84.47 * STEP, 111.05 * STEP


def node(column, row):
    return 1 + column + SIZE * row


def place(column, row):
    return round(WEST + STEP * column, 7), round(SOUTH + STEP * row, 7)


def ways():
    """Two-way streets run east; avenues run north, and the third and fourth are one-way."""
    streets = [
        ([(c, r) for c in range(SIZE)], {"highway": "residential", "name": f"Street {r}"})
        for r in range(SIZE)
    ]
    avenue = {"highway": "primary", "lanes": "4", "maxspeed": "25 mph"}
    directions = {2: {"oneway": "yes"}, 3: {"oneway": "-1"}}
    return streets + [
        (
            [(c, r) for r in range(SIZE)],
            avenue | {"name": f"Avenida Nº {c}"} | directions.get(c, {}),
        )
        for c in range(SIZE)
    ]


def osm(listed=None, nodes_last=False, ids=node, missing=()):
    listed = ways() if listed is None else listed
    spots = sorted({spot for spots, _ in listed for spot in spots} - {*missing}, reverse=nodes_last)
    nodes = ['<node id="{}" lon="{}" lat="{}"/>'.format(ids(*s), *place(*s)) for s in spots]
    lines = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{ids(*spot)}"/>' for spot in spots)
        + "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())
        + "</way>"
        for number, (spots, tags) in enumerate(listed, 1)
    ]
    body = "\n".join(lines + nodes if nodes_last else nodes + lines)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>'.encode()


def pbf(folder):
    with osmium.SimpleWriter(str(folder / "town.osm.pbf")) as writer:
        for thing in osmium.FileProcessor(osmium.io.FileBuffer(osm(), "osm")):
            writer.add(thing)
    return folder / "town.osm.pbf"


def lines():
    """Whole streets that cross at shared vertices, with no node ids."""
    shapes = [shapely.LineString([place(*spot) for spot in spots]) for spots, _ in ways()]
    return gpd.GeoDataFrame([tags for _, tags in ways()], geometry=shapes, crs=4326)


def blocks():
    """From, to and tags of each block, in the direction of travel where it is one-way."""
    for spots, tags in ways():
        spots = spots[::-1] if tags.get("oneway") == "-1" else spots
        for k in range(SIZE - 1):
            yield spots[k], spots[k + 1], tags | {"oneway": "oneway" in tags}


def edges():
    """As OSMnx saves them: `u` and `v` in any order, and here some shapes drawn backwards."""
    rows = [
        tags
        | dict(zip("uv", sorted([node(*a), node(*b)]), strict=True))
        | {"from": node(*a), "to": node(*b)}
        | {"geometry": shapely.LineString([place(*a), place(*b)][:: 1 if k % 3 else -1])}
        for k, (a, b, tags) in enumerate(blocks())
    ]
    return gpd.GeoDataFrame(rows, crs=4326)


def graphml():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for a, b, tags in blocks():
        for start, end in [(a, b), (b, a)][: 1 if tags["oneway"] else 2]:
            graph.add_node(node(*start), **dict(zip("xy", map(str, place(*start)), strict=True)))
            graph.add_edge(node(*start), node(*end), **{k: str(v) for k, v in tags.items()})
    file = io.BytesIO()
    nx.write_graphml(graph, file)
    return file.getvalue()


def box(west, south, east, north):
    return shapely.box(*place(west, south), *place(east, north))


def districts():
    """Four quarters whose ids are also street nodes', one in two parts; an island; a suburb."""
    rows = [
        (1, "South West", "Town", box(-0.5, -0.5, 3.5, 3.5)),
        (2, "South East", "Town", box(3.5, -0.5, 7.5, 3.5)),
        (3, "North West", "Town", box(-0.5, 3.5, 3.5, 7.5)),
        (4, "North East", "Town", box(3.5, 3.5, 5.5, 7.5)),
        (4, "North East", "Town", box(5.5, 3.5, 7.5, 7.5)),
        (5, "Gull Island", "Town", box(10, 0, 11, 1)),
        (6, "Suburb", "County", box(-5, 0, -2, 3)),
    ]
    return gpd.GeoDataFrame(rows, columns=["code", "title", "part", "geometry"], crs=4326)


def saved(frame, path):
    frame.to_file(path)
    return path


def shapefile(frame, folder):
    frame.to_file(folder / "layer.shp")
    return {path.name: path.read_bytes() for path in sorted(folder.glob("layer.*"))}


def with_trips(network):
    ids = list(network.zones["id"])
    demand = [
        {"origin": a, "destination": b, "potential_trips": 200} for a in ids for b in ids if a != b
    ]
    tables = {name: getattr(network, name) for name in ("links", "nodes", "zones")}
    return solver.Scenario({"format": 1, "demand": demand, **tables})


def records(count=3000):
    """Two months of rides between the quarters, at 18 km/h and for 3 plus 2 a km."""
    random = np.random.default_rng(0)
    start, end = random.uniform(0, SIZE - 1, (2, count, 2))
    km = 0.1 + np.abs(end - start) @ [BLOCK_EAST_KM, BLOCK_NORTH_KM]
    hailed = pd.Timestamp("2024-03-01") + pd.to_timedelta(random.uniform(0, 61, count), "D")
    table = {
        "Hailed": hailed.floor("s"),
        "duration_min": (60 * km / 18 + 1).round(2),
        "origin": 1 + (start > 3.5) @ [1, 2],
        "destination": 1 + (end > 3.5) @ [1, 2],
        "distance_km": km.round(3),
        "fare": (3 + 2 * km).round(2),
        "stands_for": 200,
    }
    return pd.DataFrame(table).to_csv(index=False).encode()
