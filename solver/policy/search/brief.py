"""What a design is asked for, and its policies as places within the bounds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

# A policy, as the share of the way from each instrument's lower bound to its upper.
Place = tuple[float, ...]


@dataclass(frozen=True)
class Brief:
    """What the authority wants, and what it may do."""

    goal: str
    bounds: Mapping[str, tuple[float, float]]
    max_profit_fall: float | None
    keep_service: bool
    min_revenue: float | None
    max_loss_per_trip: float | None
    # Whether firms that answer choose their flag-falls too.
    fares: bool = False

    @property
    def conditions(self) -> dict[str, Any]:
        others = ("goal", "bounds", "fares")
        return {name: value for name, value in vars(self).items() if name not in others}

    @property
    def choices(self) -> list[str]:
        """What the firms choose."""
        return ["fleet", "flag_fall"] if self.fares else ["fleet"]

    @property
    def has_conditions(self) -> bool:
        return any(value is not None and value is not False for value in self.conditions.values())

    def policy(self, place: Place) -> dict[str, float]:
        spans = zip(self.bounds.items(), place, strict=True)
        return {
            name: float(f"{low + share * (high - low):.9g}") for (name, (low, high)), share in spans
        }

    def place(self, policy: Mapping[str, Any]) -> Place:
        return place_at(
            (policy[name] - low) / (high - low) for name, (low, high) in self.bounds.items()
        )


def place_at(shares: Iterable[float]) -> Place:
    return tuple(round(min(max(float(share), 0.0), 1.0), 12) for share in shares)
