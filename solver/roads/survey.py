"""At frozen link costs: measure every zone pair, and give each bush the links that it lacks.

Bushes do not affect each other here, so any number of threads gives the same answer.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel, kernel_bare
from solver.roads.bushes import Bushes
from solver.roads.graph import Graph
from solver.roads.growing import comes_before, new_walk, take_up, unreached
from solver.roads.marks import Marks, mark, new_marks, take_all, take_first
from solver.roads.reorder import new_layout, reorder


class Labels(NamedTuple):
    """By node: the least cost, the dearest in the bush, the mean time and the first entry."""

    least: Floats
    longest: Floats
    mean: Floats
    first: Indices


@kernel
def survey(
    graph: Graph,
    bushes: Bushes,
    chosen: Ints,
    cost: Floats,
    time: Floats,
    least: Floats,
    mean_time: Floats,
    empty: bool,
) -> bool:
    """Fill `least` and `mean_time` by class and pair. True if a bush ran out of room.

    Bushes that are `empty` of flow become their shortest-path trees.
    """
    nodes, room = len(graph.through), bushes.link.shape[1]
    tail, head = graph.tail, graph.head
    layout = new_layout(nodes, room)
    labels = Labels(np.empty(nodes), np.empty(nodes), np.zeros(nodes), layout.first)
    via, cheaper = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    due, fallen = new_marks(room), new_marks(room)
    walk = new_walk(nodes)
    cramped = False
    for b in chosen:
        route_set, zone = bushes.route_set[b], bushes.zone[b]
        origin, size = graph.zone_node[zone], bushes.size[b]
        link, flow, class_cost = bushes.link[b, :size], bushes.flow[b], cost[route_set]
        idle = _label(graph, origin, link, flow, class_cost, time, labels)
        _correct(graph, origin, link, class_cost, labels, via, due, fallen)
        changed, spare, waiting = idle > 0, room - size + idle, 0
        count = take_all(fallen, cheaper)
        for k in range(count):
            node = head[link[cheaper[k]]]
            new = via[node]
            if new == link[cheaper[k]]:
                continue
            # Links that climb the longest-path labels can never form a cycle.
            if empty or labels.longest[tail[new]] < labels.longest[node]:
                spare -= take_up(graph, link, flow, new, layout, spare)
            else:
                waiting += 1
            changed = True
        if waiting:
            for node in unreached(graph, origin, link, cheaper[:count], via, layout, walk):
                if not comes_before(graph, origin, link, flow, node, via[node], layout, walk):
                    spare -= take_up(graph, link, flow, via[node], layout, spare)
        cramped = cramped or spare < 0
        for other in range(len(graph.zone_node)):
            node = graph.zone_node[other]
            best = least[route_set, zone, other] = labels.least[node]
            mean_time[route_set, zone, other] = labels.mean[node] if best < np.inf else 0.0
        if changed:
            reorder(graph, bushes, b, layout)
    return cramped


@kernel_bare
def _label(
    graph: Graph,
    origin: int,
    link: Indices,
    flow: Floats,
    cost: Floats,
    time: Floats,
    labels: Labels,
) -> int:
    """Label the nodes and put each one's cheapest entry first. Counts the unused others."""
    tail, head = graph.tail, graph.head
    least, longest, mean, first = labels
    least.fill(np.inf)
    least[origin] = longest[origin] = mean[origin] = 0.0
    previous, idle = np.uint32(origin), 0
    for k in range(len(link)):
        a = link[k]
        start, node = tail[a], head[a]
        if node != previous:
            least[node], longest[node] = least[start] + cost[a], longest[start] + cost[a]
            mean[node], first[node], previous = mean[start] + time[a], k, node
            continue
        lead = first[node]
        if least[start] + cost[a] < least[node]:
            least[node] = least[start] + cost[a]
            link[lead], link[k] = a, link[lead]
            flow[lead], flow[k] = flow[k], flow[lead]
        idle += flow[k] == 0.0
        # A merge's other labels count only the entries that will stay.
        a, used = link[lead], flow[lead]
        worst, hours = longest[tail[a]] + cost[a], mean[tail[a]] + time[a]
        for other in range(lead + 1, k + 1):
            if flow[other] > 0.0:
                a, used = link[other], used + flow[other]
                worst = max(worst, longest[tail[a]] + cost[a])
                hours += flow[other] / used * (mean[tail[a]] + time[a] - hours)
        longest[node], mean[node] = worst, hours
    return idle


@kernel_bare
def _correct(
    graph: Graph,
    origin: int,
    link: Indices,
    cost: Floats,
    labels: Labels,
    via: Indices,
    due: Marks,
    fallen: Marks,
) -> None:
    """Lower the bush's least costs to the network's, and mark the nodes whose cost fell.

    The bush's order is nearly that of the shortest paths, so sweeps along it visit few nodes twice
    and need no heap.
    """
    tail, head, through, first_out = graph.tail, graph.head, graph.through, graph.first_out
    least, first = labels.least, labels.first
    again = False
    for seed in range(len(cost)):
        start, node = tail[seed], head[seed]
        if least[start] + cost[seed] < least[node] and (through[start] or start == origin):
            least[node], via[node], again = least[start] + cost[seed], seed, True
            mark(due, first[node])
    while again:
        again = False
        for word in range(len(due)):
            while due[word]:
                entry, again = take_first(due, word), True
                mark(fallen, entry)
                node = head[link[entry]]
                if not through[node]:
                    continue
                here = least[node]
                for a in range(first_out[node], first_out[node + 1]):
                    if here + cost[a] < least[head[a]]:
                        least[head[a]], via[head[a]] = here + cost[a], a
                        mark(due, first[head[a]])
