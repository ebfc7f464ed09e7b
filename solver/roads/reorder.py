"""Rewrite a bush whose links have changed: its order, and then its core."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Flags, Floats, Indices
from solver.compiled import kernel, kernel_bare
from solver.roads.bushes import Bushes
from solver.roads.graph import Graph
from solver.roads.marks import Marks, mark, new_marks, take_all

NO_LINK = np.uint32(2**32 - 1)


class Layout(NamedTuple):
    """Room to work in. The caller fills `first` and `added`."""

    # By node: its first entry, and a link into it that the bush should gain.
    first: Indices
    added: Indices
    written: Flags
    # By node: the last node that all routes to it share.
    dominator: Indices
    stack: Indices
    merges: Indices
    old_link: Indices
    old_flow: Floats
    in_core: Marks


@kernel
def new_layout(nodes: int, room: int) -> Layout:
    work, added = np.empty((4, nodes), np.uint32), np.full(nodes, NO_LINK)
    return Layout(
        work[0], added, np.empty(nodes, np.bool_), work[1], work[2], work[3],
        np.empty(room, np.uint32), np.empty(room), new_marks(room),
    )  # fmt: skip


@kernel_bare
def reorder(graph: Graph, bushes: Bushes, b: int, layout: Layout) -> None:
    """Put each node after all that lead to it, with its added link and without unused ones.

    A node's first entry stays even if unused.
    """
    tail, head, link, flow = graph.tail, graph.head, bushes.link[b], bushes.flow[b]
    first, added, written, dominator, stack, merges, old_link, old_flow, _ = layout
    origin, size = graph.zone_node[bushes.zone[b]], bushes.size[b]
    for k in range(size):
        old_link[k], old_flow[k] = link[k], flow[k]
    written.fill(False)
    written[origin] = True
    place, count = np.uint32(0), 0
    for entry in range(size):
        a = old_link[entry]
        node = head[a]
        if written[node]:
            continue
        alone = entry + 1 == size or head[old_link[entry + 1]] != node
        if alone and written[tail[a]] and added[node] == NO_LINK:
            link[place], flow[place] = a, old_flow[entry]
            first[node], dominator[node], written[node] = place, tail[a], True
            place = np.uint32(place + 1)
            continue
        stack[0], depth = node, 1
        while depth > 0:
            # Write the node on trial, and take it back if it must wait for another.
            node, end = stack[depth - 1], place
            old, waiting = first[node], node
            while old < size and head[old_link[old]] == node:
                if end == place or old_flow[old] > 0.0:
                    link[end], flow[end], end = old_link[old], old_flow[old], np.uint32(end + 1)
                old = np.uint32(old + 1)
            if added[node] != NO_LINK:
                link[end], flow[end], end = added[node], 0.0, np.uint32(end + 1)
            for k in range(place, end):
                if not written[tail[link[k]]]:
                    waiting = tail[link[k]]
            if waiting != node:
                stack[depth], depth = waiting, depth + 1
                continue
            if end > place + 1:
                merges[count], count = node, count + 1
            first[node], dominator[node], written[node] = place, tail[link[place]], True
            added[node], place, depth = NO_LINK, end, depth - 1
    bushes.size[b] = place
    _mark_core(graph, origin, link[:place], merges[:count], layout)
    bushes.core_size[b] = take_all(layout.in_core, bushes.core[b])


@kernel_bare
def _mark_core(graph: Graph, origin: int, link: Indices, merges: Indices, layout: Layout) -> None:
    """Mark the entries between each merge and the last node that all its routes share."""
    first, dominator = layout.first, layout.dominator
    for node in merges:
        shared, k = dominator[node], np.int64(first[node])
        while k < len(link) and graph.head[link[k]] == node:
            mark(layout.in_core, k)
            other = graph.tail[link[k]]
            while shared != other:
                if other != origin and (shared == origin or first[other] > first[shared]):
                    shared, other = other, shared
                mark(layout.in_core, first[shared])
                shared = dominator[shared]
            k += 1
        dominator[node] = shared
