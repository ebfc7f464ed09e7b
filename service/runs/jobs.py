"""A job: one call of the library, named by its content."""

import functools
import hashlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

import solver
from service.runs.transfer import unwrap, wrap
from service.store.packing import pack, unpack_objects
from solver import Result, Scenario
from solver.internal import Listener, refusal, remembered


def _later(name: str) -> Callable[..., Any]:
    """A function whose module is imported only when it is called."""
    return lambda *given, **named: pkgutil.resolve_name(name)(*given, **named)


def _provisional(
    scenario: Scenario, today: Scenario, progress: Listener, period: str = "", **choice: Any
) -> Result:
    """From today's equilibrium, and only as exactly as a page's figures are written."""
    if period:
        hour = _provisional(scenario.period(period), today.period(period), progress, **choice)
        return Result({**hour._facts, "period": period}, hour._tables)
    run: Callable[..., Result] = solver.optimize if choice else solver.solve
    return run(scenario, **choice, tol=1e-4, start=today, progress=progress)


KINDS: dict[str, Callable[..., Any]] = {
    "solve": solver.solve,
    "optimize": solver.optimize,
    "sweep": solver.sweep,
    "calibrate": solver.calibrate,
    "recalibrate": solver.recalibrate,
    "design": solver.design,
    "marginal": solver.marginal_tolls,
    "provisional": _provisional,
    "provisional_day": _provisional,
    "sensitivity": solver.sensitivity,
    "uncertainty": solver.uncertainty,
    "trace": _later("solver:trace"),
}
# These take no scenario, but the server's folder and the job's options.
LOCAL_KINDS: dict[str, Callable[[Path, Mapping[str, Any], Listener], Any]] = {
    "preview": _later("service.previews:run"),
    "build": _later("service.builds.jobs:run"),
    "survey": _later("service.builds.jobs:survey"),
}


@dataclass(frozen=True)
class Job:
    kind: str
    scenarios: tuple[Scenario, ...]
    options: Mapping[str, Any] = field(default_factory=dict)

    @functools.cached_property
    def key(self) -> str:
        content = [solver_version(), self.kind, [s._digest for s in self.scenarios], self.options]
        return hashlib.sha256(orjson.dumps(content)).hexdigest()[:32]

    @property
    def size(self) -> int:
        """Roughly the work in one round of one solve."""
        scenario = self.scenarios[0]
        origins, firms = _origins(scenario._tables["demand"]), len(scenario.firms)
        classes = max(len(scenario.groups), 1) * (1 + firms) + firms
        return origins * (len(scenario.links) + origins) * classes * max(len(scenario.periods), 1)

    def run(self, progress: Listener, home: Path | None = None) -> Any:
        if self.kind in LOCAL_KINDS:
            assert home is not None
            return LOCAL_KINDS[self.kind](home, self.options, progress)
        return KINDS[self.kind](*self.scenarios, **self.options, progress=progress)

    def packed(self) -> bytes:
        # Options hold users' own keys, which must not be taken for the tags of packed objects.
        options = orjson.dumps(self.options)
        return pack([solver_version(), self.kind, wrap(self.scenarios), options])

    @classmethod
    def unpacked(cls, data: bytes) -> "Job":
        version, kind, scenarios, options = unpack_objects(data)
        if version != solver_version():
            message = "runs another release of Flagfall. Upgrade it, and run this again."
            raise refusal("worker", message)
        return cls(kind, unwrap(scenarios), orjson.loads(options))


@remembered
def _origins(demand: pd.DataFrame) -> int:
    return demand["origin"].nunique()


@functools.cache
def solver_version() -> str:
    """A digest of the solver's source, so that no result outlives the code that made it."""
    sources = sorted(Path(solver.__file__).parent.rglob("*.py"), key=Path.as_posix)
    text = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources)
    return hashlib.sha256(text).hexdigest()[:16]
