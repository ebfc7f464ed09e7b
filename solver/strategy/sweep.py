"""Solve on a grid of two variables, each point starting from its neighbours where that is safe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solver import chunks, threads
from solver.arrays import Floats
from solver.market.accounts import takings, welfare
from solver.market.equilibrium.fast import FastEquilibrium
from solver.market.equilibrium.rounds import Equilibrium
from solver.market.model.model import Model, build_model
from solver.market.report import per_firm
from solver.market.solve import checked_options
from solver.market.start import is_plain
from solver.market.warm_up import warm_up
from solver.progress import Listener, Progress, ignore
from solver.scenario import schema
from solver.scenario.instruments import in_period, instrument_values, with_instruments
from solver.scenario.periods import hours_a_year
from solver.scenario.problems import refusal, require_choice
from solver.scenario.scenario import Scenario
from solver.strategy.prediction import on_curve, position, start_from

MOST_POINTS = 40_000
# The rows are shared among workers in about this many bands. Each band begins with a cold solve.
BANDS = 10
# A cold solve costs about three warm ones, so a check this often adds an eighth to the work.
CHECK_EVERY = 24
# A point starts on the curve through this many before it. More would magnify their errors.
GUIDES = 3
# The residual that a predicted start is taken to have, so that its first clearing is fine enough.
CLOSE = 1e-4
# A row hands its misses to the next only if they take no more bytes than this.
MOST_BYTES = 20e6
# Two solves of one equilibrium agree on a firm's money to this many tolerances of its revenue.
AGREEING = 10
# The columns that are not summed over periods.
_WORST: dict[str, Any] = {"converged": np.all, "residual": np.max, "provisional": np.any}


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Sequence[float]],
    *,
    tol: float = 1e-5,
    progress: Listener | None = None,
) -> pd.DataFrame:
    """Profits, revenue, rides and welfare at every pair of values, with each point's residual.

    `grid` names two variables: `fleet:FIRM`, `flag_fall:FIRM`, `charge:NAME`, or a number of the
    policy. The change in `social` is the net social benefit. With periods, amounts are for the
    year, and `fleet:FIRM@PERIOD` and the like are one period's own values.
    """
    tolerance, axes = checked_options(tol, "fast", 1), dict(_checked_axes(scenario, grid))
    warm_up()
    if not (weights := hours_a_year(scenario.periods)):
        return _swept(scenario, axes, {"period": None, "tolerance": tolerance}, progress or ignore)
    x, y = axes
    points = pd.MultiIndex.from_product([sorted(axes[y]), sorted(axes[x])], names=[y, x])
    year, hours = points.to_frame(index=False)[[x, y]], []
    for done, period in enumerate(weights):

        def tell(report: Progress, done: int = done, period: str = period) -> None:
            fraction = (done + report.fraction) / len(weights)
            (progress or ignore)(Progress(f"{period}: {report.message}", fraction))

        # A variable that does not bear on this period needs only one of its values.
        names = in_period(scenario, axes, period)
        own = {name: values if name in names else values[:1] for name, values in axes.items()}
        case = {"period": period, "names": names, "tolerance": tolerance}
        hour = _swept(scenario, own, case, tell).drop(columns=list(axes.keys() - names.keys()))
        hour = year.merge(hour, "left", on=list(names)) if names else year.merge(hour, "cross")
        hours.append(hour.drop(columns=[x, y]))
    for name in hours[0]:
        values = np.array([hour[name] for hour in hours])
        if name in _WORST:
            year[name] = _WORST[str(name)](values, axis=0)
        else:
            year[name] = list(weights.values()) @ values.astype(float)
    return year


def _swept(
    scenario: Scenario, axes: dict[str, list[float]], case: dict[str, Any], tell: Listener
) -> pd.DataFrame:
    (x, xs), (y, ys) = axes.items()
    # From the largest values down: large fleets serve every zone, and so make good starts.
    xs, ys, size = sorted(xs, reverse=True), sorted(ys, reverse=True), max(len(ys) // BANDS, 1)
    bands = [
        {"x": x, "xs": xs, "y": y, "ys": ys[k : k + size], **case} for k in range(0, len(ys), size)
    ]
    columns: dict[str, list[Any]] = {}

    def so_far() -> Progress:
        rows = len(columns.get(x, ())) // len(xs)
        return Progress(f"{rows} of {len(ys)} rows", rows / len(ys), columns)

    report = so_far()
    for _, band in chunks.spread(sweep_band, [scenario], bands, lambda: tell(report)):
        columns = {name: [*columns.get(name, ()), *values] for name, values in band.items()}
        tell(report := so_far())
    return pd.DataFrame(columns).sort_values([y, x], ignore_index=True)


@chunks.chunk
def sweep_band(
    scenarios: Sequence[Scenario], band: dict[str, Any], pulse: chunks.Pulse
) -> dict[str, list[Any]]:
    hour = scenarios[0].period(band["period"]) if band["period"] else scenarios[0]
    names, model = list(hour.firms["name"]), build_model(hour)
    x, xs, y = band["x"], band["xs"], band["y"]
    x_here, y_here = (band["names"].get(name) if band["period"] else name for name in (x, y))
    columns: dict[str, list[Any]] = {}
    start, misses = None, dict[int, Floats]()
    with threads.using(1):
        for y_value in band["ys"]:
            at_y = _with(model, names, y_here, y_value)
            row = _Row(
                [_with(at_y, names, x_here, value) for value in xs], names, band["tolerance"], pulse
            )
            start = row.solve(xs, start, misses)
            for x_value, figures in zip(xs, row.figures, strict=True):
                for name, value in {x: x_value, y: y_value, **figures}.items():
                    columns.setdefault(name, []).append(value)
    return columns


class _Row:
    """Points on a line, each as `solve` gives it or marked as provisional.

    Where zones close or cabs chase, the answer turns on the start, so those points are solved cold.
    Others start warm. They too can differ: beside a closure, or where two fleets tie on the same
    routes and so can share them in any way. Some are therefore solved both ways and compared.
    """

    def __init__(
        self, models: list[Model], names: list[str], tolerance: float, pulse: chunks.Pulse
    ) -> None:
        self._models, self._names, self._tolerance, self._pulse = models, names, tolerance, pulse
        self.figures: list[dict[str, Any]] = []
        self._unchecked: list[int] = []
        self._trusted = True

    def solve(
        self, values: list[float], start: Equilibrium | None, misses: dict[int, Floats]
    ) -> Equilibrium:
        """Fill `figures`, and return the first point's state as a start for the next row.

        `misses` holds, by place, how far the last row lay from its curve, and takes this row's.
        Routes change at much the same places in both, and no curve foresees that.
        """
        nearest, recent, zones = start, list[Floats](), b""
        for place, model in enumerate(self._models):
            warm, curve, miss = None, None, misses.pop(place, 0.0)
            if self._trusted and nearest and (self._unchecked or is_plain(nearest)):
                # The first point's state is kept for the next row.
                warm = nearest.become(model) if place > 1 else nearest.at(model)
                if recent:
                    curve = on_curve(recent, values[place - len(recent) : place], values[place])
                    if start_from(warm, curve + miss):
                        warm.expected = CLOSE
            if warm and is_plain(warm.solve(self._tolerance)):
                state = warm
                self._unchecked.append(place)
            else:
                state = self._cold(place)
            self.figures.append(_figures(self._names, state) | {"provisional": state is warm})
            if state is not warm or len(self._unchecked) == CHECK_EVERY:
                self._check()
            found, served = position(state), state.market.guess.served.tobytes()
            if served != zones:
                recent, zones = [], served
            elif curve is not None and found.nbytes * len(values) <= MOST_BYTES:
                misses[place] = found - curve
            start, nearest, recent = (
                start if place else state,
                state,
                [*recent[1 - GUIDES :], found],
            )
            self._pulse()
        self._check()
        assert start is not None
        return start

    def _check(self) -> None:
        """Solve the last warm point cold. If the two differ, so may any since the last check."""
        for place in reversed(self._unchecked):
            warm, cold = self.figures[place], _figures(self._names, self._cold(place))
            self.figures[place] = cold | {"provisional": False}
            for name in self._names:
                apart = max(abs(warm[k] - cold[k]) for k in (f"revenue:{name}", f"profit:{name}"))
                self._trusted &= apart <= AGREEING * self._tolerance * max(
                    cold[f"revenue:{name}"], 1
                )
            if self._trusted:
                break
            self._pulse()
        self._unchecked = []

    def _cold(self, place: int) -> Equilibrium:
        return FastEquilibrium(self._models[place]).solve(self._tolerance)


def _figures(names: list[str], state: Equilibrium) -> dict[str, Any]:
    money = takings(state)
    accounts = welfare(state, money)
    return {
        **per_firm("profit", names, money.profit.tolist()),
        **per_firm("revenue", names, money.revenue.tolist()),
        **per_firm("rides", names, money.rides.tolist()),
        "welfare": accounts.total,
        "social": accounts.social,
        "converged": bool(state.converged),
        "residual": max(state.history[-1]),
    }


def _with(model: Model, names: list[str], variable: str | None, value: float) -> Model:
    if variable is None:
        return model
    if variable in schema.POLICY or variable.startswith(schema.CHARGE):
        return model.with_instruments({variable: value})
    what, firm = variable.split(":", 1)
    choice = {"fleet": model.firms.fleet.copy(), "flag_fall": model.firms.flag_fall.copy()}
    choice[what][names.index(firm)] = value
    return model.with_firms(**choice)


def _checked_axes(
    scenario: Scenario, grid: Mapping[str, Sequence[float]]
) -> list[tuple[str, list[float]]]:
    if len(grid) != 2:
        raise refusal("grid", f"names {len(grid)} variables, but a sweep takes two.")
    known = [f"{what}:{name}" for what in ("fleet", "flag_fall") for name in scenario.firms["name"]]
    known += [
        f"{name}{schema.IN_PERIOD}{own}" for name in known for own in scenario.periods["name"]
    ]
    known += instrument_values(scenario)
    axes = []
    for variable, given in grid.items():
        require_choice("grid", variable, known)
        values = pd.to_numeric(pd.Series(list(given)), errors="coerce").astype(float)
        if values.empty or not np.isfinite(values).all():
            raise refusal("grid", f"{variable} needs one or more values, all of them numbers.")
        axes.append((variable, values.unique().tolist()))
    if len(axes[0][1]) * len(axes[1][1]) > MOST_POINTS:
        raise refusal("grid", f"has more than {MOST_POINTS:,} points. Use fewer values.")
    # What is allowed at the four corners is allowed between them.
    for first in (min, max):
        for second in (min, max):
            ends = zip(axes, (first, second), strict=True)
            with_instruments(scenario, {variable: end(span) for (variable, span), end in ends})
    return axes
