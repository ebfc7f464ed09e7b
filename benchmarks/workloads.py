"""The fixed city workloads. They are built from public networks that the project does not hold."""

import functools
import os
import runpy
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("FLAGFALL_TEST_DATA") or ROOT.parent / "shared")
NETWORKS = (
    "SiouxFalls",
    "Eastern-Massachusetts",
    "Anaheim",
    "Winnipeg",
    "Barcelona",
    "Chicago-Sketch",
)


def city_document(name: str, firms: int = 2, fleet_scale: float = 1.0) -> dict[str, Any]:
    document: dict[str, Any] = _maker()["build"](name, firms, fleet_scale)
    return document


def require_networks() -> None:
    if not (SHARED / "make_city.py").exists():
        raise SystemExit("This needs the public networks. Set FLAGFALL_TEST_DATA to their folder.")


@functools.cache
def _maker() -> dict[str, Any]:
    return runpy.run_path(str(SHARED / "make_city.py"))
