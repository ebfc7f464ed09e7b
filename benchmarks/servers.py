"""Servers that the tests and the load scripts start for themselves, on loopback."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

import psutil
import requests

from benchmarks.workloads import ROOT

Value = TypeVar("Value")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def eventually(probe: Callable[[], Value], seconds: float = 60) -> Value:
    """The first true answer of `probe`. A connection that fails counts as a false one."""
    deadline = time.monotonic() + seconds
    while True:
        with contextlib.suppress(OSError):
            if answer := probe():
                return answer
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still not true after {seconds} s: {probe}")
        time.sleep(0.05)


class Process:
    """A command with its log, which is stopped together with all that it started."""

    def __init__(self, folder: Path, command: list[str], **settings: object) -> None:
        folder.parent.mkdir(parents=True, exist_ok=True)
        self._command, self._log = command, folder.with_suffix(".log")
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith("FLAGFALL_")
        }
        own = {
            f"FLAGFALL_{name.upper()}": str(value)
            for name, value in {"home": folder, **settings}.items()
        }
        self._environment = inherited | own
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> Self:
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command, cwd=ROOT, env=self._environment, stdout=log, stderr=log
            )
        return self

    def family(self) -> list[psutil.Process]:
        if self._process is None or self._process.poll() is not None:
            return []
        head = psutil.Process(self._process.pid)
        return [head, *head.children(recursive=True)]

    def stop(self) -> None:
        """Kill everything at once, as a power cut would."""
        family = self.family()
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        if self._process:
            self._process.wait()

    def log(self) -> str:
        return self._log.read_text()


class Server(Process):
    def __init__(self, home: Path, **settings: object) -> None:
        self.home, self.port = home, free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        command = [
            sys.executable,
            "-m",
            "gunicorn",
            "app:server",
            "-w",
            "2",
            "-b",
            f"127.0.0.1:{self.port}",
        ]
        super().__init__(home, command, **settings)

    def start(self) -> Self:
        super().start()
        eventually(lambda: requests.get(self.url + "healthz", timeout=30).ok, 120)
        return self

    def workers(self, jobs: bool = True) -> list[psutil.Process]:
        """Its job workers, or else its web workers."""
        found = []
        for member in self.family()[1:]:
            with contextlib.suppress(psutil.Error):
                if member.cmdline() and ("--supervised" in member.cmdline()) == jobs:
                    found.append(member)
        return found


class Worker(Process):
    def __init__(self, home: Path, **settings: object) -> None:
        super().__init__(home, [sys.executable, "-m", "service", "worker"], **settings)

    def start(self) -> Self:
        ready = self.log().count("Worker ready") if self._log.exists() else 0
        super().start()
        eventually(lambda: self.log().count("Worker ready") > ready, 120)
        return self


class Redis(Process):
    def __init__(self, folder: Path, program: str = "redis-server") -> None:
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        options = [
            "--bind",
            "127.0.0.1",
            "--port",
            str(self.port),
            "--save",
            "",
            "--dir",
            str(folder.parent),
        ]
        super().__init__(folder, [program, *options])

    def start(self) -> Self:
        super().start()
        eventually(lambda: socket.create_connection(("127.0.0.1", self.port))).close()
        return self
