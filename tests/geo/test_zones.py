"""Outlines, zones made from points, and their connectors."""

import numpy as np
import pytest
import shapely
from geo import towns
from geo.towns import place
from support import solved

from solver import InputError
from solver.geo.clusters import zones_from_points
from solver.geo.outlines import read_outlines
from solver.geo.streets import read_streets
from solver.geo.zoning import attach_zones

COLUMNS = {"id": "code", "name": "title", "where": {"part": "Town"}}


@pytest.fixture(scope="module")
def streets():
    bypass = ([(1, 1), (1.5, 1.5), (2, 2)], {"highway": "motorway"})
    slip = ([(1.5, 1.5), (2, 1)], {"highway": "motorway_link", "oneway": "yes"})
    ids = lambda c, r: 999 if c % 1 else towns.node(c, r)  # noqa: E731
    return read_streets({"t.osm": towns.osm([*towns.ways(), bypass, slip], ids=ids)})


def outlines_of(frame, **columns):
    return read_outlines({"z.geojson": frame.to_json().encode()}, **(COLUMNS | columns))


@pytest.mark.parametrize(("crs", "file"), [(2263, "z.shp"), (32618, "z.gpkg"), (3857, "z.geojson")])
def test_outlines_come_back_from_any_projection(crs, file, tmp_path):
    outlines = read_outlines(towns.saved(towns.districts().to_crs(crs), tmp_path / file), **COLUMNS)
    assert list(outlines.table["id"]) == [1, 2, 3, 4, 5] and outlines.others == (6,)
    assert outlines.table["name"][3] == "North East"
    assert outlines.table.geometry[3].bounds == pytest.approx(
        (*place(3.5, 3.5), *place(7.5, 7.5)), abs=1e-6
    )
    lon, lat = np.array([place(7, 7), place(0, 0), place(9, 9), (np.nan, 0), place(4, 1)]).T
    assert list(outlines.locate(lon, lat)) == [3, 0, -1, -1, 1]


def test_ids_and_conditions_are_read_as_people_write_them():
    frame = towns.districts()
    for codes in (frame["code"].astype(float), " " + frame["code"].astype(str)):
        found = outlines_of(frame.assign(code=codes), id="CODE", where={"code": ["1", 2.0]})
        assert list(found.table["id"]) == [1, 2]
    assert len(outlines_of(frame, where={"Part": "county"}).table) == 1


@pytest.mark.parametrize(
    ("name", "encoding"), [("Töölö", "utf-8"), ("Töölö", "cp1252"), ("تهران\u200cپارس", "utf-8")]
)
def test_names_survive_a_shapefile_that_does_not_state_its_encoding(name, encoding, tmp_path):
    towns.districts().assign(title=name).to_file(tmp_path / "z.shp", encoding=encoding)
    (tmp_path / "z.cpg").unlink()
    assert set(read_outlines(tmp_path / "z.shp", **COLUMNS).table["name"]) == {name}


def test_an_outline_that_crosses_itself_keeps_both_halves():
    bow = shapely.Polygon([place(0, 0), place(2, 2), place(2, 0), place(0, 2)])
    found = outlines_of(towns.districts()[:1].set_geometry([bow])).table.geometry[0]
    assert found.is_valid and found.area == pytest.approx(2 * towns.STEP**2)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": "cod"}, "no column 'cod'. Did you mean 'code'"),
        ({"where": {"part": "Twn"}}, "whose part is 'Twn'. It has 'County', 'Town'"),
        ({"where": {"part": "County", "code": 1}}, "meets all the conditions"),
    ],
)
def test_a_wrong_column_or_value_is_named(columns, message):
    with pytest.raises(InputError, match=message):
        outlines_of(towns.districts(), **columns)


def test_zones_keep_their_ids_and_join_their_own_ordinary_streets(streets):
    network = attach_zones(streets, outlines_of(towns.districts()))
    assert list(network.zones["id"]) == [1, 2, 3, 4]
    assert network.left_out == {5: "Gull Island"} and "Gull Island (5)" in network.notices[-1]
    nodes, links = network.nodes.set_index("id"), network.links
    assert set(nodes.index[~nodes["through"]]) == {1, 2, 3, 4} and not {5, 6} & set(nodes.index)
    assert len(nodes) == len(streets.nodes) + 4 and nodes.index.is_unique
    connectors = links[links["road_class"] == "connector"]
    assert 999 in nodes.index and 999 not in set(connectors["to"])
    for zone, outline in zip(network.zones["id"], network.zones["geometry"], strict=True):
        junctions = list(connectors["to"][connectors["from"] == zone])
        assert len(set(junctions)) == 6
        assert junctions == list(connectors["from"][connectors["to"] == zone])
        at = nodes.loc[[zone, *junctions]]
        assert shapely.contains_xy(shapely.from_wkt(outline), at["x"], at["y"]).all()
    assert connectors["zone"].isna().all()
    assert set(links["zone"][links["name"] == "Avenida Nº 6"]) == {2, 4}
    assert set(links["zone"][links["name"] == "Street 6"]) == {3, 4}
    result = solved(towns.with_trips(network))
    leaving = result.links["flow"][links["from"] == 1].sum()
    assert leaving == pytest.approx(result.demand["car"][result.demand["origin"] == 1].sum())


def test_made_zones_tile_the_town_and_are_small_where_trips_are_many(streets):
    random = np.random.default_rng(1)
    spots = np.concatenate([random.uniform(0, 7, (300, 2)), random.uniform(0, 2, (300, 2))])
    lon, lat = np.array([*(place(*spot) for spot in spots), (0, 0), (np.nan, np.nan)]).T
    weights = np.where(np.arange(len(lon)) < 300, 1, 30)
    outlines = zones_from_points(lon, lat, 8, streets, weights)
    shapes, found = outlines.table.geometry.to_numpy(), outlines.locate(lon, lat)
    assert list(outlines.table["id"]) == list(range(1, 9))
    assert (found[:600] >= 0).all() and (found[600:] == -1).all()
    assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum(), rel=1e-3)
    assert len(set(found[300:600])) >= 4
    assert len(attach_zones(streets, outlines).zones) == 8
    assert outlines.table.equals(zones_from_points(lon, lat, 8, streets, weights).table)
    for arguments, message in (
        ((lat[:600], lon[:600], 8), "longitude and latitude are swapped"),
        ((lon[:3], lat[:3], 8), "only 3 distinct places"),
        ((lon, lat, 1), "from 2 up"),
    ):
        with pytest.raises(InputError, match=message):
            zones_from_points(*arguments, streets)


def test_zones_of_another_city_are_refused(streets):
    far = towns.districts()
    with pytest.raises(InputError, match="away from the streets"):
        attach_zones(streets, outlines_of(far.set_geometry(far.translate(-13, 1))))


def test_manhattan_has_65_zones_with_streets(data):
    columns = {"id": "LocationID", "name": "zone", "where": {"borough": "Manhattan"}}
    outlines = read_outlines(data / "nyc/taxi_zones.zip", **columns)
    network = attach_zones(read_streets(data / "nyc/manhattan_osmnx_drive.gpkg"), outlines)
    assert len(network.zones) == 65 and set(network.left_out) == {103, 202}
    times_square = outlines.locate([-73.9855], [40.7580])[0]
    assert outlines.table["name"][times_square] == "Times Sq/Theatre District"
    chicago = read_outlines(data / "trips/chicago_community_areas.zip").table
    assert len(chicago) == 77 and chicago.set_index("id")["name"][32] == "LOOP"
