"""Compile or load every kernel before the clock starts."""

import contextlib
import logging
import threading

from filelock import FileLock
from numba.core import event

from solver.compiled import market_cache
from solver.examples import example
from solver.market.fast import FastEquilibrium
from solver.market.model import build_model
from solver.market.paper import PaperEquilibrium

log = logging.getLogger("flagfall")
_lock, _warm = threading.Lock(), threading.Event()


class _Announcer(event.Listener):
    """Speaks only if numba really compiles, and not when it loads from the cache."""

    spoken = False

    def on_start(self, _: event.Event) -> None:
        if not self.spoken:
            log.warning("Compiling the solver. This takes about a minute, and happens once.")
        self.spoken = True

    def on_end(self, _: event.Event) -> None:
        pass


def is_warm(wait: float = 0) -> bool:
    return _warm.wait(wait)


def warm_up() -> None:
    with _lock:
        if is_warm():
            return
        # Of several processes that start together, one compiles and the others load its work.
        folder = market_cache()
        turn = FileLock(f"{folder}/compile.lock") if folder else contextlib.nullcontext()
        with turn, event.install_listener("numba:compile", _Announcer()):
            model = build_model(example("congested"))
            FastEquilibrium(model).solve(1e-6)
            PaperEquilibrium(model).solve(0.5)
        _warm.set()
