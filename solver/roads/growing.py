"""Give a bush a link that it lacks, without closing a cycle.

Labels prove most links safe at no cost. They refuse some safe ones too, and by them alone a new
route would grow a few links in a round. So those on the way to a zone are tested by a walk.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel, kernel_bare, kernel_bare_inline
from solver.roads.graph import Graph
from solver.roads.reorder import NO_LINK, Layout


class Walk(NamedTuple):
    """Room for walks over a bush. A node has been seen if it has the present walk's number."""

    seen: Ints
    number: Ints
    stack: Indices
    found: Indices


@kernel
def new_walk(nodes: int) -> Walk:
    work = np.empty((2, nodes), np.uint32)
    return Walk(np.zeros(nodes, np.int64), np.zeros(1, np.int64), work[0], work[1])


@kernel_bare_inline
def take_up(graph: Graph, link: Indices, flow: Floats, new: int, layout: Layout, spare: int) -> int:
    """Give a node its cheapest link. Returns 1 if that takes a new entry, even with none spare."""
    node = graph.head[new]
    entry = np.int64(layout.first[node])
    used, known, other = flow[entry], False, entry + 1
    while other < len(link) and graph.head[link[other]] == node:
        used, known = used + flow[other], known or (link[other] == new and flow[other] > 0)
        other += 1
    if used == 0.0:
        # Most nodes of a street network carry nothing of one bush, and need no merge.
        link[entry] = new
    elif not known and spare > 0:
        layout.added[node] = new
    return int(used > 0.0 and not known)


@kernel
def unreached(
    graph: Graph,
    origin: int,
    link: Indices,
    fallen: Indices,
    via: Indices,
    layout: Layout,
    walk: Walk,
) -> Indices:
    """The nodes on the zones' shortest paths whose link the bush still lacks, nearest first."""
    seen, first, count = walk.seen, layout.first, 0
    walk.number[0] += 2
    fell, done = walk.number[0] - 1, walk.number[0]
    for entry in fallen:
        seen[graph.head[link[entry]]] = fell
    seen[origin] = done
    for node in graph.zone_node:
        start = count
        if first[node] >= len(link) or graph.head[link[first[node]]] != node:
            continue
        while seen[node] != done:
            best = via[node] if seen[node] == fell else link[first[node]]
            if best != link[first[node]] and best != layout.added[node]:
                walk.found[count], count = node, count + 1
            seen[node], node = done, graph.tail[best]
        for k in range((count - start) // 2):
            low, high = start + k, count - 1 - k
            walk.found[low], walk.found[high] = walk.found[high], walk.found[low]
    return walk.found[:count]


@kernel_bare
def comes_before(
    graph: Graph,
    origin: int,
    link: Indices,
    flow: Floats,
    node: int,
    new: int,
    layout: Layout,
    walk: Walk,
) -> bool:
    """Whether the node leads to the tail of the new link, which would then close a cycle."""
    walk.number[0] += 1
    seen, stack, number = walk.seen, walk.stack, walk.number[0]
    stack[0], depth = graph.tail[new], int(graph.tail[new] != origin)
    seen[origin] = seen[stack[0]] = number
    while depth > 0 and seen[node] != number:
        depth -= 1
        here = stack[depth]
        k = first = np.int64(layout.first[here])
        more = layout.added[here]
        while True:
            is_entry = k < len(link) and graph.head[link[k]] == here
            a = link[k] if is_entry else more
            stays = (k == first or flow[k] > 0.0) if is_entry else more != NO_LINK
            if stays and seen[graph.tail[a]] != number:
                seen[graph.tail[a]], stack[depth], depth = number, graph.tail[a], depth + 1
            if not is_entry:
                break
            k += 1
    return bool(seen[node] == number)
