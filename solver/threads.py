"""Share a kernel's independent jobs among threads."""

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads the BLAS that `_blas` must find)
from threadpoolctl import ThreadpoolController

from solver.arrays import Ints

Answer = TypeVar("Answer")
# Waking a thread takes as long as about this many light jobs.
FEWEST_JOBS = 64
# Parts for each thread, so that one that is slow or late holds up little.
PARTS = 4

_pool: contextvars.ContextVar[tuple[ThreadPoolExecutor, int] | None] = contextvars.ContextVar(
    "pool", default=None
)


class _OneBlasThread:
    """The limit is the whole process's, so the first solve in sets it and the last out lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                _in_passing(lambda: self._limit.enter_context(_blas().limit(limits=1)))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                _in_passing(self._limit.close)


def _in_passing(change: Callable[[], object]) -> None:
    """While a thread that set the limit lives, no other may change it. So use one that ends."""
    thread = threading.Thread(target=change)
    thread.start()
    thread.join()


_one_blas_thread = _OneBlasThread()


@contextlib.contextmanager
def using(threads: int) -> Iterator[None]:
    """Within this block, `share` uses this many threads.

    The linear algebra gets one: its own threads would spin beside ours, and change the rounding.
    """
    with _one_blas_thread, ThreadPoolExecutor(threads) as pool:
        token = _pool.set((pool, threads) if threads > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def share(work: Callable[[Ints], Answer], jobs: Ints, heavy: bool = False) -> list[Answer]:
    """Call `work` on parts of `jobs` that together make the whole.

    Few jobs are not worth the hand-over, unless each is `heavy`.
    """
    active = _pool.get()
    if active is None or len(jobs) < (2 if heavy else FEWEST_JOBS):
        return [work(jobs)]
    pool, threads = active
    count = min(PARTS * threads, len(jobs))
    waiting, answers = iter(range(count)), {}

    def take_parts() -> None:
        for k in waiting:
            answers[k] = work(jobs[k * len(jobs) // count : (k + 1) * len(jobs) // count])

    # The caller works too. It starts at once, and its cache is warm. An empty context keeps
    # `work` from sharing again, which would wait for threads that are busy.
    helpers = [pool.submit(take_parts) for _ in range(min(threads, count) - 1)]
    try:
        contextvars.Context().run(take_parts)
    finally:
        wait(helpers)
    for helper in helpers:
        helper.result()
    return [answers[k] for k in range(count)]


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
