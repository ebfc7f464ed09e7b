"""What a second worker on Redis adds to a sweep, a design and a sensitivity run."""

import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np

import solver
from benchmarks.servers import Redis, Worker
from service.runs.jobs import Job
from service.runs.runs import Asker
from service.settings import Settings
from service.store.packing import pack
from service.workspace import Workspace


def timed(job: Job, space: Workspace) -> tuple[float, bytes]:
    started = time.perf_counter()
    status = space.runs.ask(job, Asker("", "", ""), inline=False)
    while status.active and time.perf_counter() < started + 1800:
        time.sleep(0.05)
        space.keeper.tend(time.monotonic())
        status = space.runs.look(job)
    return time.perf_counter() - started, pack(
        status.value.candidates if job.kind == "design" else status.value
    )


def main() -> None:
    city, fleets = solver.example("city"), np.linspace(600, 2400, 10).tolist()
    jobs = [
        Job("sweep", (city,), {"grid": {"fleet:Amber": fleets, "fleet:Navy": fleets}}),
        Job("sensitivity", (city, city.with_policy(toll_scale=2))),
        Job("design", (city,), {"vary": ["toll_scale", "ride_charge"]}),
    ]
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, runs = Path(name), []
        redis = Redis(folder / "redis").start()
        stack.callback(redis.stop)
        for count in (1, 2):
            stack.callback(Worker(folder / f"worker-{count}", redis_url=redis.url).start().stop)
            space = Workspace(Settings(folder / f"server-{count}", workers=0, redis_url=redis.url))
            runs.append([timed(job, space) for job in jobs])
    for job, (one, answer), (two, other) in zip(jobs, *runs, strict=True):
        print(
            f"{job.kind:<12} one worker {one:5.1f} s, two {two:5.1f} s: {one / two:.2f} times, "
            f"{'the same answer' if answer == other else 'ANOTHER ANSWER'}"
        )


if __name__ == "__main__":
    main()
