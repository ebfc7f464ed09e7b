"""Many planners edit, solve and compare at once, while a city run is under way.

python -m benchmarks.load [--planners 50] [--seconds 300]
"""

import argparse
import random
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.clients import Client
from benchmarks.servers import Server


@dataclass
class Tally:
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)

    def timed(self, name: str, act: Callable[[], object]) -> bool:
        started = time.perf_counter()
        try:
            act()
        except Exception as error:
            self.errors.append(f"{name}: {error!r}")
            return False
        self.seconds[name].append(time.perf_counter() - started)
        return True


def run(server: Server, planners: int, seconds: float, pause: float = 5.0) -> Tally:
    """Each planner edits about every `pause` seconds, and compares every fourth time."""
    city = Client(server.url, "city")
    city.finished(city.explore)
    tally, end = Tally(), time.monotonic() + seconds
    with ThreadPoolExecutor(planners + 1) as pool:
        people = [
            pool.submit(_plan, Client(server.url), random.Random(seed), end, pause, tally)
            for seed in range(planners)
        ]
        top = 3.0
        while time.monotonic() < end:
            top += 0 if city.design(top)["active"] else 0.125
            time.sleep(0.5)
        for person in people:
            person.result()
    return tally


def _plan(client: Client, rng: random.Random, end: float, pause: float, tally: Tally) -> None:
    acknowledged: dict[int, tuple[str, float]] = {}
    while time.monotonic() < end:
        think = rng.uniform(0, 2 * pause)
        # An open page asks every two seconds whether a colleague has changed something.
        for _ in range(int(think // 2)):
            time.sleep(2)
            tally.timed("poll", lambda: client.get(f"scenarios/{client.id}?since={client.version}"))
        time.sleep(think % 2)
        row, toll = str(rng.randint(1, 14)), round(rng.uniform(0, 12), 4)
        if tally.timed("edit", partial(client.edit, ["links", row, "toll", toll])):
            acknowledged[client.version] = row, toll
            tally.timed(
                "solve", lambda: _require(client.finished(client.explore)["text"], "Converged")
            )
        if len(acknowledged) % 4 == 1:
            tally.timed(
                "compare", lambda: _require(client.finished(client.compare)["text"], "Who gains")
            )
    newest = dict(acknowledged.values())
    tally.lost += [
        f"{client.id} row {row}" for row, toll in newest.items() if client.toll(row) != toll
    ]
    tally.lost += [
        f"{client.id} version {v}"
        for v, (row, toll) in acknowledged.items()
        if client.toll(row, v) != toll
    ]


def _require(text: str, words: str) -> None:
    if words not in text:
        raise RuntimeError(f"no {words!r} in {text[:200]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planners", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder) / "home").start()
        try:
            tally = run(server, options.planners, options.seconds)
        finally:
            server.stop()
    for name, times in tally.seconds.items():
        median, high = 1000 * np.percentile(times, [50, 95])
        print(
            f"{name:<8} {len(times):>6} requests   median {median:6.0f} "
            f"ms   95th percentile {high:6.0f} ms"
        )
    print(f"{len(tally.errors)} errors, {len(tally.lost)} lost edits", *tally.errors[:5], sep="\n")
    raise SystemExit(bool(tally.errors or tally.lost))


if __name__ == "__main__":
    main()
