"""A seeded, made-up city: a dense centre, a river with few bridges, a ring road, thin suburbs."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from solver.arrays import Flags, Floats, Ints
from solver.calibration.defaults import PARAMETERS
from solver.scenario.scenario import Scenario

# Speed in km/h and capacity in veh/h.
STREET, AVENUE, RING, BRIDGE = (32, 850), (45, 1900), (75, 3600), (45, 2600)
NODES_PER_ZONE, TRIPS_PER_ZONE, CENTRE_TOLL = 5.0, 1150, 4.0
FIRMS = (
    {
        "name": "Amber",
        "flag_fall": 4.0,
        "fare_per_km": 1.5,
        "fare_per_delay_h": 30,
        "vacant_cost_per_km": 0.25,
        "cost_per_h": 21,
        "attraction": 0,
    },
    {
        "name": "Navy",
        "flag_fall": 5.5,
        "fare_per_km": 1.9,
        "fare_per_delay_h": 36,
        "vacant_cost_per_km": 0.35,
        "cost_per_h": 25,
        "attraction": 3,
    },
)


def made_up_city(zones: int = 60, seed: int = 7) -> Scenario:
    """About 17 links for each zone. Nothing in it describes a real place."""
    rng = np.random.default_rng(seed)
    half = round(math.sqrt(NODES_PER_ZONE * zones / math.pi))
    grid, place = _junctions(half, rng)
    radius = np.hypot(*grid.T) / half
    ends, kinds = _roads(grid, half, rng)
    length = np.hypot(*(place[ends[:, 0]] - place[ends[:, 1]]).T).round(3)
    hours = (length / kinds[:, 0]).round(5)
    graph = csr_array((hours, tuple(ends.T)), (len(place), len(place)))
    at = _spread(place, radius, zones)
    inside = radius < 0.27
    links = [
        {
            "from": a + 1,
            "to": b + 1,
            "free_flow_h": time,
            "capacity_vph": capacity,
            "length_km": km,
            "toll": CENTRE_TOLL * bool(inside[b] and not inside[a]),
        }
        for (first, second), time, capacity, km in zip(
            ends.tolist(), hours.tolist(), kinds[:, 1].tolist(), length.tolist(), strict=True
        )
        for a, b in ((first, second), (second, first))
    ]
    demand, table = _trips(at, radius[at], dijkstra(graph, False, at)[:, at], rng)
    return Scenario(
        {
            "format": 1,
            "name": "Rivermouth (a made-up city)"
            if zones == 60
            else f"A made-up city of {zones} zones",
            "links": [{"id": number, **link} for number, link in enumerate(links, 1)],
            "nodes": [
                {"id": n, "x": x, "y": y} for n, (x, y) in enumerate(place.round(3).tolist(), 1)
            ],
            "demand": demand,
            "zones": table,
            "firms": [
                {**firm, "fleet": round(share * zones, -1)}
                for firm, share in zip(FIRMS, (17, 15), strict=True)
            ],
            "parameters": {**PARAMETERS, "bus_attraction": -7, "taxi_attraction": -15},
        }
    )


def _river(x: Floats, half: int) -> Floats:
    return half * (-0.2 + 0.17 * np.sin(2.6 * x / half + 0.4) + 0.16 * x / half)


def _junctions(half: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """A grid cut to a disc, then bent: blocks grow outwards, and the banks part for the river."""
    steps = np.arange(-half - 1, half + 2)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    angle, radius = np.arctan2(*grid.T[::-1]), np.hypot(*grid.T) / half
    inside = radius <= 1 + 0.06 * np.cos(5 * angle) + 0.05 * np.cos(2 * angle)
    grid, angle, radius = grid[inside], angle[inside], radius[inside]
    flat = grid + rng.normal(0, 1, grid.shape) * (0.03 + 0.15 * radius**2)[:, None]
    bank = grid[:, 1] - _river(grid[:, 0].astype(float), half)
    flat[:, 1] += np.sign(bank) * (0.2 + np.maximum(1.8 - np.abs(bank), 0) * 0.45)
    turn = 0.05 + 0.08 * radius * np.sin(2 * angle)
    bent = (flat[:, 0] + 1j * flat[:, 1]) * np.exp(1j * turn) * (0.58 + 0.1 * radius**2)
    return grid, np.column_stack([1.45 * bent.real, bent.imag])


def _roads(grid: Ints, half: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    number = {tuple(cell): k for k, cell in enumerate(grid.tolist())}
    north = grid[:, 1] > _river(grid[:, 0].astype(float), half)
    roads: dict[tuple[int, int], tuple[int, int]] = {}
    for (x, y), a in number.items():
        for cell, line in (((x + 1, y), y), ((x, y + 1), x)):
            if (b := number.get(cell)) is None:
                continue
            if north[a] == north[b]:
                roads[a, b] = AVENUE if line % 4 == 0 else STREET
            elif cell[0] == x and x % 4 == 0 and abs(x) < 0.6 * half:
                roads[a, b] = BRIDGE
    for ring in (0.7,) if half < 20 else (0.4, 0.8):
        turns = np.linspace(0, 2 * np.pi, round(4 * ring * half), endpoint=False)
        stops = [
            number[round(ring * half * math.cos(t)), round(ring * half * math.sin(t))]
            for t in turns
        ]
        roads |= {
            (min(a, b), max(a, b)): RING
            for a, b in zip(stops, stops[1:] + stops[:1], strict=True)
            if a != b
        }
    ends, kinds = np.array(list(roads)), np.array(list(roads.values()), float)
    outer = np.hypot(*grid[ends[:, 0]].T) / half
    kept = (kinds[:, 0] > STREET[0]) | (rng.random(len(ends)) > 0.55 * outer**3)
    return _connected(grid, ends, kinds, kept)


def _connected(grid: Ints, ends: Ints, kinds: Floats, kept: Flags) -> tuple[Ints, Floats]:
    """Put back the fewest streets that join the suburbs up, and connect any island."""
    size = (len(grid), len(grid))
    tree = minimum_spanning_tree(csr_array((np.where(kept, 1.0, 2.0), tuple(ends.T)), size)).tocoo()
    needed = set(zip(tree.row.tolist(), tree.col.tolist(), strict=True))
    kept = kept | [(a, b) in needed or (b, a) in needed for a, b in ends.tolist()]
    ends, kinds = ends[kept], kinds[kept]
    count, part = connected_components(
        csr_array((np.ones(len(ends)), tuple(ends.T)), size), directed=False
    )
    main = np.flatnonzero(part == np.bincount(part).argmax())
    for island in set(range(count)) - {part[main[0]]}:
        node = int(np.flatnonzero(part == island)[0])
        nearest = main[np.hypot(*(grid[main] - grid[node]).T).argmin()]
        ends, kinds = np.vstack([ends, [node, nearest]]), np.vstack([kinds, STREET])
    return ends, kinds


def _spread(place: Floats, radius: Floats, zones: int) -> Ints:
    """Zones far from each other, and closer together towards the centre."""
    chosen, room = [int(radius.argmin())], np.full(len(place), np.inf)
    while len(chosen) < min(zones, len(place)):
        room = np.minimum(
            room, np.hypot(*(place - place[chosen[-1]]).T) / (0.45 + 1.6 * radius**1.5)
        )
        chosen.append(int(room.argmax()))
    return np.sort(chosen)


def _trips(
    at: Ints, radius: Floats, hours: Floats, rng: np.random.Generator
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A gravity model: homes thin out towards the edge, and jobs crowd the centre."""
    homes = rng.lognormal(0, 0.25, len(at)) * (0.05 + np.exp(-((radius / 0.8) ** 4)))
    jobs = rng.lognormal(0, 0.3, len(at)) * (0.5 * homes + 1.3 * np.exp(-((radius / 0.4) ** 2)))
    trips = jobs * np.exp(-hours / 0.13) * (1 - np.eye(len(at)))
    trips *= (homes / trips.sum(axis=1))[:, None]
    trips = 0.7 * trips + 0.3 * trips.T
    trips = (trips * TRIPS_PER_ZONE * len(at) / trips.sum()).round(2)
    origin, destination = np.nonzero(trips)
    columns = {
        "origin": at[origin] + 1,
        "destination": at[destination] + 1,
        "potential_trips": trips[origin, destination],
        "bus_time_h": (1.7 * hours[origin, destination] + 0.1).round(3),
        "bus_per_h": np.where(np.maximum(radius[origin], radius[destination]) < 0.6, 8, 3),
    }
    demand = [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]
    starts = trips.sum(axis=1)
    # A suburb is large for its few trips, so the same cabs give a longer wait there.
    factor = 0.0004 * starts + 0.02 + 0.07 * radius**2
    pull = np.log(starts / starts.mean()) / PARAMETERS["search_dispersion"]
    rows = zip((at + 1).tolist(), factor.round(3).tolist(), pull.round(2).tolist(), strict=True)
    return demand, [
        {"id": zone, "wait_factor": wait, "search_attraction": own} for zone, wait, own in rows
    ]
