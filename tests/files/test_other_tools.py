"""Visum, Emme, MATSim and TNTP files, written here by their formats' rules."""

import gzip

import pytest
from files.reading import asked, cells, ends, trips, warned
from files.samples import EMME, MATSIM, VISUM, VISUM_V
from pytest import approx

import solver


def test_a_visum_network(imported):
    found = imported(None, None, {"city.net": VISUM, "am.mtx": VISUM_V})
    assert cells(found, "links", "id", "from", "to", "capacity_vph", "toll") == [
        (1, "n1", "n2", 1800, 1.5),
        ("1r", "n2", "n1", 900, 0),
        (2, "n2", 3, 700, 0),
        ("1-n1", 1, "n1", 1e5, None),
        ("n1-1", "n1", 1, 1e5, None),
        ("3-2", 3, 2, 1e5, None),
    ]
    hours = [2 / 50, 2 / 40, 0.5 / 30, 90 / 3600, 90 / 3600, 0]
    assert cells(found, "links", "free_flow_h") == approx(hours)
    assert cells(found, "links", "name", "road_class", "geometry")[1] == (
        "High St",
        "Main road",
        "LINESTRING (8.52 47.30, 8.51 47.31, 8.50 47.30)",
    )
    assert cells(found, "zones", "id", "name") == [(1, "North"), (2, "South")]
    assert cells(found, "zones", "geometry")[0].startswith("POLYGON")
    assert trips(found) == {(1, 2): 100} and warned(found, "mean of 1.5 hours")
    assert warned(found, "1 turns are barred")
    assert found.scenario().nodes["through"].tolist() == [False, False, True, True, True]


def test_visum_in_german_with_tabs_commas_and_miles(imported):
    text = (
        "$VISION\n$VERSION:VERSNR\tFILETYPE\tLANGUAGE\tUNIT\n10\tNet\tDEU\tMI\n"
        "$VSYS:CODE\tNAME\tTYP\nL\tLkw\tIV\nP\tPkw\tIV\n"
        "$STRECKE:NR\tVONKNOTNR\tNACHKNOTNR\tVSYSSET\tLAENGE\tKAPIV\tV0IV\tMAUT-IVSYS(P)\n"
        "1\t1\t3\tL,P\t1,5\t900\t30\t0,50\n1\t3\t1\tL\t1,5\t900\t30\t0,00\n"
    )
    found = imported(None, None, {"netz.net": text.encode("utf-16")})
    assert cells(found, "links", "length_km", "free_flow_h", "toll") == [
        approx((2.414016, 0.05, 0.5))
    ]
    assert len(ends(imported(None, None, {"netz.net": text}, car_mode="L"))) == 2


def test_quick_connectors_do_not_put_a_networks_units_in_doubt(imported):
    rows = "".join(f"{k};{k};{k + 1};2km;900;40km/h\n" for k in range(11, 15))
    text = f"$VISION\n$LINK:NO;FROMNODENO;TONODENO;LENGTH;CAPPRT;V0PRT\n{rows}"
    text += "$CONNECTOR:ZONENO;NODENO;DIRECTION;LENGTH;T0PRT\n1;11;O;0.5;1\n"
    found = imported(None, None, {"a.net": text})
    assert cells(found, "links", "free_flow_h") == approx([0.05] * 4 + [1 / 3600])


def test_visums_old_two_way_rows_and_a_users_own_toll(imported):
    text = "$VISION\n$STRECKEN:Nr;VonKnot;NachKnot;Laenge;Kap-IV;v0-IV;Einbahn;PEAK_TOLL\n"
    files = {"a.net": text + "1;1;3;2;900;40;0;5\n2;3;4;2;900;40;1;0\n"}
    found = imported(None, None, files)
    assert ends(found) == [(1, 3), (3, 1), (3, 4)] and warned(found, "PEAK_TOLL")
    chosen = imported(None, None, files, columns={"links": {"toll": "@PEAK_TOLL"}})
    assert cells(chosen, "links", "toll") == [5, 5, 0]


@pytest.mark.parametrize(
    "text",
    [
        '$O;D2\n* period\n7.00 8.00\n0.5\n1 3 200.00\n3 1 80.00\n* names\n$NAMES\n1 "a b"\n',
        "$OMR\n4\n7.30 8.00\n1.00\n1 3 50\n3 1 20\n",
        "$ON\n1 3 100\n3 1 40\n",
        "$V;D3\n-  -\n1\n2\n3 1\n0 40\n100\n0\n",
        "c Emme\nt matrices\nd mf01\na matrix=mf01 am 0 'cars'\n 1 1: 0 3:100\n 3 1 : 40.\n",
        "t matrices init\na matrix=mo1 x 0 y\n1 all: 5\n"
        "a matrix=mf2 name=am default=0\n1 3 100\n3 1 40\n",
    ],
)
def test_text_matrices(imported, text):
    assert trips(imported(demand=None, files={"peak": text})) == {(1, 3): 100, (3, 1): 40}


def test_matrices_that_need_an_answer_or_lost_a_cell(imported):
    assert asked(imported(demand=None, files={"a.mtx": "$O\n0.00 24.00\n1\n1 3 5\n"})) == {
        "hour_share"
    }
    two = {"d.311": "t matrices\na matrix=mf1 am 0 x\n1 3: 1\na matrix=mf2 pm 0 x\n1 3: 2\n"}
    assert asked(imported(demand=None, files=two)) == {"matrix"}
    assert trips(imported(demand=None, files=two, matrix="mf2")) == {(1, 3): 2}
    with pytest.raises(solver.InputError, match="has 3 cells, but its zones need 4"):
        imported(demand=None, files={"a.mtx": "$V\n7 8\n1\n2\n1 3\n0 1 2\n"})


def test_an_emme_network(imported):
    files = {"d211.in": EMME, "modes.201": "t modes\na b 'bus' 2\na a 'auto' 1\n"}
    assert asked(imported(None, None, files)) == {"length_unit"}
    assert warned(imported(None, None, files, length_unit="km"), "functions", "--column")
    columns = {"links": {"speed": "ul2", "capacity_vph": "ul3"}}
    found = imported(None, None, files, length_unit="km", columns=columns, capacity="lane")
    assert cells(found, "links", "id", "free_flow_h", "capacity_vph") == [
        ("1-10", approx(0.01), 9999),
        ("10-1", approx(0.01), 9999),
        ("10-11", approx(0.04), 2400),
    ]
    assert cells(found, "nodes", "through") == [False, True, True]


def test_a_matsim_network(imported):
    found = imported(None, None, {"network.xml.gz": gzip.compress(MATSIM.encode())})
    assert cells(found, "links", "id", "free_flow_h", "capacity_vph", "length_km") == [
        ("a", approx(0.04, rel=1e-4), 1800, 2),
        ("b", approx(0.05), 900, 1.8),
    ]
    assert cells(found, "links", "name", "road_class")[0] == ("High St", "primary")
    # The origin of the Swiss grid is in Bern.
    assert cells(found, "nodes", "x", "y")[0] == approx((7.43863, 46.95108), abs=1e-4)


def test_xml_cannot_bring_in_another_file(imported, tmp_path):
    (tmp_path / "secret").write_text("hidden")
    entity = f'<!DOCTYPE network [<!ENTITY x SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    text = entity + MATSIM[MATSIM.index("<network") :].replace("High St", "&x;")
    with pytest.raises(solver.InputError, match="declares entities"):
        imported(None, None, {"network.xml": text})


@pytest.mark.parametrize(
    ("header", "row", "right"),
    [
        (
            "Tail Head Capacity Length (km) Free Flow Time (min) B Power Speed limit Toll Type",
            "1 2 900 2 3 0.2 4 50 7 1",
            (900, 0.05, 7),
        ),
        (
            "from to length (km) fftt (min) total capacity alpha beta critical speed lanes",
            "1 2 2 3 900 0.2 4 38 3",
            (900, 0.05, None),
        ),
        (
            "init_node term_node capacity length(km) fftt(min) b power toll (cents)",
            "1 2 900 2 3 0.2 4 50",
            (900, 0.05, 0.5),
        ),
    ],
)
def test_a_tntp_files_own_header_is_followed(imported, header, row, right):
    text = f"<NUMBER OF LINKS> 1\n<END OF METADATA>\n~ {header} ;\n{row} ;\n"
    found = imported(None, None, {"a_net.tntp": text, "a_node.tntp": "N Y X\n1 5 6\n"})
    assert cells(found, "links", "capacity_vph", "free_flow_h", "toll") == [right]
    assert cells(found, "links", "bpr_alpha") == [0.2] and cells(found, "nodes", "x") == [6]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.net.xml", b'<?xml version="1.0"?>\n<net version="1.9">', "SUMO network.*netconvert"),
        ("plans.xml", b"<population>", "MATSim population"),
        ("hwy.net", b"\x10\0\0\0NET PGM=NETWORK", "Cube network.*CSV"),
        ("od.mtx", b"\x03\0$BI\0\0", "binary Visum matrix.*OMX"),
        ("od.mtx", b"\x01\0\0\0\x07", "binary matrix.*OMX"),
        ("model.ver", b"\x01\x02", r"Visum version.*\.net"),
        ("roads.dbd", b"x", "TransCAD"),
        ("project.sqlite", b"SQLite format 3\0", "AequilibraE.*GMNS"),
        ("a.xls", b"\xd0\xcf\x11\xe0", r"Excel.*\.xlsx"),
        ("trips.parquet", b"PAR1", "Parquet.*flagfall build"),
        ("city.toml", b"name = 'x'", "flagfall build"),
    ],
)
def test_another_format_is_named_with_what_to_give_instead(imported, name, content, words):
    with pytest.raises(solver.InputError, match=words):
        imported(None, None, {name: content})
