"""Toll design: the authority chooses first, then the firms, then travellers and drivers."""

import itertools
import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from solver.market.model.memory import SEARCHING, at_once, needed
from solver.market.report import per_firm
from solver.market.start import Kept
from solver.market.warm_up import warm_up
from solver.market.year import side_by_side, whole_day
from solver.policy.search.brief import Brief, Place
from solver.policy.search.candidates import EXACT, Outcome, keep_root, outcome_at
from solver.policy.search.outcomes import Fleets, Outcomes, Start, losses_per_trip
from solver.policy.search.stages import Search
from solver.progress import Listener, Progress, ignore
from solver.result import Result
from solver.scenario import schema
from solver.scenario.cells import read_cell
from solver.scenario.currency import sign
from solver.scenario.instruments import in_period, instrument_values, with_instruments
from solver.scenario.problems import quoted, refusal, require_choice
from solver.scenario.scenario import Scenario
from solver.strategy.optimize import names_in, optimized, require_answerable

GOALS = ("welfare", "revenue")
BOUNDS = {
    "toll_scale": (0.0, 3.0),
    "car_toll_share": (0.0, 1.0),
    "occupied_toll_share": (0.0, 1.0),
    "vacant_toll_share": (0.0, 1.0),
    "ride_charge": (0.0, 10.0),
    "licence_per_h": (0.0, 20.0),
}
# A charge is tried from 0 to this many times its amount, and at least to the figure for its rule.
CHARGE_REACH, USUAL_REACH = (
    3.0,
    {"pass": 5.0, "km": 1.0, "trip": 5.0, "search": 10.0, "cordon": 10.0, "area": 10.0},
)
# After a charge's name, in place of a period's.
EACH_PERIOD = f"{schema.IN_PERIOD}each"
# With more instruments than this, only the two furthest corners of their bounds are checked first.
MOST_CORNERED = 6
# A policy this near to a bound, as a share of the range, is nearer than the search can tell.
ON_BOUND = 1e-3
# If the firms' full answer moves the goal by this share, it is more than an error of the climb.
SURPRISING = 1e-3


class Instrument(NamedTuple):
    title: str
    low: float
    high: float


def instruments(scenario: Scenario) -> dict[str, Instrument]:
    """All that `design` can vary in this scenario, with the default bounds."""
    found = {
        name: Instrument(schema.POLICY[name].title_in(scenario.currency), *span)
        for name, span in BOUNDS.items()
    }
    values, unit = instrument_values(scenario), sign(scenario.currency)
    for name, rule, usual in scenario.charges[["name", "rule", "amount"]].to_numpy():
        titles = {schema.CHARGE + name: name}
        for period in scenario.periods["name"]:
            titles[f"{schema.CHARGE}{name}{schema.IN_PERIOD}{period}"] = f"{name}, {period}"
        for key in (key for key in titles if key in values):
            low, high = min(usual, values[key], 0.0), CHARGE_REACH * max(usual, values[key])
            found[key] = Instrument(f"{titles[key]} ({unit})", low, max(high, USUAL_REACH[rule]))
    return found


def design(
    scenario: Scenario,
    base: Scenario | None = None,
    *,
    goal: str = "welfare",
    vary: str | Sequence[str] = "toll_scale",
    regime: str = "nash",
    fares: bool = False,
    bounds: Mapping[str, Sequence[float]] | None = None,
    max_profit_fall: float | None = None,
    keep_service: bool = False,
    min_revenue: float | None = None,
    max_loss_per_trip: float | None = None,
    progress: Listener | None = None,
) -> Result:
    """The equilibrium at the policy with most net social benefit or revenue, once firms answer.

    `vary` names numbers of the policy, `charge:NAME` for the amount of that charge,
    `charge:NAME@PERIOD` for its amount in one period, or `charge:NAME@each` for one in each.
    The firms answer with their fleets, and with `fares` their flag-falls too.

    Gains and conditions are set against today under the same regime: that is `base`, or else the
    scenario as it stands. No firm's profit falls by more than the share `max_profit_fall`; no group
    loses more than `max_loss_per_trip` for each of today's trips; with `keep_service`, no zone
    loses its taxis. The authority takes at least `min_revenue`. Amounts are for the year, or
    without periods for an hour. The result's `design` sums the search up, and its `candidates`
    lists every policy that was tried.
    """
    require_choice("goal", goal, GOALS)
    require_answerable(scenario, regime)
    brief = Brief(
        goal,
        _spans(scenario, names_in(vary), bounds or {}),
        _limit("max_profit_fall", max_profit_fall, 1, "a share from 0 to 1"),
        bool(keep_service),
        _limit("min_revenue", min_revenue),
        _limit("max_loss_per_trip", max_loss_per_trip),
        bool(fares),
    )
    if base and (unlike := unlike_in(scenario, base)):
        raise refusal("base", f"has other {unlike} than the scenario, so it cannot stand as today.")
    warm_up()
    started, names = time.perf_counter(), list(scenario.firms["name"])
    watch = _Watch(progress or ignore, names, 25 * len(brief.bounds) ** 1.3)

    watch.stage("Letting the firms answer today's policy", 0.0, 0.05)
    rooted = not fares and _has_room_for_roots(scenario)
    present, today = _answered(scenario, regime, brief, watch, rooted)
    root = regime if rooted and today["plain"] else None
    fleets, given = today["period_fleets"], instrument_values(scenario)
    if base:
        today = _answered(base, regime, replace(brief, bounds={}), watch)[1]
    # Each candidate's climb starts from the present answer.
    start = present.applied_to(scenario) if fares else scenario
    search = Search(start, brief, regime, fleets, today, watch.pulse, root)
    if not base:
        search.knowing(given, today)
    held = _held(base or scenario, search.close, None if base else root, watch)
    fixed = Search(scenario, brief, None, _entered(scenario), held, watch.pulse, root)
    if not base:
        fixed.knowing(given, held)
    results: dict[Place, Result] = {}
    surprises = []

    def check(place: Place) -> Outcome:
        local, chosen = search.outcomes[place], with_instruments(scenario, brief.policy(place))
        results[place], full = _answered(chosen, regime, brief, watch)
        surprises.append(abs(full[goal] - local[goal]) / max(abs(full[goal]), 1))
        return full

    watch.stage("Trying policies, with the firms answering each", 0.05, 0.7, search)
    best = search.run()
    watch.stage("Designing as if fleets were fixed", 0.7, 0.9, fixed)
    naive = fixed.run_from(best)
    best = search.weigh(naive, best)
    watch.stage("Checking the firms' answer to the best policy", 0.9, 1.0)
    best = search.checked(best, check)
    result, checked, before = (
        results[best],
        search.outcomes[best],
        instrument_values(base or scenario),
    )
    cost = checked[goal] - search.outcomes[naive][goal]
    naive_met = search.is_allowed(search.outcomes[naive])
    summary = {
        "goal": goal,
        "bounds": {name: list(span) for name, span in brief.bounds.items()},
        "per": "year" if present.periods else "hour",
        "conditions": brief.conditions,
        "conditions_met": search.is_allowed(checked),
        "on_bound": {
            name: ("lower", "upper")[round(share)]
            for name, share in zip(brief.bounds, best, strict=True)
            if min(share, 1 - share) < ON_BOUND
        },
        "best": _summary(brief.policy(best), checked, search),
        "today": _summary({name: before.get(name, 0.0) for name in brief.bounds}, today, search),
        "fixed_fleets": {
            **_summary(brief.policy(naive), search.outcomes[naive], search),
            "expected": fixed.outcomes[naive][goal],
            "expected_change": fixed.outcomes[naive][goal] - fixed.today[goal],
            # An allowed plan can lead the best only within the noise of the search.
            "cost": max(cost, 0.0) if naive_met else cost,
            "conditions_met": naive_met,
        },
    }
    facts = {**result._facts, "seconds": time.perf_counter() - started, "design": summary}
    facts["search"] = {
        **facts.get("search", {"regime": regime}),
        "vary": [*brief.choices, *brief.bounds],
    }
    # The search trusted a local answer by the firms. If the full one differs, its ranking may too.
    misled = max(surprises) > SURPRISING
    facts["converged"] = all(
        (result.converged, today["converged"], summary["conditions_met"], not misled)
    )
    facts["notices"] = [*_notices(summary, search, misled, scenario), *result.notices]
    return Result(
        facts, {**result._tables, "candidates": pd.DataFrame(_columns(search, names, best))}
    )


class _Watch:
    def __init__(self, listener: Listener, names: list[str], expected: float) -> None:
        self._listener, self._names, self._expected = listener, names, expected
        self._partial: dict[str, list[Any]] = {}
        self.stage("", 0, 0)

    def stage(self, message: str, start: float, end: float, search: Search | None = None) -> None:
        self._message, self._span, self._search = message, (start, end), search

    def pulse(self) -> None:
        search, (start, end), message = self._search, self._span, self._message
        count = len(search.outcomes) if search else 0
        if search and search.regime and count != len(self._partial.get("allowed", ())):
            self._partial = _columns(search, self._names, None)
        done = start + (end - start) * count / (count + 0.4 * self._expected)
        self._listener(
            Progress(message + (f": {count} so far" if count else ""), done, self._partial)
        )


def _spans(
    scenario: Scenario, vary: list[str], bounds: Mapping[str, Sequence[float]]
) -> dict[str, tuple[float, float]]:
    known, periods = instruments(scenario), list(scenario.periods["name"])

    def meant(name: str) -> list[str]:
        timed = (f"{name.removesuffix(EACH_PERIOD)}{schema.IN_PERIOD}{own}" for own in periods)
        each = name.endswith(EACH_PERIOD) and name not in known
        return [own for own in timed if each and own in known] or [name]

    vary = [own for name in vary for own in meant(name)]
    for name in vary or [""]:
        require_choice("vary", name, known)
    spans = {name: (own.low, own.high) for name, own in known.items() if name in vary}
    for name in idle_among(scenario, spans):
        message = f"every period has its own amount for {name}. Vary {name}{EACH_PERIOD} instead."
        raise refusal("vary", message)
    # A period's own bounds come last, and so prevail.
    for name in sorted(bounds, key=lambda name: name in known):
        for own in meant(name):
            require_choice("bounds", own, spans)
            spans[own] = _span(name, bounds[name])
    corners = itertools.product(*spans.values())
    for corner in corners if len(spans) <= MOST_CORNERED else zip(*spans.values(), strict=True):
        with_instruments(scenario, dict(zip(spans, corner, strict=True)))
    return spans


def idle_among(scenario: Scenario, varied: Collection[str]) -> list[str]:
    """The charges' usual amounts that would hold in no period, since each has one of its own."""
    periods = list(scenario.periods["name"])
    bearing = {name for period in periods for name in in_period(scenario, varied, period)}
    return [name for name in varied if periods and name not in bearing]


def _span(name: str, given: Sequence[float]) -> tuple[float, float]:
    try:
        low, high = (read_cell(schema.Field(name, "", "", required=True), end) for end in given)
    except (TypeError, ValueError):
        low = high = 0
    if not low < high:
        raise refusal(
            "bounds", f"{name} has {quoted(given)}, but needs two numbers, the lower first."
        )
    return low, high


def _limit(
    name: str, given: float | None, most: float = math.inf, what: str = "an amount, 0 or more"
) -> float | None:
    is_number = isinstance(given, int | float) and math.isfinite(given)
    if given is not None and not (is_number and 0 <= given <= most):
        raise refusal(name, f"is {quoted(given)}, but must be {what}.")
    return given


def unlike_in(scenario: Scenario, base: Scenario) -> str:
    """The first table by whose rows the two cannot be set side by side, if any."""
    tables = ("firms", "groups", "periods")
    names = ([list(own._tables[table]["name"]) for table in tables] for own in (scenario, base))
    return next((table for table, a, b in zip(tables, *names, strict=True) if a != b), "")


def _hours(scenario: Scenario) -> list[Scenario]:
    return list(map(scenario.period, scenario.periods["name"])) or [scenario]


def _entered(scenario: Scenario) -> Fleets:
    return [own.firms["fleet"].tolist() for own in _hours(scenario)]


def _has_room_for_roots(scenario: Scenario) -> bool:
    """Whether each period's answer to today can be kept beside its old anchor and its new one."""
    hours = _hours(scenario)
    return 3 * len(hours) <= Kept.MOST and sum(map(needed, hours)) <= Kept.MOST_BYTES


def _held(scenario: Scenario, tolerance: float, root: str | None, watch: _Watch) -> Outcome:
    """As it stands, with the entered fleets."""
    start = Start({} if root else None, _entered(scenario), root)
    outcomes = Outcomes(scenario, {}, None, False)
    [(_, outcome)] = outcomes.of([({}, 0)], tolerance, start, watch.pulse)
    return outcome


def _answered(
    chosen: Scenario, regime: str, brief: Brief, watch: _Watch, keep: bool = False
) -> tuple[Result, Outcome]:
    """The firms' full answer, as `optimize` finds it, so that a comparison gives the same gain.

    Each period's result says what was varied. With `keep`, anchors can start from it.
    """
    outcomes = Outcomes(chosen, brief.bounds, regime, brief.fares)
    periods = list(outcomes.weights)

    def work(period: str | None, listener: Listener) -> tuple[Result, Outcome]:
        hour = chosen.period(period) if period else chosen
        result, point = optimized(hour, regime, brief.choices, progress=listener)
        if keep:
            keep_root(chosen, period, regime, point.state)
        varied = [*brief.choices, *outcomes.names[periods.index(period)].values()]
        said = {**result._facts["search"], "vary": varied}
        result = Result({**result._facts, "search": said}, result._tables)
        return result, outcome_at(point, EXACT, True) | {"converged": result.converged}

    if periods == [None]:
        result, outcome = work(None, lambda _: watch.pulse())
        return result, outcomes.summed([outcome])
    found = side_by_side(periods, work, lambda _: watch.pulse(), at_once(chosen, SEARCHING))
    day = whole_day(chosen, {name: result for name, (result, _) in found.items()}, 0.0)
    return day, outcomes.summed([outcome for _, outcome in found.values()])


def _summary(policy: Mapping[str, float], outcome: Outcome, search: Search) -> dict[str, Any]:
    """The level of `welfare` is arbitrary. `benefit` is its change from today."""
    losses = losses_per_trip(outcome, search.today)
    kept = ("fleets", "flag_falls", "profits", "welfare", "revenue", "converged")
    return {
        "policy": dict(policy),
        **{key: outcome[key] for key in kept},
        "benefit": outcome["welfare"] - search.today["welfare"],
        "groups": [{"name": name or None, "loss_per_trip": loss} for name, loss in losses.items()],
    }


def _columns(search: Search, names: list[str], best: Place | None) -> dict[str, list[Any]]:
    """`along` names the instrument on whose line through the best policy a candidate lies."""
    lines = (
        {
            place: name
            for axis, name in enumerate(search.brief.bounds)
            for place in search.line(best, axis)
        }
        if best
        else {}
    )
    columns: dict[str, list[Any]] = {}
    for place, outcome in sorted(search.outcomes.items()):
        row = {
            **search.brief.policy(place),
            "welfare": outcome["welfare"],
            "benefit": outcome["welfare"] - search.today["welfare"],
            "revenue": outcome["revenue"],
            **per_firm("fleet", names, outcome["fleets"]),
            **per_firm("profit", names, outcome["profits"]),
            "converged": outcome["converged"],
            "allowed": search.is_allowed(outcome),
            "along": "best" if place == best else lines.get(place, ""),
        }
        for name, value in row.items():
            columns.setdefault(name, []).append(value)
    return columns


def _label(charge: str, scenario: Scenario) -> str:
    return instruments(scenario)[charge].title.rpartition(" (")[0]


def _notices(
    summary: dict[str, Any], search: Search, misled: bool, scenario: Scenario
) -> Iterator[str]:
    if not search.today["converged"]:
        yield "NOT CONVERGED: the firms' answer to today was not found, so no gain is sure."
    if not summary["best"]["converged"]:
        yield "NOT CONVERGED: the firms' answer to this policy was not found."
    elif not summary["conditions_met"]:
        yield (
            "NO ANSWER: no policy that was tried within the bounds meets "
            "the conditions. This one comes nearest."
        )
    if misled:
        yield (
            "NOT CONVERGED: at this policy the firms do better by a large change than the search "
            "assumed, so another policy may be best."
        )
    for name, side in summary["on_bound"].items() if summary["conditions_met"] else ():
        label = schema.POLICY[name].label if name in BOUNDS else _label(name, scenario)
        yield (
            f"{label}: the best value, {summary['best']['policy'][name]:g}, lies on its {side} "
            "bound. A wider range may do better."
        )
    if failed := sum(not outcome["converged"] for outcome in search.outcomes.values()):
        yield f"{failed} candidate policies did not converge, and were passed over."
