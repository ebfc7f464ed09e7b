import json

import pytest
from pytest import approx

import solver

MINUTES_KM = {"time_unit": "min", "length_unit": "km"}
# The folder, the options that it needs, its links, and its trips between different zones.
SETS = [
    ("tntp/Anaheim", {}, 914, 104_694.4),
    ("gmns/anaheim", {"length_unit": "m"}, 914, 104_694.4),
    ("gmns/lima", {"length_unit": "ft"}, 6095, 29_565),
    ("gmns/sioux_falls", {"length_unit": "mi"}, 76, 360_600),
    ("tntp/SiouxFalls", MINUTES_KM, 76, 360_600),
    ("tntp/Barcelona", MINUTES_KM, 2522, 184_679.6),
    ("tntp/Winnipeg", MINUTES_KM, 2836, 64_775),
    ("tntp/Chicago-Sketch", {}, 2950, 1_260_907.4 - 123_414),
    ("tntp/Eastern-Massachusetts", {"time_unit": "h", "length_unit": "mi"}, 258, 65_576.4),
    ("tntp/Berlin-Friedrichshain", {"time_unit": "s", "length_unit": "m"}, 523, 11_205.1),
    ("tntp/Braess-Example", MINUTES_KM, 5, 6),
]


@pytest.mark.parametrize(("folder", "options", "links", "trips"), SETS)
def test_a_set_imports(data, folder, options, links, trips):
    if options:
        with pytest.raises(solver.InputError, match=r"a typical link is .* km/h"):
            solver.read(data / folder)
    scenario = solver.read(data / folder, **options)
    between = scenario.demand.loc[
        lambda rows: rows["origin"] != rows["destination"], "potential_trips"
    ]
    assert (len(scenario.links), between.sum()) == (links, approx(trips, abs=0.1))


def test_anaheim_is_one_network_in_both_formats(data):
    tntp, gmns = (
        solver.read(data / "tntp/Anaheim"),
        solver.read(data / "gmns/anaheim", length_unit="m"),
    )
    for column in ("from", "to", "free_flow_h", "capacity_vph", "length_km"):
        assert tntp.links[column].tolist() == approx(gmns.links[column].tolist(), rel=1e-6)
    assert (~tntp.nodes["through"]).sum() == 38 and tntp.nodes["x"].notna().sum() == 416


@pytest.mark.parametrize(
    ("folder", "options", "causes"),
    [
        (
            "tntp/Munich",
            {"time_unit": "s", "length_unit": "km"},
            ["capacity_vph: is 0", "--mend drop-links"],
        ),
        (
            "gmns/asu",
            {"length_unit": "mi"},
            ["capacity_vph: is blank", "--mend fill-capacity", "whose trips are blank"],
        ),
    ],
)
def test_a_faulty_set_is_kept_with_its_causes_named(data, tmp_path, folder, options, causes):
    notices = "\n".join(solver.convert(data / folder, tmp_path / "out.json", **options))
    assert all(cause in notices for cause in causes)
    assert len(json.loads((tmp_path / "out.json").read_text())["links"]) > 1800


def test_the_omx_files(data):
    network = data / "tntp/SiouxFalls"
    from_omx = solver.read(network, demand=data / "omx/SiouxFalls.omx", **MINUTES_KM)
    assert from_omx.demand.equals(solver.read(network, **MINUTES_KM).demand)
    with pytest.raises(solver.InputError, match="--matrix:\n  distance\n  free_flow_time"):
        solver.read(network, demand=data / "omx/sfalls_skims.omx", **MINUTES_KM)
