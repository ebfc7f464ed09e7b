"""Flagfall's library: taxi fleets, fares and waits on a congested, tolled road network.

The names in `__init__.pyi` are the whole public interface. Each is imported when it is first used,
so that importing the package alone loads neither pandas nor numba.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
