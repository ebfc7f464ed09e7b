"""Areas: their tags, and that a charge on their entries falls on the right trips."""

import networkx as nx
import numpy as np
import pytest
import shapely
from geo import towns
from geo.towns import place

import solver
from flagfall.cli.main import main
from solver.geo.areas import area, area_counts, without_area
from solver.geo.outlines import read_outlines
from solver.geo.streets import read_streets
from solver.geo.zoning import attach_zones
from solver.scenario import tags
from solver.scenario.positions import positions

NORTH_EAST = towns.box(3.5, 3.5, 8, 8)


@pytest.fixture(scope="module")
def town():
    outlines = read_outlines({"z.json": towns.districts().to_json().encode()}, id="code")
    return towns.with_trips(attach_zones(read_streets({"t.osm": towns.osm()}), outlines))


def ends(scenario, tag):
    links = scenario.links[tags.tagged(scenario.links["tags"], tag)]
    return set(zip(links["from"], links["to"], strict=True))


def zones_in(scenario, tag="A"):
    return set(scenario.zones["id"][tags.tagged(scenario.zones["tags"], tag)])


def fewest_entries(scenario):
    """Between each two zones, by a route that crosses no centroid."""
    links = scenario.links.assign(entries=tags.tagged(scenario.links["tags"], "A:entry") * 1)
    zones = set(scenario.demand["origin"])
    links["from"] = [("from", node) if node in zones else node for node in links["from"]]
    graph = nx.from_pandas_edgelist(links, "from", "to", "entries", nx.MultiDiGraph)
    found = {a: nx.shortest_path_length(graph, ("from", a), weight="entries") for a in zones}
    return {(a, b): found[a][b] for a in zones for b in zones if a != b}


def test_every_way_of_giving_an_area_tags_the_same_links(town, tmp_path):
    file = towns.saved(towns.districts()[3:5].to_crs(2263), tmp_path / "a.shp")
    entries = {(towns.node(3, k), towns.node(4, k)) for k in range(4, 8)}
    entries |= {(towns.node(k, 3), towns.node(k, 4)) for k in range(4, 8)}
    for given in (
        {"zones": [4]},
        {"zones": " 4.0,"},
        *(
            {"shape": s}
            for s in (NORTH_EAST, NORTH_EAST.wkt, NORTH_EAST.exterior.coords, file, str(file))
        ),
    ):
        tagged = area(town, "A", **given)
        assert ends(tagged, "A:entry") == entries
        assert ends(tagged, "A:exit") == {pair[::-1] for pair in entries}
        assert area_counts(tagged, "A") == {"links": 46 + 12, "entry": 8, "exit": 8, "zones": 1}
        assert zones_in(tagged) == {4}
        assert shapely.from_wkt(tagged.areas["geometry"][0]).contains(shapely.Point(place(5, 5)))


@pytest.mark.parametrize("outlines", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_no_free_way_in_and_no_charge_for_staying(town, seed, outlines):
    random = np.random.default_rng(seed)
    if not outlines:
        town = town.with_tables(zones=[], links=town.links.assign(zone=None))
    ragged = towns.box(-1, -1, random.uniform(5.1, 7.9), random.uniform(2.6, 5.5))
    for given in ({"shape": ragged}, {"zones": [[1, 2], [2, 4], [1, 3], [1, 2, 3], [3]][seed]}):
        tagged = area(town, "A", **given)
        inside = zones_in(tagged)
        assert inside == set(given.get("zones", inside)) and 0 < len(inside) < 4
        for (origin, destination), entries in fewest_entries(tagged).items():
            if destination in inside:
                assert entries == (origin not in inside), (given, origin, destination)


def test_a_zone_lies_where_its_streets_do(town):
    centroid = shapely.Point(town.nodes.set_index("id").loc[4, ["x", "y"]].tolist())
    shape = towns.box(-1, -1, 3.5, 3.5).union(centroid.buffer(1e-5))
    tagged = area(town.with_tables(zones=[]), "A", shape=shape)
    assert zones_in(tagged) == {1}


def test_a_link_that_runs_through_enters_and_leaves(town):
    tagged = area(town, "A", shape=towns.box(1.9, 1.3, 2.1, 1.7))
    assert (
        ends(tagged, "A:entry") == ends(tagged, "A:exit") == {(towns.node(2, 1), towns.node(2, 2))}
    )


def test_moving_keeps_charges_and_other_tags_and_removing_undoes_it(town):
    other = area(town, "A b", zones=[1, 4])
    first = area(other, "A", zones=[4]).with_charge(
        "In", rule="pass", payer="car", on="A:entry", amount=2
    )
    moved = area(first, "A", zones=[1])
    assert list(moved.areas["name"]) == ["A b", "A"] and list(moved.charges["name"]) == ["In"]
    assert zones_in(moved) == {1} and zones_in(moved, "A b") == {1, 4}
    assert moved.links.equals(area(other, "A", zones=[1]).links)
    assert without_area(moved, "A") == other


def test_six_nodes_need_no_coordinates():
    duopoly = solver.example("duopoly").with_tables(nodes=[])
    listed = area(duopoly, "A", zones=[4, 6])
    assert ends(listed, "A:entry") == {(2, 4), (3, 4), (5, 6)}
    assert ends(listed, "A") == {(4, 6), (6, 4)}
    at = positions(duopoly.links, duopoly.nodes)
    drawn = shapely.LineString(at.loc[[4, 6]].to_numpy()).buffer(0.1)
    for shape in (list(drawn.exterior.coords), listed.areas["geometry"][0]):
        assert area(duopoly, "A", shape=shape).links.equals(listed.links)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("A", {}, "either a shape or"),
        ("A", {"zones": [4, 44]}, "no zone 44"),
        ("A", {"zones": []}, "is empty"),
        ("A,B", {"zones": [4]}, "no comma"),
        (" ", {"zones": [4]}, "is blank"),
        ("A", {"shape": [(0, 0), (1, 1)]}, "three or more corners"),
        ("A", {"shape": [(0, 0), (1, 1), (0, np.inf)]}, "not finite"),
        ("A", {"shape": "POLYGON ((0 0, 1"}, "is not a shape"),
        ("A", {"shape": "absent.geojson"}, "cannot be read"),
        ("A", {"shape": shapely.transform(NORTH_EAST, np.fliplr)}, "swapped"),
        ("A", {"shape": towns.box(1.2, 1.2, 1.3, 1.3)}, "holds no street"),
    ],
)
def test_a_bad_area_is_refused(town, name, given, message):
    with pytest.raises(solver.InputError, match=message):
        area(town, name, **given)


def test_the_command_adds_and_removes(tmp_path):
    out = str(tmp_path / "out.json")
    assert main(["area", "duopoly", "--name", "Centre", "--zones", "4,6", "-o", out]) == 0
    assert ends(solver.read(out), "Centre") == {(4, 6), (6, 4)}
    assert main(["area", out, "--name", "Center", "--remove", "-o", out]) == 2
    assert main(["area", out, "--name", "Centre", "--remove", "-o", out]) == 0
    assert solver.read(out).areas.empty and not ends(solver.read(out), "Centre")


def test_manhattans_toll_zone_holds_38_zones(data):
    outlines = read_outlines(data / "nyc/taxi_zones.zip", where={"borough": "Manhattan"})
    network = attach_zones(read_streets(data / "nyc/manhattan_osmnx_drive.gpkg"), outlines)
    tagged = area(towns.with_trips(network), "A", shape=data / "nyc/congestion_relief_zone.geojson")
    inside = zones_in(tagged)
    assert len(inside) == 38 and 230 in inside and 236 not in inside
    for (origin, destination), entries in fewest_entries(tagged).items():
        assert destination not in inside or entries == (origin not in inside)
