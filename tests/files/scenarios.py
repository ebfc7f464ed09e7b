"""Seeded scenarios that use every column, with names that files tend to mangle."""

import numpy as np
from random_cities import random_scenario

import solver

NAMES = [
    "=1+1", "Rüti", "a, b; c", 'the "Loop"', "-5", "007", "Total", "東京", "two\nlines", "# 3",
    "Main St (north)", "x\ty", "<b>x</b>", "1e3", "TRUE",
]  # fmt: skip


def full_scenario(seed):
    rng, document = np.random.default_rng(seed), random_scenario(seed).to_dict()

    def name():
        return str(rng.choice(NAMES))

    def some(**cells):
        return {column: cell for column, cell in cells.items() if rng.random() < 0.6}

    links, demand, firms = (document[table] for table in ("links", "demand", "firms"))
    ids = dict.fromkeys(link[end] for link in links for end in ("from", "to"))
    at = {node: (8 + rng.integers(1, 999) / 1024, 47 + rng.integers(1, 999) / 1024) for node in ids}
    at = {node: (round(float(x), 5), round(float(y), 5)) for node, (x, y) in at.items()}
    through = {node["id"]: node["through"] for node in document["nodes"]}
    document["nodes"] = [
        {"id": node, "x": x, "y": y, "through": through.get(node, True)}
        for node, (x, y) in sorted(at.items(), key=lambda item: (str(type(item[0])), item[0]))
    ]
    zones = list(dict.fromkeys(row[end] for row in demand for end in ("origin", "destination")))
    for link in links:
        line = "LINESTRING ({} {}, 8.5 47.5, {} {})".format(*at[link["from"]], *at[link["to"]])
        link |= some(base_flow_vph=rng.uniform(0, 99), zone=zones[rng.integers(len(zones))])
        link |= some(name=name(), road_class=str(rng.choice(["primary", "7", "path"])))
        link |= some(tags="centre,centre:entry", geometry=line)
    for firm, title in zip(firms, rng.permutation(NAMES), strict=False):
        firm |= {"name": str(title)} | some(wait_exponent=0.5, dispatched=True, commission=0.2)
        firm |= some(fleet_rule="entry", supply_elasticity=0.8, supply_fleet=rng.uniform(9, 99))
    own = [f"{c}:{firm['name']}" for firm in firms for c in ("wait_factor", "search_attraction")]
    outline = "POLYGON ((8 47, 9 47, 8.5 48, 8 47))"
    document["zones"] = [
        {"id": zone}
        | some(inner_h=0.1, inner_km=rng.uniform(0, 2), name=name(), tags="a", geometry=outline)
        | some(**dict.fromkeys(own, rng.uniform(1, 2)))
        for zone in zones
    ]
    for row in demand:
        row |= some(mode_dispersion=0.001, firm_dispersion=5)
        row |= some(**{f"attraction:{firm['name']}": rng.normal() for firm in firms})
    document["charges"] = [
        {"name": str(title), "rule": "km", "payer": "vacant", "amount": rng.uniform(0, 3)}
        | (some(firm=firms[0]["name"]) if firms else {})
        for title in rng.permutation(NAMES)[: rng.integers(4)]
    ]
    document["areas"] = [{"name": "centre", "geometry": outline}][: rng.integers(2)]
    document |= {"name": name()} | some(currency="EUR", notes='First; a, b\n"Second"; c\nThird; d')
    document |= some(market={"choose": True, "fares": False, "regime": "cartel"})
    return solver.Scenario(document)
