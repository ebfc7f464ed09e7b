"""Equilibria that are kept, and warm starts from them."""

import threading
from collections.abc import Callable, Hashable

import numpy as np
from cachetools import LRUCache

from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.equilibrium.rounds import Equilibrium, Watch
from solver.market.model.model import Model, build_model
from solver.scenario.problems import quoted, refusal
from solver.scenario.scenario import Scenario

# A policy moves the market far more than this, so a closer start would save nothing.
START_TOLERANCE = 1e-4
PROVISIONAL = (
    "PROVISIONAL: this was started from today's equilibrium. Where fleets tie on two routes, a "
    "cold solve can share them differently, and move a firm's figures by a few parts in a thousand."
)


class Kept:
    """Cold solves, for whoever needs the same one again. Callers must not change them."""

    # A day's periods fit. A very large city's routes do not, and go before another is solved.
    MOST, MOST_BYTES = 8, 250e6

    def __init__(self) -> None:
        self._states: LRUCache[Hashable, Equilibrium] = LRUCache(self.MOST)
        self._lock = threading.Lock()

    def find(self, key: Hashable, tolerance: float) -> Equilibrium | None:
        with self._lock:
            return self._states.get((key, tolerance))

    def solve(self, key: Hashable, tolerance: float, model: Model, watch: Watch) -> Equilibrium:
        """`key` must stand for the model."""
        with self._lock:
            self._make_room()
        return self.keep(key, tolerance, FastEquilibrium(model).solve(tolerance, watch))

    def keep(self, key: Hashable, tolerance: float, state: Equilibrium) -> Equilibrium:
        """`key` must stand for the model, and for how the state was started."""
        if state.converged:
            with self._lock:
                self._make_room()
                self._states[key, tolerance] = state
        return state

    def _make_room(self) -> None:
        while sum(state.traffic.nbytes for state in self._states.values()) > self.MOST_BYTES:
            self._states.popitem()


kept = Kept()


def starter(
    start: Scenario | None, model: Model, pulse: Callable[[], None]
) -> Callable[[Model], Equilibrium] | None:
    """What makes warm states for this model, or None where it must be solved cold."""
    if start is None:
        return None
    if not isinstance(start, Scenario):
        raise refusal("start", f"is {quoted(start)}, but must be a scenario.")
    today = kept.find(start._digest, START_TOLERANCE)
    before = today.model if today else build_model(start)
    if not same_outline(before, model):
        return None
    today = today or kept.solve(start._digest, START_TOLERANCE, before, lambda _: pulse())
    return today.at if is_plain(today) else None


def is_plain(state: Equilibrium) -> bool:
    """With no cabs chasing and no zone closed that matters, no other root could be preferred."""
    return state.converged and not (
        state.market.chasing().any() or state.clearing.forgoes_rides().any()
    )


def same_outline(before: Model, after: Model) -> bool:
    """In all that `Equilibrium.at` cannot change."""

    def outline(model: Model) -> list[np.ndarray]:
        return [*model.graph, model.starts, model.classes.of_choice, np.array(model.cabs_cruise)]

    return all(map(np.array_equal, outline(before), outline(after)))
