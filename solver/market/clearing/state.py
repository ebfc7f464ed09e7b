"""The taxi market at frozen road costs: its unknowns, and all that follows from them."""

import copy
from typing import NamedTuple, Self

import numpy as np

from solver import threads
from solver.arrays import Flags, Floats, Ints
from solver.compiled import kernel, kernel_bare
from solver.market.clearing.choice import SHARES, Choices, Offers, choose
from solver.market.clearing.vacant import AllMoves, Moves, move_cabs, moves_of
from solver.market.model.model import Model
from solver.market.model.parts import Hailing
from solver.roads.local import inner

# A mean wait counts as within its limit up to this multiple, while the market is still settling.
HELD = 1.05
# With more zones than this, one firm's work is worth a thread, and a Jacobian is dear.
MANY_ZONES = 100


class Guess(NamedTuple):
    """The unknowns, by firm and zone.

    At equilibrium a zone's pull is dispersion * (attraction - driver's time * search time) plus a
    constant. Carrying it apart from the cabs keeps the equations mild when searches are long.
    """

    served: Flags
    log_cabs: Floats
    pull: Floats

    def copy(self) -> "Guess":
        return Guess(self.served.copy(), self.log_cabs.copy(), self.pull.copy())


class Errors(NamedTuple):
    """ln(arrivals / pick-ups) and the mismatch of pull by firm and zone; hours by firm."""

    balance: Floats
    mismatch: Floats
    hours: Floats
    # The search time that the pull implies; and the elasticity of pick-ups to searching cabs.
    search_h: Floats
    elasticity: Floats


class Market:
    """Call `evaluate` after any change to `guess`, `model`, `least` or `mean_time`."""

    def __init__(self, model: Model, least: Floats, mean_time: Floats) -> None:
        self.model, self.least, self.mean_time = model, least, mean_time
        firms, zones = shape = model.wait_factor.shape
        self.guess = Guess(np.zeros(shape, bool), np.zeros(shape), np.zeros(shape))
        self.choices = Choices(
            demand=np.zeros((len(model.classes), zones, zones)),
            log_bus=np.zeros(model.pairs.potential.shape),
            logsum=np.zeros(model.pairs.potential.shape),
            cross=np.zeros((firms, model.classes.hailing, zones, zones)),
            pickups=np.zeros(shape),
            response=np.zeros((firms, *shape)),
        )
        self.all_moves = AllMoves.none(firms, zones)
        self.errors = Errors(
            np.zeros(shape), np.zeros(shape), np.zeros(firms), np.zeros(shape), np.zeros(shape)
        )
        # A platform's fares move here first, and the model's follow when the roads next move.
        self.fare_factor, self.fares = model.firms.fare_factor, np.zeros((firms, 0, 0, 0))
        self.error = np.inf
        self.stable = False
        self.precision = 1e-6
        self._origins = np.flatnonzero(model.pairs.potential.any(axis=(0, 2)))
        self._room = (len(model.pairs.potential), SHARES + firms, zones)
        self._firms, self.is_large = np.arange(firms), zones > MANY_ZONES

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.guess = self.guess.copy()
        twin.choices = Choices(*(part.copy() for part in self.choices))
        twin.all_moves = AllMoves(*(part.copy() for part in self.all_moves))
        twin.errors = Errors(*(part.copy() for part in self.errors))
        return twin

    @property
    def moves(self) -> list[Moves]:
        """By firm."""
        return [self.all_moves.of(firm) for firm in self._firms.tolist()]

    def scarcity(self) -> Floats:
        """By firm and zone, 1 / V ** exponent: a wait is the wait factor times this."""
        return np.exp(self.guess.log_cabs * -self.model.firms.wait_exponent[:, None])

    def searching(self) -> Floats:
        """By firm and zone, the cabs that search: V."""
        return np.exp(self.guess.log_cabs) * self.guess.served

    def fetching(self) -> Floats:
        """By firm and zone, the dispatched cabs that are on their way to a rider."""
        return self.choices.pickups * self.model.hailing.pickup_h * self.scarcity()

    def cruising_km(self) -> Floats:
        """By zone."""
        return self.model.firms.cruising_kmh @ (self.searching() + self.fetching())

    def mean_wait_h(self) -> Floats:
        pickups = self.choices.pickups
        waited = (pickups * self.model.wait_factor * self.scarcity()).sum(
            1, where=self.guess.served
        )
        return waited / np.maximum(pickups.sum(axis=1), 1e-300)

    def surge(self) -> Floats:
        """By firm, its fares here over the model's."""
        return self.fare_factor / self.model.firms.fare_factor

    def reckon_fares(self) -> None:
        """The model's fares on the present routes. They hold any tolls, which is near enough."""
        model, classes = self.model, self.model.classes
        own = classes.riding
        fares = model.time_value[own, None, None] * self.least[own]
        fares -= classes.value_of_time[own, None, None] * self.mean_time[own]
        inner(fares)[:] = classes.per_km[own, None] * model.local.inner_km[own]
        self.fares = np.where(model.pairs.potential[: classes.hailing] > 0, fares, 0)
        self.fares += model.firms.boarding_fare[:, None, None, None]

    def riders(self, firm: int) -> Floats:
        """By pair, over all segments."""
        own = self.model.classes.riding[firm]
        return (
            self.choices.demand[own[0]] if len(own) == 1 else self.choices.demand[own].sum(axis=0)
        )

    def chasing(self) -> Flags:
        """The dispatched firms whose cabs mostly drive to distant riders, and seldom stand idle."""
        exponent, dispatched = self.model.firms.wait_exponent, self.model.firms.dispatched > 0
        if not dispatched.any():
            return dispatched
        scarce = self.searching().sum(axis=1) < exponent * self.fetching().sum(axis=1)
        # A platform that holds its wait is not chasing, however few of its cabs are idle.
        limit = self.model.firms.wait_limit_h
        return np.asarray(scarce & ~(np.isfinite(limit) & (self.mean_wait_h() < HELD * limit)))

    def choose(self, zones: Flags | None = None) -> None:
        """Travellers' choices alone: in these zones, or in all."""
        model, guess = self.model, self.guess
        hailing = model.hailing
        offers = Offers(
            model.classes.of_choice, self.least, model.time_value, model.firms.boarding_fare,
            guess.served, guess.log_cabs, hailing.wait_cost, hailing.exponent, hailing.impatience,
            self.surge(), self.fares,
        )  # fmt: skip
        buses = (model.crowding, model.shared_buses, self.precision)
        state = (model.travelled, offers, *buses, self.choices)
        origins = self._origins if zones is None else self._origins[zones[self._origins]]
        threads.share(lambda some: choose(some, *state, np.empty(self._room)), origins)

    def evaluate(self) -> None:
        self.choose()
        model = self.model
        state = (
            (model.classes.riding, model.classes.empty), self.least, self.mean_time,
            model.route_dispersion, model.firms.fleet, model.hailing, self.guess, self.choices,
            self.all_moves, self.errors,
        )  # fmt: skip
        parts = threads.share(lambda firms: _follow_cabs(firms, *state), self._firms, self.is_large)
        errors, stable = zip(*parts, strict=True)
        self.error, self.stable = max(errors), all(stable)


# Counting more than this much of a zone's own effect makes the search for levels oscillate.
MOST_CAPTIVE = 0.4


@kernel
def scarcity_at(cabs: float, exponent: float) -> float:
    # A general power takes many times as long, and most firms need none.
    return 1.0 / cabs if exponent == 1.0 else cabs**-exponent


@kernel_bare
def _follow_cabs(
    firms: Ints,
    classes: tuple[Ints, Ints],
    least: Floats,
    mean_time: Floats,
    dispersion: float,
    fleet: Floats,
    hailing: Hailing,
    guess: Guess,
    choices: Choices,
    every: AllMoves,
    out: Errors,
) -> tuple[float, bool]:
    """Move these firms' freed cabs. Returns the worst of what `_measure` then finds."""
    (riding, empty), worst, all_stable = classes, 0.0, True
    for firm in firms:
        vacant, moves = empty[firm], moves_of(every, firm)
        move_cabs(
            riding[firm], choices.demand, mean_time, least[vacant], mean_time[vacant], dispersion,
            guess.pull[firm], guess.served[firm], moves, choices.demand[vacant],
        )  # fmt: skip
        error, stable = _measure(firm, guess, choices, moves, fleet[firm], hailing, out)
        worst, all_stable = max(worst, error), all_stable and stable
    return worst, all_stable


@kernel_bare
def _measure(
    firm: int,
    guess: Guess,
    choices: Choices,
    moves: Moves,
    fleet: float,
    hailing: Hailing,
    out: Errors,
) -> tuple[float, bool]:
    """One firm's largest relative error, and whether its zones are all on their stable side."""
    served, pull, pickups = guess.served[firm], guess.pull[firm], choices.pickups[firm]
    steer, attraction = hailing.steer[firm], hailing.attraction[firm]
    exponent = hailing.exponent[firm]
    level = rides = hours = 0.0
    count = 0
    for r in range(len(served)):
        if served[r]:
            cabs = np.exp(guess.log_cabs[firm, r])
            out.search_h[firm, r] = cabs / pickups[r]
            scarcity = scarcity_at(cabs, exponent)
            saved = exponent * hailing.wait_cost[firm, r] * scarcity
            out.elasticity[firm, r] = -choices.response[firm, firm, r] * saved
            level += steer[r] * cabs + pickups[r] * (pull[r] - attraction[r])
            rides, count = rides + pickups[r], count + 1
            hours += cabs + pickups[r] * (moves.cycle_h[r] + hailing.pickup_h[firm, r] * scarcity)
    out.hours[firm] = hours / fleet - 1.0 if count else 0.0
    error, stable = abs(out.hours[firm]), True
    for r in range(len(served)):
        if served[r]:
            search, e = steer[r] * out.search_h[firm, r], out.elasticity[firm, r]
            implied = level / rides + attraction[r] - pull[r]
            out.balance[firm, r] = moves.log_arrivals[r] - np.log(pickups[r])
            out.mismatch[firm, r] = search - implied
            error = max(error, abs(out.balance[firm, r]), abs(search - implied) / (1.0 + search))
            mobile = 1.0 - min(moves.captive[r], MOST_CAPTIVE)
            stable = stable and (count == 1 or e / mobile + search * (1.0 - e) > 0.0)
            # The two agree at equilibrium. Each is the more exact on its own side of 1.
            if search > 1.0 and implied > 0.0:
                out.search_h[firm, r] = implied / steer[r]
    return (error if error == error else np.inf), stable
