"""The choices of route that the bushes hold, and how much flow each may move.

A *stretch* is a run of a core's entries with no choice along it. At each merge, a bush's *main*
stretch is the one with most flow. Every other makes a *detour*: two sides that part at a fork,
follow main stretches, and meet at the merge. Side s of detour n is side `2 * n + s`.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel
from solver.roads.bushes import Bushes
from solver.roads.graph import Graph

# Detours overlap, so their sides hold each stretch many times. This is room enough as a rule.
OVERLAP = 8
# A stretch with this share of the main one's flow has only rounding, which would keep it in use.
CRUMB = 1e-11


class Stretches(NamedTuple):
    """Stretch n's entries and their links run from `start[n]` up to `start[n + 1]`, last first."""

    bush: Indices
    start: Indices
    entry: Indices
    link: Indices
    # The least along it, which is that of its last entry.
    flow: Floats
    # The stretch before it on the main way, and the main one into its end; -1 for none.
    before: Ints
    usual: Ints


class Detours(NamedTuple):
    """Side n's stretches run from `start[n]` up to `start[n + 1]`, last first."""

    start: Indices
    stretch: Indices


@kernel
def find_stretches(graph: Graph, bushes: Bushes, chosen: Ints) -> Stretches:
    """Within a bush, they come in topological order."""
    tail, head, most = graph.tail, graph.head, 0
    for b in chosen:
        most += bushes.core_size[b]
    indices, others = np.empty((4, most + 1), np.uint32), np.empty((2, most), np.int64)
    bush, start, entry, links = indices[0], indices[1], indices[2], indices[3]
    before, usual = others[0], others[1]
    nodes, least = np.empty((4, len(graph.through)), np.int64), np.empty(most)
    arriving, leaving, last, main = nodes[0], nodes[1], nodes[2], nodes[3]
    start[0] = count = place = 0
    for b in chosen:
        link, core, first = bushes.link[b], bushes.core[b, : bushes.core_size[b]], count
        for k in core:
            for node in (tail[link[k]], head[link[k]]):
                arriving[node], leaving[node], main[node] = 0, 0, -1
        for k in core:
            leaving[tail[link[k]]] += 1
            arriving[head[link[k]]] += 1
            last[head[link[k]]] = k
        for k in core:
            end, node = head[link[k]], tail[link[k]]
            if arriving[end] == 1 and leaving[end] == 1:
                continue
            entry[place], links[place], place = k, link[k], place + 1
            while arriving[node] == 1 and leaving[node] == 1:
                entry[place], links[place] = last[node], link[last[node]]
                node, place = tail[links[place]], place + 1
            bush[count], start[count + 1], least[count] = b, place, bushes.flow[b, k]
            before[count], usual[count] = main[node], end
            if main[end] < 0 or least[count] > least[main[end]]:
                main[end] = count
            count += 1
        for n in range(first, count):
            usual[n] = main[usual[n]]
    return Stretches(bush, start, entry, links, least[:count], before, usual)


@kernel
def find_detours(stretches: Stretches) -> Detours:
    before, usual, count = stretches.before, stretches.usual, len(stretches.flow)
    start, room = np.empty(2 * count + 1, np.uint32), OVERLAP * count
    while True:
        stretch, second = np.empty(room + count, np.uint32), np.empty(count, np.uint32)
        start[0] = sides = place = 0
        for n in range(count):
            if usual[n] == n or place > room:
                continue
            # Walk both sides back to their fork.
            stretch[place], second[0], place, length = n, usual[n], place + 1, 1
            here, there = before[n], before[usual[n]]
            while here != there:
                if here > there:
                    stretch[place], here, place = here, before[here], place + 1
                else:
                    second[length], there, length = there, before[there], length + 1
            for k in range(length):
                stretch[place + k] = second[k]
            start[sides + 1], start[sides + 2] = place, place + length
            sides, place = sides + 2, place + length
        if place <= room:
            return Detours(start[: sides + 1], stretch)
        room *= 4


@kernel
def deal(detours: Detours, flow: Floats, claim: Floats) -> Floats:
    """The flow that may leave each side, whatever the other detours do. `flow` is by stretch.

    Sides share a stretch's flow by their claims. Those are powers of two, so that a side that has
    a stretch to itself can empty it exactly.
    """
    start, stretch = detours
    each, room = np.zeros(len(flow)), np.zeros(len(claim))
    for side in range(len(room)):
        if flow[stretch[start[side]]] > 0.0:
            room[side] = claim[side]
            for place in range(start[side], start[side + 1]):
                each[stretch[place]] += claim[side]
    for n in range(len(flow)):
        each[n] = flow[n] / max(each[n], 1.0)
    for side in range(len(room)):
        least = np.inf
        for place in range(start[side], start[side + 1]):
            least = min(least, each[stretch[place]])
        room[side] *= least
    return room


@kernel
def take_flows(bushes: Bushes, stretches: Stretches, flow: Floats, size: float) -> None:
    """Move the bushes this share of the way to these flows by stretch."""
    for n in range(len(flow)):
        wanted = flow[n] if flow[n] > CRUMB * flow[stretches.usual[n]] else 0.0
        change, own = size * (wanted - stretches.flow[n]), bushes.flow[stretches.bush[n]]
        if change != 0.0:
            for place in range(stretches.start[n], stretches.start[n + 1]):
                own[stretches.entry[place]] = max(own[stretches.entry[place]] + change, 0.0)
