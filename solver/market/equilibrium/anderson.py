"""Anderson acceleration of a fixed-point iteration on demand, which may never go negative."""

import copy

import numpy as np

from solver import threads
from solver.arrays import Floats, Ints
from solver.compiled import kernel, kernel_bare
from solver.market.clearing.simd import dot

# The rounds remembered. Each costs as much memory as the demand.
MEMORY = 6
# Entries go in blocks that fit the processor's cache. Threads share them if there are enough.
BLOCK, FEWEST_BLOCKS = 4096, 12
# Late rounds' changes are nearly parallel. This share on the diagonal keeps their weights modest.
RIDGE = 1e-6
# An entry keeps this share of what it has or wants, so that extrapolation never empties a pair.
LEAST_KEPT = 0.3


class Anderson:
    """Extrapolates a fixed-point iteration from its last few rounds."""

    def __init__(self, size: int) -> None:
        # From round to round: the difference in the demand, and in the error.
        # They need only a few digits, and these arrays are the solver's largest.
        self._past = np.empty((MEMORY, size), np.float32), np.empty((MEMORY, size), np.float32)
        self._gram = np.zeros((MEMORY, MEMORY))
        self._blocks = np.arange(-(-size // BLOCK))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def for_neighbour(self) -> "Anderson":
        twin = copy.copy(self)
        twin._past = self._past[0].copy(), self._past[1].copy()
        twin._gram, twin._last = self._gram.copy(), None
        return twin

    def forget(self) -> None:
        self._last, self._count = None, 0

    def propose(self, demand: Floats, target: Floats, step: float) -> Floats:
        now, blocks, past, follows = demand.ravel(), self._blocks, self._past, bool(self._last)
        then, error = self._last or (now, np.empty(now.size))
        self._last, self._count = (now, error), self._count + follows
        used, newest = min(self._count, MEMORY), (self._count - 1) % MEMORY
        overlaps, large = np.empty((len(blocks), 2, used)), len(blocks) > FEWEST_BLOCKS
        state = (then, now, target.ravel(), error, past, newest, follows, overlaps)
        threads.share(lambda part: _record(part, *state), blocks, large)
        proposal = np.empty(now.size)
        mix = (now, error, step, _weights(overlaps, newest, self._gram), past, proposal)
        threads.share(lambda part: _extrapolate(part, *mix), blocks, large)
        return proposal.reshape(demand.shape)


@kernel_bare
def _record(
    blocks: Ints,
    before: Floats,
    demand: Floats,
    target: Floats,
    errors: Floats,
    past: tuple[np.ndarray, np.ndarray],
    newest: int,
    follows: bool,
    overlaps: Floats,
) -> None:
    """Update `errors` and the newest differences, and each change's products with those two.

    A round that `follows` no other has no differences, so a neighbour's newest become zero.
    """
    for block in blocks:
        part = slice(block * BLOCK, (block + 1) * BLOCK)
        then, now, wanted, error = before[part], demand[part], target[part], errors[part]
        moved, changed = past[0][newest][part], past[1][newest][part]
        for k in range(len(now) if overlaps.shape[2] else 0):
            moved[k] = now[k] - then[k]
            changed[k] = wanted[k] - now[k] - error[k] if follows else 0.0
        for k in range(len(now)):
            error[k] = wanted[k] - now[k]
        for row in range(overlaps.shape[2]):
            overlaps[block, 0, row] = dot(past[1][row][part], changed)
            overlaps[block, 1, row] = dot(past[1][row][part], error)


@kernel
def _weights(overlaps: Floats, newest: int, gram: Floats) -> Floats:
    """The mix of past changes that best explains the error.

    The normal equations are tiny and positive definite, so plain elimination will do.
    """
    used = overlaps.shape[2]
    weights = np.zeros(used)
    for row in range(used):
        product = 0.0
        for block in range(len(overlaps)):
            product += overlaps[block, 0, row]
            weights[row] += overlaps[block, 1, row]
        gram[row, newest] = gram[newest, row] = product
    system = gram.copy()
    for row in range(used):
        system[row, row] += RIDGE * system[row, row] + 1e-300
    for pivot in range(used):
        for row in range(used):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                weights[row] -= factor * weights[pivot]
                for column in range(used):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(used):
        weights[row] /= system[row, row]
    return weights


@kernel_bare
def _extrapolate(
    blocks: Ints,
    demand: Floats,
    errors: Floats,
    step: float,
    weights: Floats,
    past: tuple[np.ndarray, np.ndarray],
    proposal: Floats,
) -> None:
    for block in blocks:
        part = slice(block * BLOCK, (block + 1) * BLOCK)
        now, error, value = demand[part], errors[part], proposal[part]
        for k in range(len(now)):
            value[k] = now[k] + step * error[k]
        for row, weight in enumerate(weights):
            moved, changed = past[0][row][part], past[1][row][part]
            for k in range(len(now)):
                value[k] -= weight * (moved[k] + step * changed[k])
        for k in range(len(now)):
            wanted = now[k] + error[k]
            kept = max(value[k], LEAST_KEPT * min(now[k], wanted))
            value[k] = kept if wanted > 0.0 else 0.0
