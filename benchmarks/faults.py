"""Kill processes, fill the disk and take Redis away, during saves and runs.

    python -m benchmarks.faults [--kills 100]

Each trial returns what went wrong, which should be nothing.
"""

import argparse
import contextlib
import itertools
import random
import secrets
import tempfile
import threading
import time
from collections import Counter
from functools import partial
from pathlib import Path

import psutil
import requests

from benchmarks.clients import Client, query
from benchmarks.servers import Redis, Server, eventually


def kills(server: Server, count: int) -> list[str]:
    rng, done, victims = random.Random(0), threading.Event(), Counter[str]()
    savers = [_Saver(server.url, done) for _ in range(2)]
    threads = [*savers, threading.Thread(target=_keep_running, args=(server, done))]
    for thread in threads:
        thread.start()
    try:
        while victims.total() < count:
            time.sleep(rng.uniform(0.1, 1.5))
            kind = (
                ("job worker", "web worker", "whole server")[victims.total() % 3]
                if count < 10
                else rng.choice(["job worker", "web worker"] * 2 + ["whole server"])
            )
            if kind == "whole server":
                server.stop()
                server.start()
            else:
                with contextlib.suppress(psutil.NoSuchProcess):
                    rng.choice(eventually(partial(server.workers, kind == "job worker"))).kill()
            victims[kind] += 1
    finally:
        done.set()
        for thread in threads:
            thread.join()
    eventually(lambda: not query(server.home, "SELECT 1 FROM runs WHERE ended IS NULL"), 180)
    runs = dict(query(server.home, "SELECT state, count(*) FROM runs GROUP BY state"))
    print(
        f"Killed {dict(victims)}. {sum(len(s.acknowledged) for s in savers)} "
        f"edits acknowledged. Runs: {runs}."
    )
    return [fault for saver in savers for fault in saver.faults()] + _damage(server)


def full_disk(server: Server) -> list[str]:
    """A limit of 0 on the size of files stands in for the disk: every write fails."""
    client = Client(server.url)
    client.edit(["links", "1", "toll", 1.0])
    client.finished(client.explore)
    processes = server.family()
    for process in processes:
        process.rlimit(psutil.RLIMIT_FSIZE, (0, psutil.RLIM_INFINITY))
    refused = client.post(
        f"scenarios/{client.id}/edits", seen=client.version, changes=[["links", "1", "toll", 2.0]]
    )
    for process in server.family():
        process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    faults = (
        []
        if "disk is full" in refused.text and refused.status_code == 507
        else [f"unclear: {refused.text}"]
    )
    client.edit(["links", "2", "toll", 3.0])
    return (
        faults
        + ["an edit was lost"] * ((client.toll("1"), client.toll("2")) != (1, 3))
        + _damage(server)
    )


def redis_outage(server: Server, redis: Redis) -> list[str]:
    """Redis dies in the middle of a run, and comes back empty."""
    client = Client(server.url, "monopoly")
    client.edit(["links", "1", "toll", 7.0])
    eventually(lambda: client.design()["fraction"] > 0)
    redis.stop()
    message = client.design(start=False)["message"]
    faults = [] if "queue cannot be reached" in message else [f"unclear: {message}"]
    other = Client(server.url)
    other.edit(["links", "1", "toll", 4.0])
    redis.start()
    faults += ["the run was lost"] * (
        "The best policy" not in client.finished(lambda: client.design(start=False))["text"]
    )
    return faults + ["an edit was lost"] * (other.toll("1") != 4) + _damage(server)


class _Saver(threading.Thread):
    """Saves without pause, and resends what was not acknowledged, as a browser does."""

    def __init__(self, url: str, done: threading.Event) -> None:
        super().__init__()
        self._client, self._done = Client(url), done
        self.acknowledged: dict[int, float] = {}

    def run(self) -> None:
        for toll in itertools.takewhile(lambda _: not self._done.wait(0.05), itertools.count(100)):
            token = secrets.token_hex(8)
            eventually(partial(self._save, toll, token), 120)

    def _save(self, toll: float, token: str) -> bool:
        self._client.edit(["links", "1", "toll", toll], token=token)
        self.acknowledged[self._client.version] = toll
        return True

    def faults(self) -> list[str]:
        client, saved = self._client, self.acknowledged
        faults = [
            f"version {version} is wrong"
            for version, toll in saved.items()
            if client.toll("1", version) != toll
        ]
        # Version 1 is the copy of the example; after it, each edit must be there exactly once.
        return faults + ["an edit was saved twice"] * (
            list(saved) != list(range(2, len(saved) + 2))
        )


def _keep_running(server: Server, done: threading.Event) -> None:
    client, top = Client(server.url, "monopoly"), 2.0
    while not done.wait(0.3):
        with contextlib.suppress(requests.RequestException):
            client.design(top)
            if len(query(server.home, "SELECT 1 FROM runs WHERE ended IS NULL")) < 2:
                top += 1 / 64


def _damage(server: Server) -> list[str]:
    return [
        verdict for (verdict,) in query(server.home, "PRAGMA integrity_check") if verdict != "ok"
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    count = parser.parse_args().kills
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        plain, redis = Server(folder / "plain"), Redis(folder / "redis")
        shared = Server(folder / "shared", redis_url=redis.url)
        for process in (plain, redis, shared):
            stack.callback(process.stop)
        faults = {"kills": kills(plain.start(), count), "full disk": full_disk(plain)}
        plain.stop()
        redis.start()
        faults["Redis outage"] = redis_outage(shared.start(), redis)
    for trial, found in faults.items():
        print(f"{trial}: {'; '.join(found) or 'nothing lost'}")
    raise SystemExit(any(faults.values()))


if __name__ == "__main__":
    main()
