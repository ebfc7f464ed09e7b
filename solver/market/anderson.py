"""Anderson acceleration of a fixed-point iteration on demand, which may never go negative."""

import copy

import numpy as np

from solver import threads
from solver.arrays import Floats, Ints
from solver.compiled import kernel

MEMORY = 6
# Threads share the entries in blocks of this many.
BLOCK = 50_000


class Anderson:
    """Extrapolates a fixed-point iteration from its last few rounds."""

    def __init__(self, size: int) -> None:
        # Differences need only a few digits, and these arrays are the solver's largest.
        self._steps = np.empty((MEMORY, size), np.float32)
        self._changes = np.empty((MEMORY, size), np.float32)
        self._gram = np.zeros((MEMORY, MEMORY))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def for_neighbour(self) -> "Anderson":
        twin = copy.copy(self)
        twin._steps, twin._changes, twin._gram = (
            self._steps.copy(),
            self._changes.copy(),
            self._gram.copy(),
        )
        twin._last = None
        return twin

    def forget(self) -> None:
        self._last, self._count = None, 0

    def propose(self, demand: Floats, target: Floats, step: float) -> Floats:
        now, error = demand.ravel(), (target - demand).ravel()
        last, slot, large = self._last, self._count % MEMORY, now.size > BLOCK
        blocks = np.arange(0, now.size, BLOCK)
        if last is not None:
            state = (now, error, *last, self._steps[slot], self._changes[slot])
            threads.share(lambda starts: _record(starts, *state), blocks, large)
            self._count += 1
        self._last = now, error
        used, newest = min(self._count, MEMORY), (self._count - 1) % MEMORY
        weights, proposal = np.zeros(used), np.empty_like(now)
        threads.share(
            lambda rows: _overlap(rows, self._changes, newest, error, self._gram, weights),
            np.arange(used),
            large,
        )
        _solve(self._gram[:used, :used].copy(), weights)
        past = (step, weights, self._steps, self._changes)
        threads.share(
            lambda starts: _extrapolate(starts, now, error, *past, proposal), blocks, large
        )
        return proposal.reshape(demand.shape)


@kernel
def _record(
    starts: Ints,
    now: Floats,
    error: Floats,
    then: Floats,
    error_then: Floats,
    moved: np.ndarray,
    changed: np.ndarray,
) -> None:
    for start in starts:
        for k in range(start, min(start + BLOCK, len(now))):
            moved[k], changed[k] = now[k] - then[k], error[k] - error_then[k]


@kernel
def _overlap(
    rows: Ints, changes: np.ndarray, newest: int, error: Floats, gram: Floats, right: Floats
) -> None:
    """Update the normal equations for the mix of past changes that best explains the error."""
    for row in rows:
        gram[row, newest] = gram[newest, row] = _dot(changes[row], changes[newest])
        right[row] = _dot(changes[row], error)


@kernel
def _solve(system: Floats, weights: Floats) -> None:
    """In place. The system is tiny and positive definite, so plain elimination will do."""
    used = len(weights)
    for row in range(used):
        system[row, row] += 1e-6 * system[row, row] + 1e-300
    for pivot in range(used):
        for row in range(used):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                weights[row] -= factor * weights[pivot]
                for column in range(used):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(used):
        weights[row] /= system[row, row]


@kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """In double precision, with four sums so that the additions overlap."""
    a = b = c = d = 0.0
    whole = len(first) - len(first) % 4
    for k in range(0, whole, 4):
        a += np.float64(first[k]) * second[k]
        b += np.float64(first[k + 1]) * second[k + 1]
        c += np.float64(first[k + 2]) * second[k + 2]
        d += np.float64(first[k + 3]) * second[k + 3]
    for k in range(whole, len(first)):
        a += np.float64(first[k]) * second[k]
    return a + b + c + d


@kernel
def _extrapolate(
    starts: Ints,
    now: Floats,
    error: Floats,
    step: float,
    weights: Floats,
    steps: np.ndarray,
    changes: np.ndarray,
    proposal: Floats,
) -> None:
    for start in starts:
        for k in range(start, min(start + BLOCK, len(now))):
            value, wanted = now[k] + step * error[k], now[k] + error[k]
            for row in range(len(weights)):
                value -= weights[row] * (steps[row, k] + step * changes[row, k])
            proposal[k] = max(value, 0.3 * min(now[k], wanted)) if wanted > 0.0 else 0.0
