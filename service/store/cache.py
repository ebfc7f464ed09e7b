"""A small thread-safe cache of the most recently used values."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Holds values up to a total weight, and always the newest one."""

    def __init__(self, most: float) -> None:
        self._most, self._weight = most, 0.0
        self._items: OrderedDict[Hashable, tuple[Value, float]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def put(self, key: Hashable, value: Value, weight: float = 1.0) -> Value:
        with self._lock:
            self._weight += weight - self._items.pop(key, (value, 0.0))[1]
            self._items[key] = value, weight
            while self._weight > self._most and len(self._items) > 1:
                self._weight -= self._items.popitem(last=False)[1][1]
        return value
