"""The operator's settings, all from `FLAGFALL_` environment variables."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from solver.scenario.problems import quoted, refusal


@dataclass(frozen=True)
class Settings:
    home: Path
    # Background workers that the web server starts and supervises.
    workers: int = 2
    results_mb: int = 500
    run_minutes: float = 60
    runs_per_person: int = 8

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        def text(name: str) -> str:
            return environment.get(f"FLAGFALL_{name.upper()}", "").strip()

        def number(name: str) -> float:
            try:
                value = float(text(name) or getattr(cls, name))
            except ValueError:
                value = -1
            if not 0 <= value < 1e9:
                message = f"is {quoted(text(name))}, but must be a number, 0 or more."
                raise refusal(f"FLAGFALL_{name.upper()}", message)
            return value

        return cls(
            home=Path(text("home") or platformdirs.user_data_dir("flagfall")).expanduser().resolve(),
            workers=int(number("workers")),
            results_mb=int(number("results_mb")),
            run_minutes=number("run_minutes"),
            runs_per_person=int(number("runs_per_person")),
        )
