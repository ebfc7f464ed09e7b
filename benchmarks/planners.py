"""Several planners move a charge on one city at once. How long does each wait for a first answer?

python -m benchmarks.planners CITY.json ... [--planners 5] [--rounds 3]

Each has a policy of their own and looks at the whole year, if the city has periods. In a round all
move their charge three times in quick succession, while the last round's answers are still being
made exact. The wait is from a planner's last move to the first findings for it.
"""

import argparse
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import solver
from benchmarks.clients import Client, saved
from benchmarks.servers import Server, eventually

CHARGE = "Rides"
MOVES, BETWEEN_MOVES, BETWEEN_ROUNDS = 3, 0.3, 3.0


def on_screen(city: solver.Scenario) -> str | None:
    return next(iter(city.periods["name"]), None)


def _cells(city: solver.Scenario, amount: float) -> dict[str, Any]:
    """On rides in its first area, or else everywhere."""
    area = next(iter(city.areas["name"]), None)
    return {"rule": "trip", "payer": "occupied", "on": area, "amount": amount}


def with_policy(server: Server, today: str, city: solver.Scenario) -> Client:
    client = Client(server.url, today, remembers=True)
    sent = {"seen": 1, "as_policy": True, "name": CHARGE, "cells": _cells(city, 0.25)}
    state = client.post(f"scenarios/{today}/charge", **sent).json()
    client.id, client.version = state["id"], state["version"]
    return client


def warm_solve(city: solver.Scenario, amount: float) -> float:
    """In seconds, for the period on screen. An answer that fails `verify` ends the benchmark."""
    today, policy = city, city.with_charge(CHARGE, **_cells(city, amount))
    if period := on_screen(city):
        today, policy = today.period(period), policy.period(period)
    started = time.perf_counter()
    result = solver.optimize(policy, tol=1e-4, start=today)
    seconds = time.perf_counter() - started
    if not solver.verify(policy, result):
        raise SystemExit(f"The answer for a charge of {amount} failed its check.")
    return seconds


def _move(client: Client, amount: float) -> float:
    """Move the charge up to this amount, and give the wait for its first findings."""
    charges = client.get(f"scenarios/{client.id}")["charges"]
    row = next(row for row, charge in charges.items() if charge["name"] == CHARGE)
    with ThreadPoolExecutor(MOVES) as overtaken:
        for left in reversed(range(MOVES)):
            moved = time.perf_counter()
            client.edit(["charges", row, "amount", amount - left / 8])
            if left:
                # A browser does not wait for the answer to a move before it makes the next.
                overtaken.submit(client.explore)
                time.sleep(BETWEEN_MOVES)
        while not (report := client.explore())["shows"]:
            if report["stopped"]:
                raise SystemExit(report["message"])
            client.watch(report)
        return time.perf_counter() - moved


def _read(client: Client, until: float) -> None:
    while time.perf_counter() < until and (report := client.explore())["active"]:
        client.watch(report)


def run(server: Server, city: solver.Scenario, planners: int, rounds: int) -> list[float]:
    today = saved(server, city.to_dict())
    first = Client(server.url, today, remembers=True)
    first.version = 1
    first.finished(first.explore, 900)
    clients = [with_policy(server, today, city) for _ in range(planners)]
    waits: list[float] = []
    with ThreadPoolExecutor(planners) as pool:
        # In the round that is not counted, each process reads the city and solves its start.
        for turn in range(rounds + 1):
            amounts = [1 + turn / 2 + place / 100 for place in range(planners)]
            own = list(pool.map(_move, clients, amounts))
            waits += own if turn else []
            list(pool.map(_read, clients, [time.perf_counter() + BETWEEN_ROUNDS] * planners))
    return waits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", nargs="+")
    parser.add_argument("--planners", type=int, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    for path in options.cities:
        city = solver.read(path)
        solve = statistics.median(warm_solve(city, amount) for amount in (1, 1.5, 2, 2.5, 3))
        with tempfile.TemporaryDirectory() as folder:
            server = Server(Path(folder) / "home").start()
            try:
                eventually(lambda: server.log().count("Worker ready") == 2)  # noqa: B023
                waits = run(server, city, options.planners, options.rounds)
            finally:
                server.stop()
        print(f"{city.name or path}: a warm solve of the period on screen takes {solve:.2f} s")
        for name, pick in (("least", min), ("median", statistics.median), ("worst", max)):
            wait = pick(waits)
            print(f"  {name:<6} wait {wait:5.1f} s, {wait / solve:5.1f} warm solves", flush=True)


if __name__ == "__main__":
    main()
