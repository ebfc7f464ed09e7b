"""Reports from a run that is under way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Progress:
    """`fraction` is the share of the work that seems done. `partial` holds columns so far.

    To stop a run, raise an exception from the function that receives these.
    """

    message: str
    fraction: float
    partial: Mapping[str, list[Any]] = field(default_factory=dict)


Listener = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    """The listener of a caller who gave none."""
