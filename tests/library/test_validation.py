import copy
import random

import pytest
from support import problems_of, solved

import solver
from solver.scenario.positions import positions


def test_all_problems_are_reported_at_once_by_table_row_and_column(document):
    document["links"][2]["capacity_vph"] = -5
    document["links"][4]["free_flow_h"] = float("nan")
    document["links"][5]["length_km"] = None
    document["links"][7]["id"] = "1.0"
    document["links"][8]["tol"] = 1
    document["links"][9]["toll"] = -50
    document["demand"] += [
        {"origin": 1, "destination": 99, "potential_trips": 5},
        document["demand"][0],
    ]
    document["firms"][1]["name"] = "Normal"
    document["parameters"]["firm_dispersion"] = 0.01
    document["polcy"] = {}
    found = {(p.table, p.row, p.column): p.message for p in problems_of(document)}
    wanted = {
        ("links", 3, "capacity_vph"): "must be above 0",
        ("links", 5, "free_flow_h"): "not a finite number",
        ("links", 6, "length_km"): "A typical value is 1",
        ("links", 8, "id"): "already in row 1",
        ("links", 9, "tol"): "Did you mean 'toll'?",
        ("links", 10, "toll"): "cost negative",
        ("demand", 5, "destination"): "99 is not a node",
        ("demand", 6, "destination"): "1 to 6 is already in row 1",
        ("firms", 2, "name"): "already in row 1",
        ("parameters", None, "firm_dispersion"): "below mode_dispersion",
        ("scenario", None, "polcy"): "Did you mean 'policy'?",
    }
    assert found.keys() == wanted.keys()
    assert all(words in found[place] for place, words in wanted.items())


def test_ids_may_be_anything_and_spelled_any_way(document):
    names = {1: 10, 2: "Main St", 3: 2146237932, 4: 500, 5: "007", 6: 7}
    for link in document["links"]:
        link.update({"from": names[link["from"]], "to": str(names[link["to"]])})
    for pair in document["demand"]:
        pair.update(origin=names[pair["origin"]], destination=float(names[pair["destination"]]))
    result = solved(solver.Scenario(document))
    assert result.firms["profit"][0] == pytest.approx(13666.072)
    assert result.zones["id"].tolist() == [10, "007"]


def test_zones_without_routes_are_named(document):
    document["links"] = [link for link in document["links"] if link["from"] != 6]
    assert [p.message[:31] for p in problems_of(document)] == ["vacant cabs cannot leave zone 6"]
    solved(solver.Scenario({**document, "firms": []}))
    document["demand"].append({"origin": 6, "destination": 1, "potential_trips": 5})
    assert "no route leads from zone 6 to zone 1" in str(solver.InputError(problems_of(document)))


def test_two_islands_cannot_share_a_fleet(document):
    document["links"].append(
        {**document["links"][0], "id": 99, "from": "a", "to": "b", "two_way": True}
    )
    document["demand"].append({"origin": "a", "destination": "b", "potential_trips": 5})
    assert "between zones 'a', 'b' and the rest" in problems_of(document)[0].message


def test_a_two_way_row_is_two_links(document):
    first, second, *rest = document["links"]
    document["links"] = [
        {**first, "two_way": True, "reverse_toll": second["toll"]},
        *({**link, "reverse_toll": None} for link in rest),
    ]
    scenario = solver.Scenario(document)
    assert scenario.links.iloc[1][["id", "from", "to", "toll"]].tolist() == ["1r", 2, 1, 1.2]
    assert solved(scenario).firms["profit"][0] == pytest.approx(13666.072)


def test_a_table_in_the_wrong_place_is_recognised(document):
    assert (
        "looks like a demand table"
        in problems_of({**document, "links": document["demand"]})[0].message
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2,5", 2.5),
        ("$7.80", 7.8),
        ("1 200", 1200),
        ("1\u00a0200,5", 1200.5),
        ("1,234.5", 1234.5),
        ("1e3", 1000),
    ],
)
def test_numbers_as_people_type_them(document, text, value):
    document["links"][0]["toll"] = text
    assert solver.Scenario(document).links["toll"][0] == value


def test_an_ambiguous_number_is_asked_about_unless_its_column_is_clear(document):
    document["links"][0]["capacity_vph"] = "1,800"
    assert "could be 1800 or 1.8" in problems_of(document)[0].message
    document["links"][1]["capacity_vph"] = "950.5"
    assert solver.Scenario(document).links["capacity_vph"][0] == 1800


def test_a_scenario_cannot_be_changed_in_place():
    scenario = solver.example("duopoly")
    links = scenario.links
    links.loc[0, "toll"] = 99
    with pytest.raises(solver.InputError):
        scenario.with_policy(toll_scale=-1)
    assert scenario.links["toll"][0] == 7.8 and scenario.policy["toll_scale"] == 1


def test_any_junk_gives_a_scenario_or_an_input_error(document):
    rng, refused = random.Random(0), 0
    junk = [
        None,
        "",
        "x",
        -1,
        0,
        1e308,
        10**400,
        float("inf"),
        True,
        [],
        [1],
        {},
        {"a": 1},
        "\ud800",
        "1,800",
    ]
    for _ in range(400):
        holder = damaged = copy.deepcopy(document)
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.15:
                break
            holder = holder[key]
        holder[key] = rng.choice(junk)
        try:
            solver.Scenario(damaged)
        except solver.InputError as error:
            refused += bool(str(error).encode())
    assert 200 < refused < 400


@pytest.mark.parametrize(
    ("x", "y", "step"), [(None, None, 0), (530_000, 180_000, 800), (1e-05, 60, 0.01)]
)
def test_six_nodes_are_drawn_as_two_squares_however_they_are_placed(document, x, y, step):
    if x:
        across = step * (2 if y == 60 else 1)  # a degree of longitude is half as long there
        document["nodes"] = [
            {"id": k + 1, "x": x + across * (k // 2), "y": y + step * (k % 2)} for k in range(6)
        ]
    scenario = solver.Scenario(document)
    places = positions(scenario.links, scenario.nodes)

    def apart(a, b):
        return abs(complex(*(places.loc[a] - places.loc[b])))

    sides = [apart(link["from"], link["to"]) / apart(3, 4) for link in document["links"]]
    assert sides == pytest.approx([1] * 14, rel=0.06)
    assert [apart(1, 4) / apart(3, 4), apart(1, 5) / apart(3, 4)] == pytest.approx(
        [1.41, 2], rel=0.06
    )


def test_a_mistyped_node_is_noticed(document):
    document["links"][3]["from"] = 33
    assert "at nodes 33, which have no way in" in solver.Scenario(document).notices[0]
