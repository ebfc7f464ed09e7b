"""The bushes' detours, listed once however many bushes share them.

Detours over the same links make one *fork*, and there are several times fewer of those. The
detours of one route set at a fork move together, and are one *choice*.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Ints
from solver.compiled import kernel, kernel_inline
from solver.roads.bushes import Bushes
from solver.roads.detours import Detours, Stretches

# An odd number with well-mixed bits, for hashing: 2^64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Forks(NamedTuple):
    """Shortest first, so that the processor can foresee where each loop over links ends."""

    # Fork n's links run from `start[n]` up to `start[n + 1]`: side 0's, and from `middle[n]` 1's.
    start: Indices
    middle: Indices
    link: Indices
    # Its choices run from `first[n]` up to `first[n + 1]`, and each has a route set.
    first: Indices
    route_set: Indices
    # For each side of each detour: twice its choice, plus its side of the fork.
    side_of: Indices


@kernel
def gather_forks(bushes: Bushes, stretches: Stretches, detours: Detours, sets: int) -> Forks:
    side_of, example, length = _match(stretches, detours)
    count, owner = len(length), stretches.bush
    choice = np.zeros((count, sets), np.int32)
    for side in range(0, len(side_of), 2):
        b = owner[detours.stretch[detours.start[side]]]
        choice[side_of[side] // 2, bushes.route_set[b]] = 1
    ends, links = np.zeros((3, count + 1), np.uint32), np.empty(length.sum(), np.uint32)
    start, middle, first = ends[0], ends[1], ends[2]
    route_set, end, choices = np.empty(len(side_of) // 2, np.uint32), 0, 0
    for n, fork in enumerate(_by_size(length)):
        for side in (example[fork], example[fork] ^ 1):
            middle[n] = end
            for place in range(detours.start[side], detours.start[side + 1]):
                own = detours.stretch[place]
                for k in range(stretches.start[own], stretches.start[own + 1]):
                    links[end], end = stretches.link[k], end + 1
        for c in range(sets):
            if choice[fork, c]:
                choice[fork, c], route_set[choices], choices = choices, c, choices + 1
        start[n + 1], first[n + 1] = end, choices
    for side in range(len(side_of)):
        b = owner[detours.stretch[detours.start[side]]]
        side_of[side] = 2 * choice[side_of[side] // 2, bushes.route_set[b]] + side_of[side] % 2
    return Forks(start, middle[:count], links, first, route_set[:choices], side_of)


@kernel
def pooled(forks: Forks, by_side: Floats) -> Floats:
    """From amounts by side of a detour, to their sums by side of a choice."""
    total = np.zeros(2 * len(forks.route_set))
    for side in range(len(by_side)):
        total[forks.side_of[side]] += by_side[side]
    return total


@kernel
def _match(stretches: Stretches, detours: Detours) -> tuple[Indices, Ints, Ints]:
    """For each side, twice its fork plus its side; and for each fork, a side 0 and its links.

    Detours are matched by a 64-bit hash. A false match could waste a step, but lose no trips.
    """
    digest = np.zeros(len(stretches.flow), np.uint64)
    for n in range(len(digest)):
        for k in range(stretches.start[n], stretches.start[n + 1]):
            digest[n] += _mixed(stretches.link[k])
    count, slots = len(detours.start) // 2, 2
    while slots < 2 * count:
        slots *= 2
    table, keys = np.zeros(slots, np.int32), np.empty(count, np.uint64)
    side_of, found, forks = np.empty(2 * count, np.uint32), np.empty((2, count), np.int64), 0
    for n in range(count):
        apart, links = np.uint64(0), 0
        for place in range(detours.start[2 * n], detours.start[2 * n + 2]):
            own = detours.stretch[place]
            apart += digest[own] if place < detours.start[2 * n + 1] else -digest[own]
            links += int(stretches.start[own + 1] - stretches.start[own])
        key, swap = min(apart, -apart), np.int64(apart > -apart)
        slot = np.int64(key) & (slots - 1)
        while table[slot] and keys[table[slot] - 1] != key:
            slot = (slot + 1) & (slots - 1)
        if not table[slot]:
            keys[forks], found[0, forks], found[1, forks] = key, 2 * n + swap, links
            table[slot] = forks = forks + 1
        side_of[2 * n], side_of[2 * n + 1] = 2 * table[slot] - 2 + swap, 2 * table[slot] - 1 - swap
    return side_of, found[0, :forks], found[1, :forks]


@kernel_inline
def _mixed(link: int) -> np.uint64:
    mixed = (np.uint64(link) + np.uint64(1)) * _MIXER
    mixed = (mixed ^ (mixed >> np.uint64(29))) * _MIXER
    return mixed ^ (mixed >> np.uint64(32))


@kernel
def _by_size(sizes: Ints) -> Ints:
    """A counting sort, which compiles in a fraction of the time that numpy's own would."""
    largest = 0
    for size in sizes:
        largest = max(largest, size)
    place, order = np.zeros(largest + 2, np.int64), np.empty(len(sizes), np.int64)
    for size in sizes:
        place[size + 1] += 1
    for size in range(largest):
        place[size + 1] += place[size]
    for n, size in enumerate(sizes):
        order[place[size]] = n
        place[size] += 1
    return order
