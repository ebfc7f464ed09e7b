"""Time AequilibraE on a cars-only scenario. It runs in the peer's own environment.

python peer.py SCENARIO.json GAP OUT.json
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass


def main(source: str, gap: str, target: str) -> None:
    scenario = json.loads(Path(source).read_text())
    links, demand, values = (
        pd.DataFrame(scenario["links"]),
        pd.DataFrame(scenario["demand"]),
        scenario["parameters"],
    )
    centroids = [node["id"] for node in scenario["nodes"] if not node["through"]]
    zones = np.unique([*demand["origin"], *demand["destination"], *centroids]).astype(np.int64)
    graph = Graph()
    graph.network = pd.DataFrame({
        "link_id": links["id"], "a_node": links["from"], "b_node": links["to"], "direction": 1,
        # The peer refuses zero times, and powers below 1 even where the factor is 0.
        "time": np.maximum(values["value_of_time"] * links["free_flow_h"], 1e-9),
        "power": np.maximum(links["bpr_power"], 1), "alpha": links["bpr_alpha"],
        "capacity": links["capacity_vph"], "fixed": values["car_cost_per_km"] * links["length_km"],
    })  # fmt: skip
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrices[:] = 0
    origin, destination = (np.searchsorted(zones, demand[end]) for end in ("origin", "destination"))
    matrix.matrices[origin, destination, 0] = demand["potential_trips"]
    matrix.computational_view(["trips"])
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(bool(centroids))
    cars = TrafficClass("car", graph, matrix)
    cars.set_fixed_cost("fixed")
    assignment = TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = 5000, float(gap)
    started = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - started
    flows = assignment.results()["PCE_tot"].reindex(links["id"]).fillna(0).tolist()
    reached = assignment.assignment
    Path(target).write_text(
        json.dumps(
            {"seconds": seconds, "gap": reached.rgap, "iterations": reached.iter, "flows": flows}
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
