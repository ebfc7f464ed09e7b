"""Solve on a grid of two variables, each point starting from its neighbours."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solver import chunks, threads
from solver.market.accounts import takings, welfare
from solver.market.equilibrium import Equilibrium
from solver.market.fast import FastEquilibrium
from solver.market.model import Model, build_model
from solver.market.report import per_firm
from solver.market.solve import checked_options, require_choice
from solver.progress import Listener, Progress, ignore
from solver.scenario import schema
from solver.scenario.instruments import with_instruments
from solver.scenario.problems import refusal
from solver.scenario.scenario import Scenario
from solver.warm_up import warm_up

MOST_POINTS = 40_000


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Sequence[float]],
    *,
    tol: float = 1e-5,
    progress: Listener | None = None,
) -> pd.DataFrame:
    """Profits, revenue, rides and welfare at every pair of values, with each point's residual.

    `grid` names two variables: `fleet:FIRM`, `flag_fall:FIRM`, `charge:NAME`, or a number of the
    policy.
    """
    tolerance = checked_options(tol, "fast", 1)
    (x, xs), (y, ys) = _checked_axes(scenario, grid)
    warm_up()
    # From the largest values down: zones then close by the rule, and seldom need reopening.
    xs, ys, size = sorted(xs, reverse=True), sorted(ys, reverse=True), max(len(ys) // 10, 1)
    bands = [
        {"x": x, "xs": xs, "y": y, "ys": ys[k : k + size], "tolerance": tolerance}
        for k in range(0, len(ys), size)
    ]
    columns: dict[str, list[Any]] = {}

    def pulse() -> None:
        rows = len(columns.get(x, ())) // len(xs)
        (progress or ignore)(Progress(f"{rows} of {len(ys)} rows", rows / len(ys), columns))

    for _, band in chunks.spread(sweep_band, [scenario], bands, pulse):
        columns = {name: [*columns.get(name, ()), *values] for name, values in band.items()}
        pulse()
    return pd.DataFrame(columns).sort_values([y, x], ignore_index=True)


@chunks.chunk
def sweep_band(
    scenarios: Sequence[Scenario], band: dict[str, Any], pulse: chunks.Pulse
) -> dict[str, list[Any]]:
    names, model = list(scenarios[0].firms["name"]), build_model(scenarios[0])
    x, xs, y = band["x"], band["xs"], band["y"]
    columns: dict[str, list[Any]] = {}
    starts: list[Equilibrium] = []
    with threads.using(1):
        for y_value in band["ys"]:
            row = _with(model, names, y, y_value)
            states = _along(
                [_with(row, names, x, value) for value in xs], xs, starts, band["tolerance"]
            )
            for place, (x_value, state) in enumerate(zip(xs, states, strict=True)):
                starts = [state] if place == 0 else starts
                for name, value in {x: x_value, y: y_value, **_figures(names, state)}.items():
                    columns.setdefault(name, []).append(value)
                pulse()
    return columns


def _along(
    models: list[Model], values: list[float], starts: list[Equilibrium], tolerance: float
) -> Iterator[Equilibrium]:
    recent: list[Equilibrium] = []
    for place, model in enumerate(models):
        nearest = recent or starts
        state = nearest[-1].at(model) if nearest else FastEquilibrium(model)
        if len(recent) > 1:
            state.extrapolate(recent, values[place - len(recent) : place], values[place])
        if not state.solve(tolerance).converged and nearest:
            state = FastEquilibrium(model).solve(tolerance)
        recent = [*recent[-2:], state]
        yield state


def _figures(names: list[str], state: Equilibrium) -> dict[str, Any]:
    money = takings(state)
    return {
        **per_firm("profit", names, money.profit.tolist()),
        **per_firm("revenue", names, money.revenue.tolist()),
        **per_firm("rides", names, money.rides.tolist()),
        "welfare": welfare(state, money).total,
        "converged": bool(state.converged),
        "residual": max(state.history[-1]),
    }


def _with(model: Model, names: list[str], variable: str, value: float) -> Model:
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
    known += [name for name, field in schema.POLICY.items() if field.kind == "number"]
    known += [schema.CHARGE + name for name in scenario.charges["name"]]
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
            corner = scenario
            for (variable, span), end in zip(axes, (first, second), strict=True):
                what, _, firm = variable.partition(":")
                if what in ("fleet", "flag_fall"):
                    corner = corner.with_firm(firm, **{what: end(span)})
                else:
                    corner = with_instruments(corner, {variable: end(span)})
    return axes
