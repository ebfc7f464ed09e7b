"""Flagfall: taxi fleets, fares and waits on a congested, tolled road network.

This is the library's public name. Its code is in `solver`, which offers the same names.
"""

from typing import TYPE_CHECKING

import solver as _solver
from solver import __all__ as __all__
from solver import __version__ as __version__

if TYPE_CHECKING:
    from solver import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_solver, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
