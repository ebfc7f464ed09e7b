"""A worker: takes jobs from the board, one at a time in each lane, and beats while it works."""

import contextlib
import gc
import itertools
import logging
import os
import sys
import threading
import time
from pathlib import Path

import numpy as np
import orjson

from service.runs import lanes
from service.runs.board import BEAT_SECONDS, UNAVAILABLE, Board
from service.runs.jobs import Job
from service.runs.sharing import Sharing, help_with
from service.settings import Settings
from service.store.packing import pack
from solver import InputError, Progress, chunks, example
from solver.internal import ignore

log = logging.getLogger("flagfall")


class Stopped(Exception):
    """The job was taken down."""


def work(settings: Settings, supervised: bool = False) -> None:
    """Run until interrupted; if `supervised`, also until standard input closes."""
    if supervised:
        exit_with_parent()
    # `_announce` reports an outage once; huey would add a traceback ten times a second.
    logging.getLogger("huey").setLevel(logging.CRITICAL)
    board = Board(settings)
    board.on_attempt = lambda token: Attempt(board, token).run()
    board.on_help = lambda token, batch: help_with(board, token, batch)
    threading.Thread(target=_announce, args=(board,), daemon=True).start()
    _rehearse()
    gc.freeze()
    first, *later = (
        threading.Thread(target=_serve, args=(board, lane), daemon=True)
        for lane in range(lanes.LAST)
    )
    first.start()
    if hasattr(os, "nice"):
        # A city run must not slow somebody's slider. On Linux, threads begun already are spared.
        os.nice(5)
    for thread in later:
        thread.start()
    log.info("Worker ready.")
    board.huey.create_consumer(
        workers=1, worker_type="thread", periodic=False, initial_delay=0.05, max_delay=0.1
    ).run()


def _serve(board: Board, lane: int) -> None:
    """The worker that gave the last first answer looks soonest, and has today's equilibrium."""
    quick_until = 0.0
    while True:
        lanes.give_way(lane)
        try:
            if token := board.take(lane):
                Attempt(board, token, lane=lane).run()
                quick_until = time.monotonic() + lanes.QUICK_FOR if lane == lanes.FIRST else 0.0
                continue
        except UNAVAILABLE:
            quick_until = 0.0
        time.sleep(lanes.QUICK_LOOK if time.monotonic() < quick_until else lanes.USUAL_LOOK)


class Attempt:
    def __init__(
        self, board: Board, token: str, home: Path | None = None, lane: int = lanes.LAST
    ) -> None:
        self._board, self._token, self._home, self._lane = board, token, home, lane
        self._progress = Progress("Starting", 0.0)
        self._over, self._stopped = threading.Event(), threading.Event()

    def run(self) -> None:
        board, token = self._board, self._token
        data = board.get(f"job:{token}")
        if data is None:
            return
        beating = threading.Thread(target=self._beat, daemon=True)
        beating.start()
        try:
            with lanes.using(self._lane), chunks.spreading(Sharing(board, token)):
                answer = Job.unpacked(data).run(self._hear, self._home)
            if not np.all(getattr(answer, "converged", True)):
                board.put(f"warning:{token}", b"It did not converge.")
            board.put(f"answer:{token}", pack(answer))
        except Stopped:
            pass
        except InputError as error:
            board.put(f"error:{token}", str(error).encode())
        except MemoryError:
            board.put(f"error:{token}", b"The worker ran out of memory.")
        except UNAVAILABLE:
            log.warning("Could not hand in a run. The server will ask for it again.")
        except Exception as error:
            log.exception("A run failed.")
            board.put(f"error:{token}", f"The solver failed: {error!r}".encode())
        finally:
            self._over.set()
            beating.join()
            if not board.has(f"job:{token}"):
                board.clear(token)

    def _hear(self, progress: Progress) -> None:
        lanes.give_way(self._lane)
        # A first answer that was replaced holds up the next, and a beat is long beside either.
        is_replaced = self._lane == lanes.FIRST and not self._board.has(f"job:{self._token}")
        if is_replaced or self._stopped.is_set():
            raise Stopped
        self._progress = progress

    def _beat(self) -> None:
        for count in itertools.count():
            beat = [count, self._progress.message, self._progress.fraction, self._progress.partial]
            with contextlib.suppress(*UNAVAILABLE):
                if not self._board.has(f"job:{self._token}"):
                    self._stopped.set()
                    return
                self._board.put(
                    f"beat:{self._token}", orjson.dumps(beat, option=orjson.OPT_SERIALIZE_NUMPY)
                )
            if self._over.wait(BEAT_SECONDS):
                return


def _rehearse() -> None:
    """Load all that a run needs, so that a helper's first chunk takes no longer than the rest."""
    town = example("duopoly")
    Job.unpacked(Job("sensitivity", (town, town), {"ranges": {}}).packed()).run(ignore)


def _announce(board: Board) -> None:
    reachable = True
    while True:
        try:
            board.announce_worker()
            if not reachable:
                log.warning("The run queue is back.")
            reachable = True
        except UNAVAILABLE as error:
            if reachable:
                log.warning("The run queue cannot be reached (%s). Waiting for it.", error)
            reachable = False
        time.sleep(2)


def exit_with_parent() -> None:
    """End this process when its standard input closes."""

    def watch() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
