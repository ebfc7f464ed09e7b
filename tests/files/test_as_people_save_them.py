import h5py
import numpy as np
import openpyxl
import pytest
from pytest import approx

import solver

CLEAN = (
    "id,from,to,free_flow_h,capacity_vph,length_km\nRüti,1,2,0.03,1200,2.5\nb,2,1,0.05,1800,2.5\n"
)
TRIPS = "origin,destination,potential_trips\n1,2,100\n"


@pytest.fixture
def read(tmp_path):
    def read_folder(links=CLEAN, demand=TRIPS, files=(), **options):
        for name, content in {"links.csv": links, "demand.csv": demand, **dict(files)}.items():
            if content is not None:
                (tmp_path / name).write_bytes(
                    content if isinstance(content, bytes) else content.encode()
                )
        return solver.read(tmp_path, **options)

    return read_folder


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "a separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title and empty rows": "Links, 2024 model\n\n"
    + CLEAN.replace("\n", "\n,,,,,\n")
    + "Source: the city's survey\n",
    "upper case and spaces": CLEAN.replace(
        "id,from,to,free_flow_h", " ID , From , TO ,Free_Flow_H"
    ),
    "extra columns": CLEAN.replace("\n", ",,x\n").replace("km,,x", "km,notes,owner"),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1800", "1 800"),
    "accents apart from their letters": CLEAN.replace("ü", "u\u0308"),
    "a code fence": f"```csv\n{CLEAN}```\n",
    "a total": CLEAN + "Total,3,3,0.08,3000,5\n",
    "full-width digits": CLEAN.replace("1,2,0.03", "１,2,０．０３"),
    "a row of units": CLEAN.replace("length_km\n", "length\n,,,h,veh/h,m\n").replace("2.5", "2500"),
    "other names and units": (
        "Link ID,A,B,Time (min),CAP,Distance [m]\nRüti,1.0,2,1.8,1200,2500\nb,2,1,3,1800,2500\n"
    ),
    "two ways in a row": (
        "id,from,to,dir,time_min_ab,length_km,capacity_ab,capacity_ba\nRüti,1,2,1,1.8,2.5,1200,\nb,1,2,-1,3,2.5,,1800\n"
    ).replace("time_min_ab", "time_min"),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_the_same_links_however_they_were_saved(read, name):
    assert read(SAVED_AS[name]).to_dict()["links"] == [
        approx(link) for link in read().to_dict()["links"]
    ]


@pytest.mark.parametrize(
    "matrix",
    [
        ",1,2\n1,0,100\n2,0,0\n",
        "Trips\no/d;2;1;Total\n2;;;0\n1;100,0;;100\nTotal;100;0;100\n",
        "0,100\n0,0\n",
        "origin,2\n1,100\n",
    ],
)
def test_demand_as_a_matrix(read, matrix):
    assert read(demand=matrix).demand.equals(read().demand)


@pytest.mark.parametrize(
    ("links", "words"),
    [
        (
            CLEAN.replace("free_flow_h", "time"),
            r"unit of its times(.|\n)*time in h, length in km: a typical link is 2.5 km long, at "
            r"66.7 km/h  \(plausible",
        ),
        (CLEAN.replace("2.5", "2500"), "cannot be right with .* 66,667 km/h"),
        (
            CLEAN.replace("1200", ""),
            r"row 1, capacity_vph: is blank.*typical value is 1800.*links.csv, line 2",
        ),
        (CLEAN.replace("1200", "1,200"), "line 2 has 7 cells, but the header has 6"),
        ("id;from;to;free_flow_min;capacity;length_km\n1;1;2;2;1.200;2\n", "could be 1.2 or 1200"),
        (CLEAN.replace("length_km", "length_km,LENGTH_KM"), "two columns named"),
        (CLEAN.replace("from", "von"), "no column that looks like 'from'"),
        (CLEAN.replace("b,2", "b,#REF!"), "a spreadsheet's error"),
        (TRIPS, "looks like a demand table"),
    ],
)
def test_what_is_unclear_is_asked_about(read, links, words):
    with pytest.raises(solver.InputError, match=words):
        read(links)


def test_the_user_overrides_units_and_columns(read):
    scenario = read(
        CLEAN.replace("2.5", "2500").replace("from", "von"),
        length_unit="m",
        columns={"links": {"from": "von"}},
    )
    assert scenario.links.equals(read().links)


def test_gmns_lanes_directions_and_zones(read):
    links = (
        "link_id,from_node_id,to_node_id,directed,length,capacity,lanes,free_speed,toll,allowed_uses\n"
        "1,7,8,false,1,900,2,30,150,auto\n2,8,7,,2,900,1,30,,\n3,8,7,,2,900,1,3,,walk\n"
    )
    files = {
        "node.csv": "node_id,x_coord,y_coord,zone_id\n7,0,0,1\n8,1,0,2\n",
        "config.csv": "long_length,speed,currency\nmile,mph,US cents\n",
    }
    scenario = read(links, files=files)
    assert scenario.links[["id", "from", "capacity_vph", "toll"]].to_numpy().tolist() == [
        [1, 7, 1800, 1.5],
        ["1r", 8, 1800, 1.5],
        [2, 8, 900, 0],
    ]
    assert scenario.links["free_flow_h"].tolist() == approx([1 / 30, 1 / 30, 2 / 30])
    assert scenario.demand.iloc[0][["origin", "destination"]].tolist() == [7, 8]
    assert any("blank `directed`" in notice for notice in scenario.notices)


def test_omx_without_a_look_up_and_with_several_matrices(read, tmp_path):
    with h5py.File(tmp_path / "trips.omx", "w") as file:
        file["data/am"], file["data/pm"] = np.array([[0, 100], [0, 0]]), np.ones((2, 2))
        file["data/elsewhere"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/data/x")
    with pytest.raises(solver.InputError, match="holds 2 matrices"):
        read(demand=None)
    scenario = read(demand=None, matrix="am")
    assert (
        scenario.demand["potential_trips"].tolist() == [100]
        and "zones are 1 to 2" in scenario.notices[0]
    )


def test_a_workbook_with_titles_text_numbers_and_a_stray_sheet(read, tmp_path):
    clean, book = read(), openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, text in (("Links", CLEAN), ("OD", TRIPS)):
        sheet = book.create_sheet(title)
        for line in ["Our model", "", *text.splitlines()]:
            sheet.append([None, *line.split(",")])
    book.save(tmp_path / "book.xlsx")
    scenario = solver.read(tmp_path / "book.xlsx")
    assert scenario.links.equals(clean.links) and scenario.demand.equals(clean.demand)


def test_an_unsolvable_network_is_converted_and_then_mended(read, tmp_path):
    with pytest.raises(solver.InputError):
        read(CLEAN.replace("1200", "") + "c,3,1,0.1,900,4\n", TRIPS + "1,3,7\n1,2,50\n")
    out = tmp_path / "out" / "city.json"
    notices = "\n".join(solver.convert(tmp_path, out))
    assert "--mend fill-capacity" in notices and "1 pairs (7.0 trips) that have no route" in notices
    with pytest.raises(solver.InputError, match="is blank"):
        solver.read(out)
    solver.convert(out, out, mend=["all"])
    assert solver.read(out).links["capacity_vph"][0] == 1800
    assert solver.read(out).demand["potential_trips"].tolist() == [150]


def test_a_row_of_totals_is_no_firm_but_a_firm_may_be_called_total(read):
    header = "name,fleet,flag_fall,fare_per_km,fare_per_delay_h,vacant_cost_per_km,cost_per_h\n"
    for fleet, names in ((30, ["A", "B"]), (7, ["A", "B", "Total"])):
        firms = f"{header}A,10,1,1,1,1,1\nB,20,1,1,1,1,1\nTotal,{fleet},2,2,2,2,2\n"
        assert read(files={"firms.csv": firms}).firms["name"].tolist() == names
