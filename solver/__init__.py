"""Flagfall's library: taxi fleets, fares and waits on a congested, tolled road network.

The names in `__all__` are the whole public interface.
"""

from solver.examples import EXAMPLES, example
from solver.calibration.calibrate import Calibration, calibrate
from solver.formats.disk import convert, read, write, write_result
from solver.market.solve import solve
from solver.progress import Progress
from solver.result import Result
from solver.scenario.problems import InputError, Problem
from solver.scenario.scenario import Scenario
from solver.checking import Verdict, verify
from solver.strategy.optimize import optimize
from solver.strategy.sweep import sweep

__version__ = "0.1.0"
