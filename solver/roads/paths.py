"""Shortest paths by Dijkstra's method."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.compiled import kernel, kernel_inline
from solver.roads.graph import Graph


class Tree(NamedTuple):
    """Each node's least cost and last link, the order in which nodes settled, and a heap."""

    label: Floats
    via: Indices
    order: Indices
    heap_key: Floats
    heap_node: Indices


@kernel
def new_tree(graph: Graph) -> Tree:
    nodes, room = len(graph.through), 2 * len(graph.tail) + 2
    return Tree(
        np.empty(nodes),
        np.empty(nodes, np.uint32),
        np.empty(nodes, np.uint32),
        np.empty(room),
        np.empty(room, np.uint32),
    )


@kernel
def grow_tree(graph: Graph, cost: Floats, origin: int, tree: Tree) -> int:
    """Find all shortest paths from the origin. Returns how many nodes were reached."""
    label, keys, nodes = tree.label, tree.heap_key, tree.heap_node
    label.fill(np.inf)
    label[origin], keys[0], nodes[0] = 0.0, 0.0, origin
    size, settled = np.int64(1), 0
    while size > 0:
        key, node = keys[0], nodes[0]
        size -= 1
        _sink_last(keys, nodes, size)
        if key > label[node]:
            continue
        tree.order[settled] = node
        settled += 1
        if not graph.through[node] and node != origin:
            continue
        for a in range(graph.first_out[node], graph.first_out[node + 1]):
            reached, end = key + cost[a], graph.head[a]
            if reached < label[end]:
                label[end], tree.via[end] = reached, a
                _push(keys, nodes, size, reached, end)
                size += 1
    return settled


@kernel_inline
def _push(keys: Floats, nodes: Indices, place: np.int64, key: float, node: int) -> None:
    while place > 0 and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], nodes[place] = keys[parent], nodes[parent]
        place = parent
    keys[place], nodes[place] = key, node


@kernel_inline
def _sink_last(keys: Floats, nodes: Indices, size: np.int64) -> None:
    key, node = keys[size], nodes[size]
    place, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, 2 * child + 1
    keys[place], nodes[place] = key, node
