"""Names, road classes and shapes: kept by the readers, and written for a GIS."""

import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from files.reading import cells, ends, warned
from pytest import approx
from support import solved

import solver

GMNS = {
    "link.csv": (
        "link_id,name,from_node_id,to_node_id,directed,geometry_id,dir_flag,length,free_speed,"
        "capacity,facility_type\n1,Elm,1,3,1,7,1,1,40,900,arterial\n2,Elm,3,1,1,7,-1,1,40,900,\n"
    ),
    "geometry.csv": 'geometry_id,geometry\n7,"LINESTRING(500000 0,500500 500,501000 0)"\n',
    "node.csv": "node_id,x_coord,y_coord,zone_id\n1,500000,0,1\n3,501000,0,3\n",
    "zone.csv": (
        "zone_id,name,boundary\n"
        '1,West,"POLYGON ((500000 0,500100 0,500000 100,500000 0))"\n9,Far,\n'
    ),
    "config.csv": "long_length,speed,crs\nkm,kph,32631\n",
}


def test_gmns_shapes_come_to_longitude_and_latitude(imported):
    found = imported(None, files=GMNS)
    there, back = map(shapely.from_wkt, cells(found, "links", "geometry"))
    # Zone 31 of UTM has its false origin on the equator, at 3 degrees east.
    assert there.coords[0] == approx((3, 0), abs=1e-6) and back == there.reverse()
    assert cells(found, "nodes", "x") == approx([3, 3.00899], abs=1e-5)
    assert cells(found, "links", "name", "road_class") == [("Elm", "arterial"), ("Elm", None)]
    ((name, outline),) = cells(found, "zones", "name", "geometry")
    assert name == "West" and shapely.from_wkt(outline).bounds[0] == approx(3)


def test_shapes_in_an_unknown_system_are_left_out_until_it_is_named(imported):
    files = GMNS | {"config.csv": "long_length,speed\nkm,kph\n"}
    found = imported(None, files=files)
    assert cells(found, "links", "geometry") == [None, None] and warned(found, "--crs")
    assert imported(None, files=files, crs=32631).document == imported(None, files=GMNS).document
    assert cells(imported(None, files=GMNS, crs="none"), "nodes", "x") == [500000, 501000]


@pytest.mark.parametrize("name", ["links.shp", "roads.gpkg", "roads.geojson"])
def test_a_models_links_in_a_gis_layer(name, tmp_path):
    line = shapely.LineString([(500000, 0), (502000, 0)])
    row = {"A": [1], "B": [3], "CAPACITY": [900], "SPEED_KPH": [40], "ONEWAY": ["no"]}
    gpd.GeoDataFrame(row, geometry=[line], crs=32631).to_file(tmp_path / name)
    (tmp_path / "demand.csv").write_text("o,d,trips\n3,1,5\n")
    scenario = solver.read(tmp_path)
    assert scenario.links["free_flow_h"].tolist() == approx([0.05, 0.05], rel=0.005)
    assert scenario.nodes.set_index("id")["x"].to_dict() == approx({1: 3, 3: 3.01797}, abs=1e-5)


def test_streets_are_made_into_a_network(imported):
    nodes = "".join(f'<node id="{k}" lon="{8 + k / 100}" lat="47"/>' for k in (1, 2, 3))
    way = '<way id="{0}"><nd ref="{0}"/><nd ref="{1}"/><tag k="highway" v="{2}"/></way>'
    ways = way.format(1, 2, "primary") + way.format(2, 3, "primary")
    osm = f'<osm version="0.6">{nodes}{ways}</osm>'
    found = imported(None, files={"town.osm": osm})
    assert sorted(ends(found)) == [(1, 3), (3, 1)]
    assert set(found.scenario().links["road_class"]) == {"primary"}
    assert any("town.osm was left out" in n for n in imported(files={"town.osm": osm}).notices)


@pytest.fixture(scope="module")
def mapped():
    """Apps and charges on a map, with one outline far longer than a workbook's cell."""
    scenario = solver.example("street-and-app")
    nodes = [
        {"id": k + 1, "x": 8.5 + 0.02 * (k // 2), "y": 47.3 + 0.02 * (k % 2)} for k in range(6)
    ]
    turn = np.linspace(0, 6, 9000)
    outline = shapely.Polygon(np.column_stack([8.5 + np.cos(turn) / 99, 47.3 + np.sin(turn) / 99]))
    zones, links = scenario.zones, scenario.links
    zones.loc[0, ["name", "geometry"]] = "Old town", outline.wkt
    links.loc[0, ["name", "geometry"]] = "Elm", "LINESTRING (8.5 47.3, 8.49 47.31, 8.5 47.32)"
    areas = [{"name": "centre", "geometry": "POLYGON ((8 47, 9 47, 8.5 48, 8 47))"}]
    return scenario.with_tables(nodes=nodes, zones=zones, links=links, areas=areas)


@pytest.mark.parametrize("name", ["a.xlsx", "a.zip", "a.gmns.zip", "a.gpkg"])
def test_a_long_outline_survives(mapped, name, tmp_path):
    assert len(mapped.zones["geometry"][0]) > 300_000
    solver.write(mapped, tmp_path / name)
    assert solver.read(tmp_path / name).to_dict()["zones"] == mapped.to_dict()["zones"]
    if name == "a.xlsx":
        rows = openpyxl.load_workbook(tmp_path / name)["zones"].values
        assert max(len(str(cell)) for row in rows for cell in row) <= 32_767


def test_a_result_for_a_gis(mapped, tmp_path):
    result = solved(mapped)
    for name in ("r.gpkg", "r.geojson", "r.xlsx"):
        assert solver.write_result(mapped, result, tmp_path / name) == []
    layers = dict(pyogrio.list_layers(tmp_path / "r.gpkg").tolist())
    assert [layers[name] for name in ("links", "zones", "charges")] == [
        "LineString",
        "Polygon",
        None,
    ]
    links = gpd.read_file(tmp_path / "r.gpkg", layer="links")
    assert links.crs == "EPSG:4326" and links["local"].tolist() == result.links["local"].tolist()
    assert (links["name"][0], len(links.geometry[0].coords)) == ("Elm", 3)
    with closing(sqlite3.connect(tmp_path / "r.gpkg")) as database:
        assert database.execute("PRAGMA application_id").fetchone() == (0x47504B47,)
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    zone = next(f["properties"] for f in features if f["properties"].get("name") == "Old town")
    assert zone["wait_h:App"] == result.zones["wait_h:App"][0] and zone["converged"]
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert [row[-1] for row in book["charges"].values][1:] == result.charges["revenue"].tolist()
    assert {"pickup_h", "pay_per_h"} <= set(next(book["firms"].values))


def test_lima_keeps_its_streets(data):
    scenario = solver.read(data / "gmns/lima", length_unit="ft")
    links, at = scenario.links, scenario.nodes.set_index("id")[["x", "y"]]
    assert (links["name"] == "LINCOLN HWY").sum() == 108 and links["road_class"].nunique() == 5
    assert at.median().tolist() == approx([-84.11, 40.74], abs=0.05)
    starts = shapely.get_coordinates(shapely.get_point(shapely.from_wkt(links["geometry"]), 0))
    assert np.abs(starts - at.loc[links["from"]].to_numpy()).max() < 1e-4


@pytest.mark.parametrize(
    "shape",
    [
        "CIRCULARSTRING (0 0, 1 1, 2 0)",
        "GEOMETRYCOLLECTION (" * 99_999,
        "010700000001000000" * 99_999,
    ],
    ids=["curve", "nested", "nested in hexadecimal"],
)
def test_a_shape_that_geos_cannot_take_is_never_parsed(imported, shape):
    row = f'\n1,1,3,0.1,2,900,true,"{shape}"'
    own = imported("id,from,to,free_flow_h,length_km,capacity_vph,two_way,geometry" + row)
    assert {problem.column for problem in own.problems} == {"geometry"}
    other = imported("id,a,b,time_h,length_km,capacity,two_way,wkt" + row)
    assert other.scenario().links["geometry"].isna().all()


def test_a_shape_in_hexadecimal(imported):
    line = shapely.LineString([(8, 47), (8.01, 47)])
    found = imported(f"a,b,time_min,capacity,geom\n1,3,1,900,{line.wkb_hex}")
    assert cells(found, "links", "geometry", "length_km") == [(line.wkt, approx(0.76, abs=0.01))]
