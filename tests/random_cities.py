"""Seeded random scenarios: any shape of network, parameters well beyond the paper's."""

import numpy as np

import solver


def random_scenario(seed, wild=1.0):
    """`wild` widens every range: at 1, values are within 2 to 5 times the paper's."""
    rng = np.random.default_rng(seed)

    def around(value, factor=2.0):
        return float(value * factor ** rng.uniform(-wild, wild))

    count = int(rng.integers(3, 22))
    place = rng.uniform(0, 8, (count, 2))
    tour = rng.permutation(count)
    ends = list(zip(tour, np.roll(tour, -1), strict=True))
    for node in range(count):
        for near in np.argsort(np.hypot(*(place - place[node]).T))[1 : rng.integers(2, 5)]:
            ends += [(node, near), (near, node)]
    links = []
    for a, b in ends:
        length = float(np.hypot(*(place[a] - place[b]))) + 0.1
        links.append({
            "id": len(links) + 1, "from": int(a), "to": int(b), "length_km": length,
            "free_flow_h": length / around(55, 1.5), "capacity_vph": around(1100),
            "toll": around(3, 3) * (rng.random() < 0.3),
            "bpr_alpha": around(0.15), "bpr_power": float(rng.choice([1, 2, 4, 4, 4, 5.5])),
        })  # fmt: skip
    zones = [int(zone) for zone in rng.choice(count, rng.integers(2, min(count, 12) + 1), False)]
    nodes = []
    if rng.random() < 0.3:
        centroid = "centre"
        nodes.append({"id": centroid, "through": False})
        for node in rng.choice(count, 2, replace=False).tolist():
            for a, b in ((centroid, node), (node, centroid)):
                links.append({"id": f"{a}-{b}", "from": a, "to": b, "length_km": 0,
                              "free_flow_h": 0, "capacity_vph": 1e5})  # fmt: skip
        zones.append(centroid)
    pairs = [(a, b) for a in zones for b in zones if a != b]
    pairs = [pair for pair in pairs if rng.random() < 0.6] or pairs[:1]
    total = around(12_000, 3)
    demand = []
    for a, b in pairs:
        demand.append(
            {"origin": a, "destination": b, "potential_trips": around(total / len(pairs), 5)}
        )
        if rng.random() < 0.7:
            demand[-1].update(bus_time_h=around(0.25), bus_per_h=around(8))
    firms = [
        {
            "name": f"Firm {k + 1}", "fleet": around(500, 4), "flag_fall": around(8),
            "fare_per_km": around(2), "fare_per_delay_h": around(30), "cost_per_h": around(25, 1.5),
            "vacant_cost_per_km": around(1), "attraction": float(rng.uniform(0, 6)),
        }
        for k in range(rng.choice([0, 1, 1, 2, 2, 3, 4]))
    ]  # fmt: skip
    usual = solver.example("duopoly").parameters
    parameters = {name: around(value) for name, value in usual.items()}
    parameters["firm_dispersion"] = parameters["mode_dispersion"] * 3 ** rng.uniform(0, wild)
    parameters["elasticity"] *= rng.random() < 0.85
    parameters["wait_factor"] = around(3, 4)
    policy = {
        f"{who}_toll_share": float(rng.choice([0, 0.5, 1, 1]))
        for who in ("car", "occupied", "vacant")
    }
    policy.update(toll_scale=around(1), vacant_tolls_paid_by=str(rng.choice(["driver", "firm"])))
    policy.update(ride_charge=float(rng.choice([0, 2])), licence_per_h=float(rng.choice([0, 3])))
    pulls = [{"id": zone, "search_attraction": float(rng.uniform(-4, 4))} for zone in zones[::2]]
    return solver.Scenario({
        "format": 1, "name": f"Random {seed}", "links": links, "nodes": nodes, "demand": demand,
        "zones": pulls, "firms": firms, "parameters": parameters, "policy": policy,
    })  # fmt: skip
