"""What each release wrote still opens, and what it offered is still there."""

import json
from pathlib import Path

import interface
import pytest
from pytest import approx

import flagfall
import solver

DATA = Path(__file__).parents[1] / "data"
OFFERED = """EXAMPLES STORIES Calibration Gains InputError Problem Progress Result Scenario Verdict
calibrate convert cordon design example gains optimize read sensitivity solve story sweep verify
write write_result"""


@pytest.fixture(params=[2, 3])
def released(request):
    return json.loads((DATA / f"interface-release-{request.param}.json").read_text())


@pytest.fixture(params=["results-format-1", "results-release-2", "results-release-3"])
def saved(request):
    return json.loads((DATA / f"{request.param}.json").read_text())


def near(value):
    if isinstance(value, dict):
        return {name: near(own) for name, own in value.items()}
    if isinstance(value, list):
        return list(map(near, value))
    return value if isinstance(value, str | None) else approx(value, 1e-5, 1e-4)


def test_a_saved_scenario_is_written_back_unchanged(saved):
    assert solver.Scenario(saved["scenario"]).to_dict() == saved["scenario"]


@pytest.mark.parametrize("call", ["solve", "optimize"])
def test_a_saved_result_passes_verify(saved, call):
    assert solver.verify(solver.Scenario(saved["scenario"]), saved["results"][call])


@pytest.mark.parametrize("call", ["solve", "optimize"])
def test_a_new_result_has_every_field_and_figure_of_the_saved_one(saved, call):
    then = saved["results"][call]
    now = getattr(solver, call)(solver.Scenario(saved["scenario"])).to_dict()
    assert then.keys() <= now.keys()
    for table in then.keys() & {"firms", "links", "demand", "zones", "traffic", "charges"}:
        for old, new in zip(then[table], now[table], strict=True):
            assert {name: new[name] for name in old} == near(old), table
    for part in ("welfare", "policy"):
        assert {name: now[part][name] for name in then[part]} == near(then[part])


def test_every_released_call_still_means_the_same(released):
    """A call may gain optional parameters, but none that would take an old one's place."""
    now = interface.library()
    for name, then in released.items():
        if isinstance(then, list):
            assert [own for own in then if own not in now[name]] == [], name
            if then and isinstance(then[0], str):
                continue
            placed = [own for own in then if own[1].startswith("POSITIONAL")]
            assert now[name][: len(placed)] == placed, name
            added = [own for own in now[name] if own not in then]
            assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_every_released_flag_still_means_the_same(released):
    now = interface.commands()
    released = {flag: then for flag, then in released.items() if isinstance(then, dict)}
    for flag, then in released.items():
        # "One or more" still takes every call that gave a fixed number of values.
        wider = now[flag]["values"] == "+" and isinstance(then["values"], int)
        same = {"choices": then["choices"], **({"values": then["values"]} if wider else {})}
        # A required flag may become optional, but not the reverse.
        same |= {"required": True} if then["required"] else {}
        assert now[flag] | same == then, flag
        assert set(then["choices"]) <= set(now[flag]["choices"]), flag
        assert then["choices"] or not now[flag]["choices"], flag
    commands = {flag.split()[0] for flag in released}
    added = [flag for flag in now.keys() - released if flag.split()[0] in commands]
    assert [flag for flag in added if now[flag]["required"]] == []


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
