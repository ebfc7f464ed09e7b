"""Explore: what does this policy do?"""

from collections.abc import Sequence
from typing import Any

from dash import Output, State, callback, html, no_update
from dash.development.base_component import Component

from layouts import components as ui
from layouts import map as maps
from layouts import periods
from layouts.figures import convergence
from layouts.pages.explore import answer as explore_answer
from layouts.pages.explore import fleets, levers, ranges, study
from layouts.pages.explore.controls import controls
from layouts.study import base_case_of, jobs_for, names_of, provisional_jobs
from layouts.work import TRIGGERS, Work, checked_of, work_output, work_store
from service import workspace
from service.runs.jobs import Job
from service.runs.lanes import FIRST, LAST, lane_of
from service.runs.runs import Status
from service.store.validation import Checked
from solver import InputError, findings
from solver.internal import RESULT_ENDINGS

# The call that starts a first answer waits this long for it. Progress shows only after that.
FIRST_ANSWER_SECONDS = 1.0


def layout(visit: ui.Visit) -> Component:
    scenario = visit.checked.scenario
    downloads = ui.download_menu(
        "Download results", {f"results{ending}": label for ending, label in RESULT_ENDINGS.items()}
    )
    on_map = [
        maps.canvas(
            "map", maps.scenario_map(periods.hour(scenario, visit.period)) if scenario else None
        ),
        maps.link_panel("map", periods.shown(scenario, visit.period)),
        html.Div(id="live"),
        html.Div(id="explore-verdict", className="result"),
    ]
    answer = [
        html.Div(ui.waiting("Solving…"), id="findings", className="result"),
        html.Div(id="places", className="result"),
        ranges.panel(),
        html.Div(id="splits", className="result"),
        downloads,
    ]
    return html.Div(
        [
            html.Aside(controls(visit), className="controls"),
            html.Form(id="area-form", className="card"),
            study.bar(visit),
            html.Div(explore_answer.headlines(), id="headlines", className="headlines result"),
            html.Section(on_map, className="card chart map-card result", **ui.aria(label="Map")),
            html.Aside(answer, className="card answer"),
            ui.store("explored"),
            work_store("explore"),
        ],
        className="explore",
    )


@callback(
    Output("headlines", "children"),
    maps.output("map"),
    Output("findings", "children"),
    Output("places", "children"),
    Output("splits", "children"),
    Output("explore-verdict", "children"),
    Output("explored", "data"),
    Output("live", "children"),
    work_output("explore"),
    *TRIGGERS,
    State("explored", "data"),
)
def show(opened: dict[str, Any], _: Any, shown: Any) -> tuple[Any, ...]:
    checked, work = checked_of(opened), Work("./", opened)
    today, unchanged = base_case_of(checked), [no_update] * 5
    sides = [today, checked] if today else [checked]
    if faulty := [ui.unsolvable(side) for side in sides if side.scenario is None]:
        _drop_replaced(work, checked, [])
        return *unchanged, None, None, faulty[-1], work.report(fresh=False)
    jobs = jobs_for(sides)
    statuses = [work.ask(jobs[0], "Solving today", today.draft.name)] if today else []
    period = periods.chosen(checked.scenario, opened.get("period"))
    jobs[-1], status = _best_so_far(work, checked, jobs, period)
    statuses.append(status)
    if any(status.state != "done" for status in statuses):
        # A chart of a provisional answer's few rounds would take longer to draw than they do.
        slow = (own for job, own in zip(jobs, statuses, strict=True) if lane_of(job.kind) == LAST)
        partial = next((status.partial for status in [*slow][::-1] if status.partial), None)
        live = ui.graph("live-plot", convergence.so_far(partial)) if partial else None
        return *unchanged, None, None, live, work.report(fresh=False)
    # The page also asks while the range is being found, when nothing here has changed.
    showing = {"jobs": [job.key for job in jobs], "opened": opened}
    if showing == shown:
        return *unchanged, no_update, no_update, None, work.report()
    solved = [
        maps.Solved(name, job.scenarios[0], status.value)
        for name, job, status in zip(names_of(sides), jobs, statuses, strict=True)
    ]
    alone = jobs[-1].options.get("period")
    if alone:
        solved[-1] = solved[-1]._replace(scenario=solved[-1].scenario.period(alone))
    try:
        shown = [side.at(period or alone) for side in solved]
        cautions = fleets.cautions(today, checked, shown[0]) if today else []
        answer = _answer(shown, lane_of(jobs[-1].kind) != LAST, cautions, "" if period else alone)
    except InputError as error:
        return *unchanged, None, None, ui.alert(str(error)), work.report(fresh=False)
    return *answer, showing, None, work.report()


def _best_so_far(
    work: Work, checked: Checked, jobs: Sequence[Job], period: str | None
) -> tuple[Job, Status]:
    """The exact answer; on a large city, ever better provisional ones until that has arrived."""
    exact, runs = jobs[-1], workspace.current().runs
    steps = [*provisional_jobs(jobs, period), exact]
    _drop_replaced(work, checked, steps)
    stored = next((job for job in steps[::-1] if runs.look(job).state == "done"), steps[0])
    best = None
    for job in steps[[own is stored for own in steps].index(True) :]:
        lane = lane_of(job.kind)
        if period and lane not in (FIRST, LAST) and job is not stored:
            # The other periods are not on screen, so they can wait for their exact answer.
            continue
        label = "Solving" if exact.kind == "solve" else "Letting the fleets adjust"
        if job is not steps[0]:
            label = "Making it exact" if job is exact else "Solving the whole day"
        wait = FIRST_ANSWER_SECONDS if lane == FIRST else 0.0
        slot = _slot(checked, lane)
        status = work.ask(job, label, checked.draft.name, slot, len(steps) == 1, wait=wait)
        if status.state != "done":
            break
        if job is exact or status.value.converged:
            best = job, status
    return best or (job, status)


def _drop_replaced(work: Work, checked: Checked, steps: Sequence[Job]) -> None:
    """All that this tab began for earlier edits, though its successor's turn has not yet come."""
    wanted = {lane_of(job.kind): job for job in steps}
    for lane in range(LAST + 1):
        work.drop_replaced(_slot(checked, lane), wanted.get(lane))


def _slot(checked: Checked, lane: int) -> str:
    return f"explore/{checked.ref.id}/{lane}"


def _answer(
    solved: Sequence[maps.Solved],
    provisional: bool,
    cautions: list[Component],
    only: str | None = None,
) -> tuple[Any, ...]:
    """`only` names a period that stands where the whole year was asked for."""
    side, base = solved[-1], solved[0] if len(solved) > 1 else None
    found = base and findings((base.scenario, base.result), (side.scenario, side.result))
    verdict = ui.verdict(side.result)
    if base and side.result.converged and not base.result.converged:
        verdict = ui.verdict(base.result, base.name)
    elif provisional:
        worst = max(side.result.residuals.values())
        words = f"Provisional: started from today, largest residual {worst:.0e}."
        follows = "The rest follows." if only else "The exact answer follows."
        verdict = html.P(f"{words} {follows}", className="verdict provisional")
    # On a city's thousands of streets a policy cannot be seen in the flows, only in their change.
    mapped = periods.shown(side.scenario, None)
    hour, before = side.at(mapped), base and base.at(mapped)
    shown = ("", before, "wait")
    if found and found.policy and len(side.scenario.links) >= levers.SMALL:
        shown = ("change", before, "pickups_change")
    gained = (found.periods[mapped] if mapped else found).gains if found else None
    marked = f"Provisional: one hour of {only}, not yet the whole day" if only else "Provisional"
    label = [html.P(marked, className="verdict provisional")] if provisional else []
    told = f"The map shows {mapped or only}. Pick a period to see another."
    return (
        explore_answer.headlines(side, found, only),
        maps.sent(maps.flow_map(hour, *shown, gained)),
        [*label, *cautions, *explore_answer.sentences(side, found)],
        explore_answer.tables(found),
        explore_answer.splits(hour),
        [
            *ui.notes(told if mapped or only else ""),
            verdict,
        ],
    )
