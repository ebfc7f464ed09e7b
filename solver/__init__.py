"""Flagfall's library: taxi fleets, fares and waits on a congested, tolled road network.

The names in `__all__` are the whole public interface.
"""

from solver.calibration.calibrate import Calibration, calibrate
from solver.checking import Verdict, verify
from solver.city.build import Build, build
from solver.examples import EXAMPLES, example
from solver.formats.disk import convert, read, write, write_result
from solver.geo.areas import area, without_area
from solver.market.solve import solve
from solver.policy.cordon import cordon
from solver.policy.design import design
from solver.policy.findings import Findings, findings
from solver.policy.gains import Gains, gains
from solver.policy.sensitivity import sensitivity
from solver.policy.stories import AREA_STORIES, STORIES, story
from solver.progress import Progress
from solver.result import Result
from solver.scenario.problems import InputError, Problem
from solver.scenario.scenario import Scenario
from solver.strategy.optimize import optimize
from solver.strategy.sweep import sweep
from solver.tracing import Trace, trace

__version__ = "0.1.0"
__all__ = [
    "AREA_STORIES",
    "EXAMPLES",
    "STORIES",
    "Build",
    "Calibration",
    "Findings",
    "Gains",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Scenario",
    "Trace",
    "Verdict",
    "area",
    "build",
    "calibrate",
    "convert",
    "cordon",
    "design",
    "example",
    "findings",
    "gains",
    "optimize",
    "read",
    "sensitivity",
    "solve",
    "story",
    "sweep",
    "trace",
    "verify",
    "without_area",
    "write",
    "write_result",
]
