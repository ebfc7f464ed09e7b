"""The board that the web server and the workers share: huey's queue, and its key-value store.

A worker needs nothing else. For an attempt with some token, the server posts `job:TOKEN` and queues
the token; the worker keeps `beat:TOKEN` changing and ends with `answer:TOKEN` or `error:TOKEN`.
Taking `job:TOKEN` down stops the attempt. The lanes that go ahead (lanes.py) have their own queues.
"""

import sqlite3
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import orjson
import redis
from huey import Huey, RedisHuey, SqliteHuey
from huey.constants import EmptyData
from huey.registry import Message
from huey.serializer import Serializer

from service.runs.lanes import AHEAD, LAST
from service.settings import Settings
from solver.internal import refusal

# Progress and cancelling both travel by the beat, and this is too short to feel.
BEAT_SECONDS = 0.25
# Silence for this long means that a worker is dead.
SILENCE_SECONDS = 10.0
UNAVAILABLE = (sqlite3.Error, redis.RedisError, OSError)


class _JsonSerializer(Serializer):  # type: ignore[misc]
    """In place of pickle, which would let whoever can write to the queue run code."""

    def _serialize(self, data: Any) -> bytes:
        return orjson.dumps(list(data))

    def _deserialize(self, data: bytes) -> Any:
        message = Message(*orjson.loads(data))
        return message._replace(args=tuple(message.args))


class Board:
    def __init__(self, settings: Settings) -> None:
        common: dict[str, Any] = {"results": False, "serializer": _JsonSerializer()}
        if settings.redis_url:
            queue = partial(RedisHuey, connection_pool=_redis_pool(settings.redis_url))
        else:
            settings.home.mkdir(parents=True, exist_ok=True)
            queue = partial(SqliteHuey, filename=str(settings.home / "queue.db"), timeout=30)
        self.huey: Huey = queue("flagfall", **common)
        self._ahead = [queue(f"flagfall_{kind}", **common).storage for kind in AHEAD]
        # A worker sets these two.
        self.on_attempt: Callable[[str], None] = lambda token: None
        self.on_help: Callable[[str, str], None] = lambda token, batch: None
        self._attempt = self.huey.task(name="attempt")(lambda token: self.on_attempt(token))
        self.call_for_help = self.huey.task(name="help")(
            lambda token, batch: self.on_help(token, batch)
        )

    def enqueue(self, token: str, lane: int = LAST) -> None:
        if lane == LAST:
            self._attempt(token)
        else:
            self._ahead[lane].enqueue(token.encode())

    def take(self, lane: int) -> str | None:
        """The next token in a lane that goes ahead. huey's own consumer serves the last."""
        data = self._ahead[lane].dequeue()
        return bytes(data).decode() if data else None

    def waiting(self) -> int:
        return sum(queue.queue_size() for queue in (self.huey.storage, *self._ahead))

    def put(self, key: str, data: bytes) -> None:
        self.huey.storage.put_data(key, data)

    def get(self, key: str) -> bytes | None:
        data = self.huey.storage.peek_data(key)
        return None if data is EmptyData else bytes(data)

    def has(self, key: str) -> bool:
        return bool(self.huey.storage.has_data_for_key(key))

    def drop(self, *keys: str) -> None:
        for key in keys:
            self.huey.storage.delete_data(key)

    def claim(self, key: str) -> bool:
        return not self.has(key) and bool(self.huey.storage.put_if_empty(key, b"0"))

    def clear_batch(self, token: str) -> None:
        if posted := self.get(f"batch:{token}"):
            batch, _, arguments = orjson.loads(posted)
            parts = (
                f"{what}:{batch}:{k}" for k in range(len(arguments)) for what in ("claim", "part")
            )
            self.drop(f"batch:{token}", *parts)

    def clear(self, token: str) -> None:
        self.clear_batch(token)
        self.drop(*(f"{what}:{token}" for what in ("job", "beat", "answer", "warning", "error")))

    def announce_worker(self) -> None:
        self.put("worker", repr(time.time()).encode())

    def has_worker(self) -> bool:
        return time.time() - float(self.get("worker") or 0) < 3 * SILENCE_SECONDS


def _redis_pool(url: str) -> redis.ConnectionPool:
    try:
        return redis.ConnectionPool.from_url(url, socket_connect_timeout=2, socket_timeout=10)
    except ValueError:
        # The address may hold a password, so it is not repeated.
        raise refusal("FLAGFALL_REDIS_URL", "must look like redis://HOST:6379/0.") from None
