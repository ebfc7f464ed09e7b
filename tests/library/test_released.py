"""What the first release wrote still opens, and what it offered is still there."""

import json
from pathlib import Path

import pytest
from pytest import approx

import flagfall
import solver

SAVED = json.loads((Path(__file__).parents[1] / "data" / "results-format-1.json").read_text())
OFFERED = """EXAMPLES STORIES Calibration Gains InputError Problem Progress Result Scenario Verdict
calibrate convert cordon design example gains optimize read sensitivity solve story sweep verify
write write_result"""


def test_a_saved_scenario_is_written_back_unchanged():
    assert solver.Scenario(SAVED["scenario"]).to_dict() == SAVED["scenario"]


@pytest.mark.parametrize("call", SAVED["results"])
def test_a_saved_result_passes_verify(call):
    assert solver.verify(solver.Scenario(SAVED["scenario"]), SAVED["results"][call])


@pytest.mark.parametrize("call", ["solve", "optimize"])
def test_a_new_result_has_every_field_and_figure_of_the_saved_one(call):
    then = SAVED["results"][call]
    now = getattr(solver, call)(solver.Scenario(SAVED["scenario"])).to_dict()
    assert then.keys() <= now.keys()
    for table in ("firms", "links", "demand", "zones", "traffic"):
        for old, new in zip(then[table], now[table], strict=True):
            for name, value in old.items():
                near = value if isinstance(value, str | None) else approx(value, 1e-5, 1e-4)
                assert new[name] == near, (table, name)


def test_the_released_names_are_offered_under_both_imports():
    assert set(OFFERED.split()) <= set(solver.__all__) == set(flagfall.__all__)
    assert all(getattr(flagfall, name) is getattr(solver, name) for name in solver.__all__)


def test_a_cordon_still_takes_corners_in_the_files_own_feet(data, tmp_path):
    in_feet = solver.read(data / "gmns" / "lima", length_unit="ft", crs="none")
    x, y = in_feet.nodes[["x", "y"]].median()
    square = [(x + dx, y + dy) for dx, dy in ((-4e3, -4e3), (4e3, -4e3), (4e3, 4e3), (-4e3, 4e3))]
    solver.convert(data / "gmns" / "lima", tmp_path / "lima.zip", length_unit="ft")
    in_degrees = solver.read(tmp_path / "lima.zip")
    assert in_degrees.nodes["x"].abs().max() < 180
    tolls = [solver.cordon(own, square, 2).links["toll"] for own in (in_feet, in_degrees)]
    assert tolls[0].any() and tolls[0].equals(tolls[1])
