"""The model's arrays for pairs of zones and for firms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Floats, Indices, Ints
from solver.scenario.classes import Segment
from solver.scenario.scenario import Scenario
from solver.scenario.schema import FIRM_ATTRACTION


class Pairs(NamedTuple):
    """By segment, origin and destination; `firm_attraction` by firm first.

    `bus_cost` is net of attraction, before crowding; inf for no bus.
    """

    potential: Floats
    log_potential: Floats
    elasticity: Floats
    mode_dispersion: Floats
    firm_dispersion: Floats
    car_attraction: Floats
    bus_cost: Floats
    taxi_attraction: Floats
    firm_attraction: Floats


class Tastes(NamedTuple):
    mode_dispersion: Floats
    firm_dispersion: Floats
    elasticity: Floats

    def times(self, factor: float | Floats) -> "Tastes":
        return Tastes(*(factor * part for part in self))


class Crowding(NamedTuple):
    """A bus rider's cost for each rider squared, and for each rider."""

    quadratic: float
    linear: float

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Crowding":
        return cls(*(values["crowding_cost"] * values[f"crowding_{name}"] for name in cls._fields))

    def cost(self, riders: Floats) -> Floats:
        return (self.quadratic * riders + self.linear) * riders

    def slope(self, riders: Floats) -> Floats:
        return 2 * self.quadratic * riders + self.linear


class Travelled(NamedTuple):
    """The pairs with trips, in one list. Each segment and origin has a run, which `first` marks.

    A column that is the same for all pairs is only as long as the longest run, and serves for each.
    """

    first: Ints
    destination: Indices
    pairs: Pairs

    @classmethod
    def of(cls, pairs: Pairs) -> "Travelled":
        (segments, zones, _), places = pairs.potential.shape, np.flatnonzero(pairs.potential)
        size = pairs.potential.size
        listed = (part.reshape(*part.shape[:-3], size).take(places, -1) for part in pairs)
        first = places.searchsorted(zones * np.arange(segments * zones + 1))

        def shortened(column: Floats) -> Floats:
            return column[..., :zones].copy() if (column == column[..., :1]).all() else column

        return cls(first, (places % zones).astype(np.uint32), Pairs(*map(shortened, listed)))


class Firms(NamedTuple):
    """With no cap, or no limit to waits or to the supply of drivers, that entry is infinite."""

    fleet: Floats
    flag_fall: Floats
    fare_per_km: Floats
    fare_per_delay_h: Floats
    vacant_cost_per_km: Floats
    cost_per_h: Floats
    fleet_cap: Floats
    wait_exponent: Floats
    dispatched: Floats
    cruising_kmh: Floats
    commission: Floats
    supply_elasticity: Floats
    supply_fleet: Floats
    min_pay_per_h: Floats
    wait_limit_h: Floats
    fare_scale: Floats
    # What a platform multiplies its fares by, on top of that.
    fare_factor: Floats

    @property
    def boarding_fare(self) -> Floats:
        return self.flag_fall * self.fare_scale * self.fare_factor

    @property
    def pay(self) -> Floats:
        """What a cab costs for an hour."""
        return np.maximum(self.asking_pay, self.min_pay_per_h)

    @property
    def marginal_pay(self) -> Floats:
        """What one more cab adds to the whole fleet's pay."""
        rising = self.asking_pay * (1 + 1 / self.supply_elasticity)
        return np.where(self.asking_pay < self.min_pay_per_h, self.min_pay_per_h, rising)

    @property
    def asking_pay(self) -> Floats:
        """What the last driver needs: more drivers need more pay."""
        return self.cost_per_h * (self.fleet / self.supply_fleet) ** (1 / self.supply_elasticity)


class Hailing(NamedTuple):
    """How riders and cabs meet, by firm and zone."""

    # With V cabs searching, these two are divided by V ** exponent, which is by firm alone.
    wait_cost: Floats
    pickup_h: Floats
    exponent: Floats
    # A zone's pull on drivers is attraction - steer * (their search time there).
    attraction: Floats
    steer: Floats
    # By segment: its value of waiting, as a multiple of the parameter that `wait_cost` is at.
    impatience: Floats


@dataclass(frozen=True)
class Places:
    """Where each of the scenario's rows lies in the arrays."""

    link: Ints
    # -1 for a demand row that the model leaves out.
    segment: Ints
    origin: Ints
    destination: Ints
    zone_ids: pd.Index


def build_firms(table: pd.DataFrame) -> Firms:
    columns = {name: table[name].to_numpy(float, copy=True) for name in Firms._fields[:-1]}
    firms = Firms(**columns, fare_factor=np.ones(len(table)))
    firms.wait_limit_h[np.isnan(firms.wait_limit_h)] = np.inf
    firms.fleet_cap[np.isnan(firms.fleet_cap)] = np.inf
    firms.min_pay_per_h[np.isnan(firms.min_pay_per_h)] = 0
    unlimited = np.isnan(firms.supply_elasticity + firms.supply_fleet)
    firms.supply_elasticity[unlimited], firms.supply_fleet[unlimited] = np.inf, 1.0
    return firms


def build_pairs(
    scenario: Scenario, rows: pd.DataFrame, segments: list[Segment], places: tuple[Ints, Ints, Ints]
) -> Pairs:
    """`places` holds each row's segment, origin and destination."""
    values, firms = scenario.parameters, scenario._tables["firms"]
    zones = max(places[1].max(initial=-1), places[2].max(initial=-1)) + 1
    shape = (len(segments), zones, zones)

    def matrix(column: Floats, elsewhere: float = 0.0) -> Floats:
        square = np.full(shape, elsewhere)
        square[places] = column
        return square

    def of_group(name: str) -> Floats:
        return np.array([np.nan if own.car_only else own.values[name] for own in segments])[
            places[0]
        ]

    def own(name: str, usual: float | None = None) -> Floats:
        given = rows[name].to_numpy() if name in rows else np.nan
        return np.where(np.isnan(given), values[name] if usual is None else usual, given)

    bus_cost = (
        of_group("bus_time_value") * own("bus_time_h", np.nan)
        + of_group("bus_wait_value") * values["bus_wait_share"] / own("bus_per_h", np.nan)
        + values["bus_fare"]
        - own("bus_attraction")
    )
    firm_attraction = np.empty((len(firms), *shape))
    for firm, (name, usual) in enumerate(zip(firms["name"], firms["attraction"], strict=True)):
        firm_attraction[firm] = matrix(own(FIRM_ATTRACTION + name, usual))
    potential = rows["potential_trips"].to_numpy()
    return Pairs(
        potential=matrix(potential),
        log_potential=matrix(np.log(potential)),
        elasticity=matrix(own("elasticity")),
        mode_dispersion=matrix(own("mode_dispersion"), values["mode_dispersion"]),
        firm_dispersion=matrix(own("firm_dispersion"), values["firm_dispersion"]),
        car_attraction=matrix(own("car_attraction")),
        bus_cost=matrix(np.where(np.isnan(bus_cost), np.inf, bus_cost), np.inf),
        taxi_attraction=matrix(own("taxi_attraction")),
        firm_attraction=firm_attraction,
    )
