"""Two walks over the bushes that leave them as they are."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import kernel
from solver.roads.bushes import Bushes
from solver.roads.graph import Graph


@kernel
def carry(graph: Graph, bushes: Bushes, chosen: Ints, amounts: Floats, out: Floats) -> None:
    """Add amounts of either sign, by class and pair, to `out` along the routes in use."""
    tail, head = graph.tail, graph.head
    passing = np.empty(len(graph.through))
    for b in chosen:
        link, flow, total = bushes.link[b], bushes.flow[b], out[bushes.user_class[b]]
        passing.fill(0.0)
        for zone in range(len(graph.zone_node)):
            passing[graph.zone_node[zone]] = amounts[bushes.user_class[b], bushes.zone[b], zone]
        last = bushes.size[b] - 1
        while last >= 0:
            node, first, arriving = head[link[last]], last, flow[last]
            while first > 0 and head[link[first - 1]] == node:
                first -= 1
                arriving += flow[first]
            for k in range(first, last + 1 if passing[node] != 0.0 else first):
                amount = passing[node] * (flow[k] / arriving if arriving > 0.0 else k == first)
                total[link[k]] += amount
                passing[tail[link[k]]] += amount
            last = first - 1


@kernel
def detours(
    graph: Graph, bushes: Bushes, chosen: Ints, fewest: float
) -> tuple[Ints, Floats, Ints, Ints]:
    """Each place where a bush uses a second way into a node, beside the busiest way.

    Returns each one's class, the flow that could move either way, and where its steps end in the
    list of all steps. A step is its link + 1, and negative on the busiest way.
    """
    tail, head = graph.tail, graph.head
    busiest = np.empty(len(graph.through), np.int64)
    # Each list starts with an entry, which tells numba its type.
    owner, room, ends, steps = [0], [0.0], [0], [np.int64(0)]
    for b in chosen:
        link, flow = bushes.link[b], bushes.flow[b]
        busiest.fill(-1)
        for k in range(bushes.size[b]):
            node = head[link[k]]
            if busiest[node] < 0 or flow[k] > flow[busiest[node]]:
                busiest[node] = k
        for k in range(bushes.size[b]):
            usual = busiest[head[link[k]]]
            if k == usual or flow[k] <= fewest:
                continue
            steps.append(np.int64(link[k]) + 1)
            steps.append(-np.int64(link[usual]) - 1)
            # Walk both ways back to their fork. Entries are in topological order.
            one, other = busiest[tail[link[k]]], busiest[tail[link[usual]]]
            while one != other:
                if one > other:
                    steps.append(np.int64(link[one]) + 1)
                    one = busiest[tail[link[one]]]
                else:
                    steps.append(-np.int64(link[other]) - 1)
                    other = busiest[tail[link[other]]]
            owner.append(bushes.user_class[b])
            room.append(flow[k] * flow[usual] / (flow[k] + flow[usual]))
            ends.append(len(steps) - 1)
    return np.array(owner)[1:], np.array(room)[1:], np.array(ends), np.array(steps)[1:]
