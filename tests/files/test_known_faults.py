"""Small cases of what published data sets and specifications hold, each with its right reading."""

import json
from pathlib import Path

import pytest
from pytest import approx

import solver

FAULTS = Path(__file__).parent / "faults"
BOTH = [[1, 3, 100], [3, 1, 40]]
# A folder, the options that it needs, and its pairs or a column of its links.
RIGHT = [
    ("omx-lookup-with-repeats", {}, "demand", [[3, 4, 100], [4, 3, 40]]),
    ("tntp-ninth-column-as-toll", {}, "toll", [0, 0]),
    ("tntp-ninth-column-as-toll", {}, "capacity_vph", [2400, 2400]),
    ("vdf-cap-ignored", {}, "capacity_vph", [4500, 4500]),
    ("daily-units-read-as-hourly", {"hour_share": 0.1}, "capacity_vph", [1800, 1800]),
    ("daily-units-read-as-hourly", {"hour_share": "10%"}, "demand", [[1, 3, 240]]),
    ("matsim-freespeed-as-kmh", {}, "free_flow_h", [0.04, 0.04]),
    ("point-thousands-in-tab-file", {"decimal_mark": ","}, "capacity_vph", [1800, 900]),
    ("point-thousands-in-tab-file", {"decimal_mark": ","}, "demand", [[1, 3, 1250], [3, 1, 640]]),
    ("osmnx-edges-doubled", {}, "from", [1, 3]),
    ("dir-flag-two-way", {}, "from", [1, 2, 2, 3]),
    ("blank-oneway", {}, "from", [1, 2, 2, 3]),
    ("matrix-destinations-down", {}, "demand", [[1, 3, 100]]),
    ("modes-column-ignored", {}, "length_km", [2, 2, 3, 3]),
    ("gmns-use-group-ignored", {}, "id", [1, 2, 3, 4]),
    ("gmns-uses-words-admit-cars", {}, "id", [1, 2, 7]),
    ("gmns-nan-uses-drops-road", {}, "id", [1, 2, 3, 4]),
    ("omx-nan-cells", {}, "demand", BOTH),
    ("blank-time-ignores-speed", {}, "free_flow_h", [0.1, 0.1, 4 / 60, 4 / 60]),
    ("side-files-refuse-folder", {}, "length_km", [2, 2, 3, 3, 5, 5]),
    ("pair-list-taken-for-matrix", {}, "demand", BOTH),
    ("other-formats-unnamed", {}, "demand", BOTH),
]


def pairs(scenario):
    return scenario.demand[["origin", "destination", "potential_trips"]].to_numpy().tolist()


@pytest.mark.parametrize(("folder", "options", "column", "right"), RIGHT)
def test_the_right_values(folder, options, column, right):
    scenario = solver.read(FAULTS / folder, **options)
    if column == "demand":
        assert pairs(scenario) == right
    else:
        assert scenario.links[column].tolist() == approx(right, rel=1e-5)


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("daily-units-read-as-hourly", "for 24 hours.*--hour-share"),
        ("point-thousands-in-tab-file", "'1.800' could be 1.8 or 1800"),
        ("xlsx-formula-no-value", "cell G2 .* spreadsheet and save it"),
        ("matrix-short-row", "line 4 has 3 cells"),
    ],
)
def test_what_cannot_be_known_is_refused(folder, words):
    with pytest.raises(solver.InputError, match=words):
        solver.read(FAULTS / folder)


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("tntp-cost-factors", "WARNING: mini_net.tntp: <TOLL FACTOR> 0.02"),
        ("tntp-cost-factors", "WARNING: mini_net.tntp: <DISTANCE FACTOR> 0.04"),
        ("side-files-refuse-folder", "settings.csv was left out"),
        ("blank-oneway", "blank oneway were read as two-way"),
        ("modes-column-ignored", "1 links were left out"),
        ("other-formats-unnamed", "WARNING: reed.net was left out"),
    ],
)
def test_what_is_not_used_is_said(folder, words, tmp_path):
    assert words in "\n".join(solver.convert(FAULTS / folder, tmp_path / "out.json"))


@pytest.mark.parametrize("through", [None, "a.json", "a.xlsx", "a.gmns.zip", "a.gpkg"])
def test_zones_are_placed_however_the_demand_arrives(through, tmp_path):
    network = folder = FAULTS / "demand-flag-skips-zone-id"
    if through:
        solver.convert(folder, network := tmp_path / through)
    scenario = solver.read(network, demand=folder / "demand.csv")
    assert pairs(scenario) == pairs(solver.read(network)) == [[3, 4, 100]]
    for name in ("demand.csv", "matrix.csv", "demand.omx"):
        solver.write(scenario, tmp_path / name)
        assert pairs(solver.read(network, demand=tmp_path / name)) == [[3, 4, 100]]


def test_the_currency_and_the_nodes():
    yen = solver.read(FAULTS / "gmns-currency-as-dollars")
    assert (yen.currency, yen.links["toll"][0]) == ("JPY", 300)
    assert solver.read(FAULTS / "tntp-node-header").nodes["x"].tolist() == [100, 2100]
    placed = solver.read(FAULTS / "geojson-null-geometry").nodes.dropna()
    assert placed["x"].tolist() == [-71.10, -71.08, -71.05]


def test_other_tools_files(tmp_path):
    folder = FAULTS / "other-formats-unnamed"
    visum = solver.read(folder / "reed.net", demand=folder / "peak.mtx")
    assert visum.links["free_flow_h"].tolist() == [0.05, 0.05] and pairs(visum) == BOTH
    solver.convert(folder / "roads.geojson", tmp_path / "out.json")
    (link,) = json.loads((tmp_path / "out.json").read_text())["links"]
    assert (link["capacity_vph"], link["geometry"]) == (900, "LINESTRING (0 0, 0.02 0)")
