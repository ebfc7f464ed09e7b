"""Work something out once for as long as what it was worked out from lives.

From one policy to the next most of a city's tables are the very same objects, and so is today's
result. Nothing changes these, so their identity stands for their content.
"""

import functools
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_BY_VALUE = (str, int, float, type(None))


def remembered(function: Function) -> Function:
    """Arguments are given by position. Text and numbers count by value, and the rest by identity.

    So pass a scenario's own `_tables`, and not their copies. Callers share the answer, and must
    not change it. It must not hold an argument either, which would then live for ever.
    """
    kept: dict[Hashable, tuple[Any, list[weakref.ref[Any]]]] = {}
    # Threads that ask at once wait for the first, and do not all do the same work.
    working: dict[Hashable, threading.Lock] = {}

    def work_out(key: Hashable, given: tuple[Any, ...]) -> tuple[Any, list[weakref.ref[Any]]]:
        held = (own for own in given if not isinstance(own, _BY_VALUE))
        watches = [weakref.ref(own, lambda _: kept.pop(key, None)) for own in held]
        return kept.setdefault(key, (function(*given), watches))

    @functools.wraps(function)
    def recall(*given: Any) -> Any:
        key = tuple(own if isinstance(own, _BY_VALUE) else (id(own),) for own in given)
        if (found := kept.get(key)) is None:
            with working.setdefault(key, threading.Lock()):
                try:
                    found = kept.get(key) or work_out(key, given)
                finally:
                    working.pop(key, None)
        return found[0]

    return cast(Function, recall)
