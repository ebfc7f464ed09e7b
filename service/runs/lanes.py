"""Who goes first in a worker.

A worker has a thread for each lane, and a run stands still while a lane before its own is busy. So
a first answer neither waits for a long run, nor costs that run what it has done so far.
"""

import contextlib
import threading
from collections.abc import Iterator

# These kinds of job have a lane each, in this order. All others share the last.
AHEAD = ("provisional", "provisional_day")
FIRST, LAST = 0, len(AHEAD)
# A run moves on a step after this long, so that it ends however busy the lanes before it are.
LONGEST_PAUSE = 2.0
# Seconds between two looks at the queue: usually, and for a while after a first answer.
USUAL_LOOK, QUICK_LOOK, QUICK_FOR = 0.05, 0.005, 120.0

_busy = [0] * (LAST + 1)
_changed = threading.Condition()


def lane_of(kind: str) -> int:
    return AHEAD.index(kind) if kind in AHEAD else LAST


@contextlib.contextmanager
def using(lane: int) -> Iterator[None]:
    with _changed:
        _busy[lane] += 1
    try:
        yield
    finally:
        with _changed:
            _busy[lane] -= 1
            _changed.notify_all()


def give_way(lane: int) -> None:
    with _changed:
        _changed.wait_for(lambda: not any(_busy[:lane]), LONGEST_PAUSE)
