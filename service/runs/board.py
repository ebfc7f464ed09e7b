"""The board that the web server and the workers share: huey's queue, and its key-value store.

A worker needs nothing else. For an attempt with some token, the server posts `job:TOKEN` and queues
the token; the worker keeps `beat:TOKEN` changing and ends with `answer:TOKEN` or `error:TOKEN`.
Taking `job:TOKEN` down stops the attempt.
"""

import sqlite3
import time
from typing import Any

import orjson
from huey import Huey, SqliteHuey
from huey.constants import EmptyData
from huey.registry import Message
from huey.serializer import Serializer

from service.settings import Settings

BEAT_SECONDS = 0.25
# Silence for this long means that a worker is dead.
SILENCE_SECONDS = 10.0
UNAVAILABLE = (sqlite3.Error, OSError)


class _JsonSerializer(Serializer):  # type: ignore[misc]
    """In place of pickle, which would let whoever can write to the queue run code."""

    def _serialize(self, data: Any) -> bytes:
        return orjson.dumps(list(data))

    def _deserialize(self, data: bytes) -> Any:
        message = Message(*orjson.loads(data))
        return message._replace(args=tuple(message.args))


class Board:
    def __init__(self, settings: Settings) -> None:
        settings.home.mkdir(parents=True, exist_ok=True)
        self.huey: Huey = SqliteHuey(
            "flagfall",
            filename=str(settings.home / "queue.db"),
            results=False,
            serializer=_JsonSerializer(),
            timeout=30,
        )
        self.handler: Any = None
        self._task = self.huey.task(name="attempt")(lambda token: self.handler(token))

    def enqueue(self, token: str) -> None:
        self._task(token)

    def waiting(self) -> int:
        return int(self.huey.pending_count())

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

    def clear(self, token: str) -> None:
        self.drop(*(f"{what}:{token}" for what in ("job", "beat", "answer", "warning", "error")))

    def announce_worker(self) -> None:
        self.put("worker", repr(time.time()).encode())

    def has_worker(self) -> bool:
        return time.time() - float(self.get("worker") or 0) < 3 * SILENCE_SECONDS
