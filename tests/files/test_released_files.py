"""Files that the first release wrote open whole, and a plain scenario's files stay as plain."""

import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import solver

RELEASED = Path(__file__).parent / "released"
DOCUMENT = json.loads((RELEASED / "city.json").read_text("utf-8"))


@pytest.mark.parametrize("name", ["city.json", "city.xlsx", "city.zip"])
def test_a_whole_scenario_opens_and_is_written_as_it_was(name, tmp_path):
    scenario = solver.read(RELEASED / name)
    assert scenario.to_dict() == DOCUMENT
    solver.write(scenario, tmp_path / name)
    assert content(tmp_path / name) == content(RELEASED / name)


def content(path):
    if path.suffix == ".xlsx":
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    return path.read_bytes()


@pytest.mark.parametrize("name", ["city.gmns.zip", "city.tntp.zip"])
def test_a_network_opens(name):
    scenario = solver.read(RELEASED / name)
    for column in ("free_flow_h", "capacity_vph", "length_km", "toll"):
        assert scenario.links[column].tolist() == approx([row[column] for row in DOCUMENT["links"]])
    trips = [row["potential_trips"] for row in DOCUMENT["demand"]]
    assert scenario.demand["potential_trips"].tolist() == trips
    assert (~scenario.nodes["through"]).sum() == 1


def test_a_matrix_opens():
    scenario = solver.read(RELEASED / "city.json", demand=RELEASED / "city.omx")
    pairs = sorted(DOCUMENT["demand"], key=lambda row: (row["origin"], row["destination"]))
    assert scenario.to_dict()["demand"] == pairs
