"""Compile or load every kernel before the clock starts."""

import functools
import logging
import threading
from dataclasses import replace

import numpy as np
from numba.core import event

from solver.examples import example
from solver.market.fast import FastEquilibrium
from solver.market.model import build_model
from solver.market.paper import PaperEquilibrium

log = logging.getLogger("flagfall")
_lock = threading.Lock()


class _Announcer(event.Listener):
    """Speaks only if numba really compiles, and not when it loads from the cache."""

    spoken = False

    def on_start(self, _: event.Event) -> None:
        if not self.spoken:
            log.warning("Compiling the solver. This takes about half a minute, and happens once.")
        self.spoken = True

    def on_end(self, _: event.Event) -> None:
        pass


def warm_up() -> None:
    with _lock:
        _run_every_kernel()


@functools.cache
def _run_every_kernel() -> None:
    model = build_model(example("congested"))
    with event.install_listener("numba:compile", _Announcer()):  # type: ignore[no-untyped-call]
        FastEquilibrium(model).solve(1e-6)
        PaperEquilibrium(replace(model, toll=np.zeros_like(model.toll))).solve(0.5)
