"""Answers, stored under the content of their inputs. The least recently used make room."""

import contextlib
import sqlite3
import time
from typing import Any

from service.store.cache import Recent
from service.store.database import Database
from service.store.packing import unpack_objects


class Results:
    def __init__(self, database: Database, most_bytes: int) -> None:
        self._database, self._most_bytes = database, most_bytes
        self._unpacked: Recent[Any] = Recent(150e6)

    def get(self, key: str) -> Any | None:
        if (value := self._unpacked.get(key)) is not None:
            return value
        for row in self._database.query("SELECT used, data FROM results WHERE key = ?", key):
            if row["used"] < time.time() - 60:
                # A full disk must not stop a stored answer from being read.
                with contextlib.suppress(sqlite3.OperationalError):
                    self._database.write(
                        "UPDATE results SET used = ? WHERE key = ?", time.time(), key
                    )
            return self.hold(key, unpack_objects(row["data"]), len(row["data"]))
        return None

    def hold(self, key: str, value: Any, size: int) -> Any:
        """Keep an answer in this process's memory."""
        return self._unpacked.put(key, value, size + 100_000)

    def put(self, key: str, data: bytes) -> None:
        """Store a packed answer. The newest always stays, even if it alone is past the bound."""
        with self._database.transaction() as db:
            db.execute(
                "REPLACE INTO results VALUES (?, ?, ?, ?)", (key, len(data), time.time(), data)
            )
            if db.execute("SELECT sum(size) FROM results").fetchone()[0] > self._most_bytes:
                db.execute(
                    """DELETE FROM results WHERE key != ? AND rowid IN (
                           SELECT id FROM (
                               SELECT rowid AS id, sum(size) OVER (ORDER BY used DESC) AS total
                               FROM results)
                           WHERE total > ?)""",
                    (key, 0.9 * self._most_bytes),
                )
