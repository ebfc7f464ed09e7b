"""Flagfall's library: taxi fleets, fares and waits on a congested, tolled road network.

The names in `__all__` are the whole public interface.
"""

from solver.calibration.calibrate import Calibration, calibrate
from solver.checking import Verdict, verify
from solver.examples import EXAMPLES, example
from solver.formats.disk import convert, read, write, write_result
from solver.market.solve import solve
from solver.policy.cordon import cordon
from solver.policy.design import design
from solver.policy.gains import Gains, gains
from solver.policy.sensitivity import sensitivity
from solver.policy.stories import STORIES, story
from solver.progress import Progress
from solver.result import Result
from solver.scenario.problems import InputError, Problem
from solver.scenario.scenario import Scenario
from solver.strategy.optimize import optimize
from solver.strategy.sweep import sweep

__version__ = "0.1.0"
__all__ = [
    "EXAMPLES",
    "STORIES",
    "Calibration",
    "Gains",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Scenario",
    "Verdict",
    "calibrate",
    "convert",
    "cordon",
    "design",
    "example",
    "gains",
    "optimize",
    "read",
    "sensitivity",
    "solve",
    "story",
    "sweep",
    "verify",
    "write",
    "write_result",
]
