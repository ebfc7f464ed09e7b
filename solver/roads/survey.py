"""At frozen link costs: measure every zone pair, and give each bush the links that it lacks.

Bushes do not affect each other here, so any number of threads gives the same answer.
"""

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel
from solver.roads.bushes import Bushes, find_core
from solver.roads.graph import Graph
from solver.roads.paths import Tree, correct_tree, new_tree


@kernel
def survey(
    graph: Graph,
    bushes: Bushes,
    chosen: Ints,
    cost: Floats,
    time: Floats,
    least: Floats,
    mean_time: Floats,
) -> bool:
    """Fill `least` and `mean_time` by class and pair. True if a bush ran out of room."""
    nodes, room = len(graph.through), bushes.link.shape[1]
    tree = new_tree(graph)
    longest, mean = np.empty(nodes), np.zeros(nodes)
    span, work = np.empty((2, nodes), np.int64), np.empty((3, nodes), np.int64)
    added = np.full(nodes, -1)
    cramped = False
    for b in chosen:
        user_class, zone = bushes.user_class[b], bushes.zone[b]
        origin, before = graph.zone_node[zone], bushes.size[b]
        link, flow, class_cost = bushes.link[b], bushes.flow[b], cost[user_class]
        tree.label.fill(np.inf)
        tree.label[origin] = longest[origin] = mean[origin] = 0.0
        kept = _label(graph, link[:before], flow, class_cost, time, tree, longest, mean, span)
        size = kept
        for k in range(correct_tree(graph, class_cost, origin, tree)):
            node = tree.order[k]
            # Links that climb the longest-path labels can never form a cycle.
            new = longest[graph.tail[tree.via[node]]] < longest[node]
            for entry in range(span[0, node], span[1, node]):
                new = new and link[entry] != tree.via[node]
            if new and size < room:
                added[node] = tree.via[node]
                size += 1
            elif new:
                cramped = True
        for other in range(len(graph.zone_node)):
            node = graph.zone_node[other]
            least[user_class, zone, other] = tree.label[node]
            mean_time[user_class, zone, other] = mean[node] if tree.label[node] < np.inf else 0.0
        if size > kept:
            _insert(graph, link, flow, kept, origin, added, span, work)
        if size > kept or kept < before:
            bushes.size[b] = size
            bushes.core_size[b] = find_core(graph, link[:size], origin, bushes.core[b], work)
    return cramped


@kernel
def _label(
    graph: Graph,
    link: Indices,
    flow: Floats,
    cost: Floats,
    time: Floats,
    tree: Tree,
    longest: Floats,
    mean: Floats,
    span: Ints,
) -> int:
    """Label the nodes, put each one's cheapest entry first, and drop its unused ones."""
    tail, head, label = graph.tail, graph.head, tree.label
    first = kept = 0
    while first < len(link):
        a = link[first]
        node, end = head[a], first + 1
        cheapest, used = label[tail[a]] + cost[a], flow[first]
        while end < len(link) and head[link[end]] == node:
            used += flow[end]
            reached = label[tail[link[end]]] + cost[link[end]]
            if reached < cheapest:
                cheapest = reached
                link[first], link[end] = link[end], link[first]
                flow[first], flow[end] = flow[end], flow[first]
            end += 1
        a = link[first]
        worst, hours = longest[tail[a]] + cost[a], mean[tail[a]] + time[a]
        span[0, node] = kept
        link[kept], flow[kept] = a, flow[first]
        kept += 1
        average = hours
        for k in range(first + 1, end):
            if flow[k] > 0.0:
                a = link[k]
                worst = max(worst, longest[tail[a]] + cost[a])
                average += flow[k] / used * (mean[tail[a]] + time[a] - hours)
                link[kept], flow[kept] = a, flow[k]
                kept += 1
        label[node], longest[node], mean[node], span[1, node] = cheapest, worst, average, kept
        first = end
    return kept


@kernel
def _insert(
    graph: Graph,
    link: Indices,
    flow: Floats,
    size: int,
    origin: int,
    added: Ints,
    span: Ints,
    work: Ints,
) -> None:
    """Rewrite the bush with its added links, each node after all that lead to it."""
    tail = graph.tail
    old_link, old_flow = link[:size].copy(), flow[:size].copy()
    written, stack = work[0], work[1]
    written.fill(0)
    written[origin] = 1
    place = 0
    for entry in range(size):
        stack[0] = graph.head[old_link[entry]]
        depth = 1 - written[stack[0]]
        while depth > 0:
            node, waiting = stack[depth - 1], -1
            if added[node] >= 0 and not written[tail[added[node]]]:
                waiting = tail[added[node]]
            for k in range(span[0, node], span[1, node]):
                if not written[tail[old_link[k]]]:
                    waiting = tail[old_link[k]]
            if waiting >= 0:
                stack[depth] = waiting
                depth += 1
                continue
            for k in range(span[0, node], span[1, node]):
                link[place], flow[place] = old_link[k], old_flow[k]
                place += 1
            if added[node] >= 0:
                link[place], flow[place] = added[node], 0.0
                place += 1
            written[node], added[node] = 1, -1
            depth -= 1
