"""Bushes: for each class and origin, an acyclic set of links that carries all its flow.

A bush is a list of entries (link, flow). The entries into one node are adjacent, and nodes come in
topological order, so one forward pass labels a bush and one backward pass loads it. Its *core* is
the few entries that lie between a fork and a merge: only there can flow change route.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel
from solver.roads.graph import Graph
from solver.roads.paths import grow_tree, new_tree


class Bushes(NamedTuple):
    """One row for each bush. A size of 0 marks a bush that is not planted yet."""

    user_class: Ints
    zone: Ints
    size: Ints
    link: Indices
    flow: Floats
    core_size: Ints
    core: Indices


@kernel
def plant(graph: Graph, bushes: Bushes, chosen: Ints, cost: Floats) -> None:
    """Start each new bush as its shortest-path tree."""
    tree = new_tree(graph)
    for b in chosen:
        if bushes.size[b] == 0:
            reached = grow_tree(
                graph, cost[bushes.user_class[b]], graph.zone_node[bushes.zone[b]], tree
            )
            for k in range(1, reached):
                bushes.link[b, k - 1] = tree.via[tree.order[k]]
            bushes.size[b] = reached - 1


@kernel
def load(graph: Graph, bushes: Bushes, chosen: Ints, demand: Floats) -> None:
    """Send the demand through each bush, keeping the present split at every merge."""
    tail, head = graph.tail, graph.head
    passing = np.empty(len(graph.through))
    for b in chosen:
        link, flow = bushes.link[b], bushes.flow[b]
        trips = demand[bushes.user_class[b], bushes.zone[b]]
        passing.fill(0.0)
        for zone in range(len(trips)):
            passing[graph.zone_node[zone]] = trips[zone]
        last = bushes.size[b] - 1
        while last >= 0:
            node, first, before = head[link[last]], last, flow[last]
            while first > 0 and head[link[first - 1]] == node:
                first -= 1
                before += flow[first]
            if first == last or before == 0.0:
                flow[first] = passing[node]
                passing[tail[link[first]]] += flow[first]
            else:
                for k in range(first, last + 1):
                    flow[k] = passing[node] * (flow[k] / before)
                    passing[tail[link[k]]] += flow[k]
            last = first - 1


@kernel
def tally(bushes: Bushes, chosen: Ints, class_flow: Floats) -> None:
    for b in chosen:
        link, flow, total = bushes.link[b], bushes.flow[b], class_flow[bushes.user_class[b]]
        for k in range(bushes.size[b]):
            total[link[k]] += flow[k]


@kernel
def find_core(graph: Graph, link: Indices, origin: int, core: Indices, work: Ints) -> int:
    """List the entries between each merge and the last node that all its routes share."""
    tail, head = graph.tail, graph.head
    rank, dominator, back_to = work[0], work[1], work[2]
    rank[origin] = back_to[origin] = -1
    previous = origin
    for k in range(len(link)):
        node, other = head[link[k]], np.int64(tail[link[k]])
        if node != previous:
            rank[node], dominator[node], back_to[node] = k, other, k
            previous = node
            continue
        shared = dominator[node]
        while shared != other:
            if rank[shared] > rank[other]:
                shared = dominator[shared]
            else:
                other = dominator[other]
        dominator[node], back_to[node] = shared, rank[shared]
    for k in range(len(link) - 1, -1, -1):
        start, node = tail[link[k]], head[link[k]]
        if back_to[node] < rank[node]:
            back_to[start] = min(back_to[start], back_to[node])
    count = 0
    for k in range(len(link)):
        node = head[link[k]]
        if back_to[node] < rank[node]:
            core[count] = k
            count += 1
    return count


@kernel
def spending(class_flow: Floats, time: Floats, fixed: Floats) -> Floats:
    total = np.full(len(class_flow), 1e-300)
    for user_class in range(len(class_flow)):
        for a in range(len(time)):
            total[user_class] += class_flow[user_class, a] * max(
                time[a] + fixed[user_class, a], 0.0
            )
    return total


@kernel
def worst_gap(spent: Floats, demand: Floats, least: Floats) -> float:
    """Each class's spending against its best routes'. Pairs with no route have no demand."""
    worst = 0.0
    for user_class in range(len(demand)):
        needed = 1e-300
        for origin in range(demand.shape[1]):
            trips, cost, subtotal = demand[user_class, origin], least[user_class, origin], 0.0
            for zone in range(len(trips)):
                if trips[zone] > 0.0:
                    subtotal += trips[zone] * cost[zone]
            needed += subtotal
        worst = np.maximum(worst, abs(1.0 - needed / spent[user_class]))
    return worst
