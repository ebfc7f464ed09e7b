"""Share a run's chunks with idle workers, through the board.

The run's own worker posts a batch and calls for help. Whoever first claims a chunk does it. The own
worker takes chunks too, so it needs no helper, and it redoes those of a helper that falls silent.
"""

import contextlib
import itertools
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import orjson

from service.runs import lanes
from service.runs.board import BEAT_SECONDS, SILENCE_SECONDS, UNAVAILABLE, Board
from service.runs.jobs import Job
from service.store.cache import Recent
from solver import Scenario, chunks

# More calls for help than this would crowd other runs out of the queue.
MOST_HELPERS = 8
# The wait for a helper's last chunk. A longer one would show in a design's many short batches.
POLL_SECONDS = 0.01
_jobs: Recent[Job] = Recent(1)


class _Over(Exception):
    """The batch has been taken down."""


class Sharing:
    """A `chunks.Spreader` for one attempt."""

    def __init__(self, board: Board, token: str) -> None:
        self._board, self._token = board, token

    def __call__(
        self,
        work: chunks.Work,
        scenarios: Sequence[Scenario],
        arguments: Sequence[Any],
        pulse: chunks.Pulse,
    ) -> Iterator[tuple[int, Any]]:
        board, batch = self._board, secrets.token_hex(6)
        board.put(f"batch:{self._token}", orjson.dumps([batch, work.__name__, arguments]))
        for _ in range(min(len(arguments) - 1, MOST_HELPERS)):
            board.call_for_help(self._token, batch)
        left = list(range(len(arguments)))
        heard: dict[int, tuple[bytes | None, float]] = {}
        try:
            while left:
                before = len(left)
                for place in list(left):
                    key = f"{batch}:{place}"
                    if (answer := board.get(f"part:{key}")) is not None:
                        left.remove(place)
                        yield place, orjson.loads(answer)
                    elif board.claim(f"claim:{key}") or self._is_abandoned(key, place, heard):
                        left.remove(place)
                        yield place, work(scenarios, arguments[place], pulse)
                        break
                if len(left) == before:
                    pulse()
                    time.sleep(POLL_SECONDS)
        finally:
            with contextlib.suppress(*UNAVAILABLE):
                board.clear_batch(self._token)

    def _is_abandoned(
        self, key: str, place: int, heard: dict[int, tuple[bytes | None, float]]
    ) -> bool:
        beat = self._board.get(f"claim:{key}")
        if place not in heard or heard[place][0] != beat:
            heard[place] = beat, time.monotonic()
        return beat == b"failed" or time.monotonic() - heard[place][1] > SILENCE_SECONDS


def help_with(board: Board, token: str, batch: str) -> None:
    """Do one chunk, then go to the back of the queue, so that other runs get their turn."""
    posted = board.get(f"batch:{token}")
    current, name, arguments = orjson.loads(posted) if posted else ("", "", [])
    free = (
        k for k in range(len(arguments)) if current == batch and board.claim(f"claim:{batch}:{k}")
    )
    if (place := next(free, None)) is None:
        return
    key, over, finished = f"{batch}:{place}", threading.Event(), threading.Event()

    def beat() -> None:
        for count in itertools.takewhile(
            lambda _: not finished.wait(2 * BEAT_SECONDS), itertools.count(1)
        ):
            with contextlib.suppress(*UNAVAILABLE):
                board.put(f"claim:{key}", str(count).encode())
                if board.get(f"batch:{token}") != posted:
                    over.set()

    def pulse() -> None:
        lanes.give_way(lanes.LAST)
        if over.is_set():
            raise _Over

    beating = threading.Thread(target=beat, daemon=True)
    beating.start()
    try:
        job = _jobs.get(token) or _jobs.put(token, Job.unpacked(board.get(f"job:{token}") or b""))
        outcome = (
            f"part:{key}",
            orjson.dumps(chunks.KNOWN[name](job.scenarios, arguments[place], pulse)),
        )
    except Exception:
        # The run's own worker does it again, and reports the error if there really is one.
        outcome = f"claim:{key}", b"failed"
    finished.set()
    beating.join()
    board.put(*outcome)
    if board.get(f"batch:{token}") != posted:
        board.drop(f"claim:{key}", f"part:{key}")
    elif outcome[0].startswith("part:"):
        board.call_for_help(token, batch)
