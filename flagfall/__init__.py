"""Flagfall: taxi fleets, fares and waits on a congested, tolled road network.

This is the library's public name. Its code is in `solver`, which offers the same names.
"""

from solver import *  # noqa: F403
from solver import __all__ as __all__
from solver import __version__ as __version__
