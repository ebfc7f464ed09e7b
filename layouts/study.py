"""Today and its policies: the one definition of the base, and of how both sides are solved."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from layouts.periods import chosen, shown
from layouts.work import outcome_job
from service import workspace
from service.runs.jobs import Job
from service.runs.runs import INLINE_SIZE
from service.store.scenarios import NotFound, Ref
from service.store.validation import Checked
from solver import Scenario
from solver.internal import RANGES, usual_parameters

FLEETS = {
    "alike": "As the policy is set",
    "given": "Held as entered",
    "chosen": "Left to adjust",
    # Only for addresses that still ask for it: it mixes a policy's effect with the rule's.
    "own": "As each scenario is set",
}
# A network up to this size is searched without being asked, and by both methods.
SMALL = 1000
WEIGHTIEST = ("fare_elasticity", "car_loss_per_min", "value_of_time", "taxi_wait_value")
SIDES = {"1": "The first", "2": "The second", "3": "The third"}


def base_case_of(checked: Checked) -> Checked | None:
    """The version of today that a policy was tried on. None for a scenario that is no policy."""
    today = workspace.current().policies.base_case(checked.draft)
    return workspace.current().validator.check(today) if today else None


def is_base_of(today: Checked, policy: Checked) -> bool:
    return today.ref in (policy.draft.today, workspace.current().policies.base_case(policy.draft))


def jobs_for(sides: Sequence[Checked], fleets: str = "alike") -> list[Job]:
    """One job for each side, all under one rule for fleets. The first side is the base.

    The rule is the first policy's. Among scenarios that are no policies, it is that of the first
    whose firms choose.
    """
    setters = [side for side in sides[1:] if side.draft.today]
    setters += [side for side in (*sides[1:], sides[0]) if side.draft.settings["market"]["choose"]]
    jobs = []
    for side in sides:
        market = (side if fleets == "own" else [*setters, sides[-1]][0]).draft.settings["market"]
        choose = {"given": False, "chosen": True}.get(fleets, market["choose"])
        jobs.append(outcome_job(side, {**market, "choose": choose}))
    return jobs


def provisional_jobs(jobs: Sequence[Job], period: str | None = None) -> list[Job]:
    """For today's job and a policy's: quicker answers to the policy's, where they are needed.

    With periods, the one on screen comes by itself, and then the whole day.
    """
    today, policy = jobs[0], jobs[-1]
    scenario = policy.scenarios[0]
    # Most of a search for profit is its check, which no start would shorten.
    searches = policy.options and (
        policy.options["regime"] != "nash" or (scenario.firms["fleet_rule"] == "profit").any()
    )
    if searches or policy.key == today.key or policy.size <= INLINE_SIZE:
        return []
    pair = (scenario, today.scenarios[0])
    if (first := shown(scenario, period)) is None:
        return [Job("provisional", pair, policy.options)]
    day = Job("provisional_day", pair, policy.options)
    if len(scenario.periods) == 1 or not chosen(pair[1], first):
        return [day]
    return [Job("provisional", pair, {**policy.options, "period": first}), day]


def is_small(scenario: Scenario) -> bool:
    return Job("solve", (scenario,)).size <= SMALL


def usual_ranges(scenario: Scenario | None) -> Collection[str]:
    """Every case is a whole study, so a city starts with the inputs that usually matter most."""
    if scenario is None:
        return RANGES
    return [name for name in usual_parameters(scenario) if name in WEIGHTIEST or is_small(scenario)]


def sensitivity_job(
    jobs: Sequence[Job], values: Mapping[str, Any], period: str | None = None
) -> tuple[Job, int]:
    """The job for the form's values, or its defaults, and the place of the side that it varies."""
    side = min(int(values["side"]) if values.get("side") in SIDES else 1, len(jobs) - 1)
    pair, usual = (jobs[0], jobs[side]), usual_ranges(jobs[0].scenarios[0])
    options = {
        "ranges": {
            name: [values.get(f"{name}.low", low), values.get(f"{name}.high", high)]
            for name, (low, high) in RANGES.items()
            if values.get(name, name in usual)
        },
        "choices": [job.options if job.kind == "optimize" else None for job in pair],
    }
    whole = [job.scenarios[0] for job in pair]
    scenarios = (own.period(name) if (name := chosen(own, period)) else own for own in whole)
    return Job("sensitivity", tuple(scenarios), options), side


def uncertainty_job(jobs: Sequence[Job], side: int, period: str | None = None) -> Job:
    """The same two sides as `sensitivity_job` takes, with the inputs drawn together."""
    one_by_one, _ = sensitivity_job(jobs, {"side": str(side)}, period)
    return Job("uncertainty", one_by_one.scenarios, {"choices": one_by_one.options["choices"]})


def ref_of(text: str) -> Ref:
    """ "ID" is a scenario's newest version, and "ID.N" its version N."""
    if not (parts := re.fullmatch(r"([\w-]+)(?:\.([0-9]{1,9}))?", text)):
        raise NotFound("There is no scenario at this address.")
    entry = workspace.current().scenarios.entry(parts[1])
    if parts[2] and int(parts[2]) > entry.version:
        raise NotFound("There is no such version of this scenario.")
    return Ref(entry.id, int(parts[2])) if parts[2] else entry.ref


def address_of(ref: Ref) -> str:
    """The inverse of `ref_of`. The newest version goes by its id, and so follows later edits."""
    newest = workspace.current().scenarios.entry(ref.id).version == ref.version
    return ref.id if newest else f"{ref.id}.{ref.version}"


def names_of(sides: Sequence[Checked]) -> list[str]:
    """Each side's name, made distinct. The base of its own policies is "Today"."""
    names = [side.draft.name for side in sides]
    if all(is_base_of(sides[0], side) for side in sides[1:]):
        names[0] = "Today"
    for telling in ("{name}, version {version}", "{name} [{place}]"):
        names = [
            telling.format(name=name, version=side.ref.version, place=place)
            if names.count(name) > 1
            else name
            for place, (name, side) in enumerate(zip(names, sides, strict=True), 1)
        ]
    return names
