"""Work that splits into independent chunks, which a service may share among its workers.

A chunk's answer depends on its argument alone, so any number of workers gives the same result.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from solver.scenario.scenario import Scenario

# Called now and then inside a chunk. It raises if the run has been stopped.
Pulse = Callable[[], None]
# Arguments and answers are plain JSON values.
Work = Callable[[Sequence[Scenario], Any, Pulse], Any]
Spreader = Callable[[Work, Sequence[Scenario], Sequence[Any], Pulse], Iterator[tuple[int, Any]]]

KNOWN: dict[str, Work] = {}


def chunk(work: Work) -> Work:
    """Register a function, so that another worker can find it by name."""
    KNOWN[work.__name__] = work
    return work


def in_turn(
    work: Work, scenarios: Sequence[Scenario], arguments: Sequence[Any], pulse: Pulse
) -> Iterator[tuple[int, Any]]:
    for place, argument in enumerate(arguments):
        yield place, work(scenarios, argument, pulse)


_spreader: contextvars.ContextVar[Spreader] = contextvars.ContextVar("spreader", default=in_turn)


def spread(
    work: Work, scenarios: Sequence[Scenario], arguments: Sequence[Any], pulse: Pulse
) -> Iterator[tuple[int, Any]]:
    """Each argument's place and answer, in any order. `scenarios` are those of the run itself."""
    return (_spreader.get() if len(arguments) > 1 else in_turn)(work, scenarios, arguments, pulse)


@contextlib.contextmanager
def spreading(spreader: Spreader) -> Iterator[None]:
    token = _spreader.set(spreader)
    try:
        yield
    finally:
        _spreader.reset(token)
