"""The jobs that one callback needs, and what to tell the browser about them."""

import time
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlencode

from dash import Input, Output, ctx, dcc
from dash.development.base_component import Component

from service import workspace
from service.runs.jobs import Job
from service.runs.runs import Asker, Status
from service.store.drafts import rule_edits
from service.store.scenarios import Ref
from service.store.validation import Checked
from service.web import people
from solver import Scenario
from solver.internal import REGIMES, sign
from solver.scenario import schema

# A callback answers with what it has after this long, and is called again for the rest.
PATIENCE_SECONDS = 0.25
# A page's callback runs when the scenario changes, and again and again while it waits.
TRIGGERS = (Input("open", "data"), Input("tick", "data"))
_ASK_AGAIN = Status("queued", message="Next in line.")
# A job's options in its run's label. Any other goes by its name.
_OPTIONS = {
    "fares": "firms choose their flag-falls",
    "keep_service": "no zone loses service",
    "max_profit_fall": "profits fall by at most #%",
    "max_loss_per_trip": "no group loses over $# a trip",
    "min_revenue": "revenue of at least $#",
    "check": "# links solved again",
    "taxi_share": "taxis #%",
    "bus_share": "buses #%",
    "wait_min": "wait # min",
    "firm_switch_share": "switch share #%",
    "car_loss_per_min": "drivers' response #%",
}


def work_store(name: str) -> Component:
    return dcc.Store(id={"type": "work", "name": name})


def work_output(name: str) -> Output:
    return Output({"type": "work", "name": name}, "data")


def was_asked(button: str) -> bool | str:
    """Whether the user has just pressed the button that starts a run, or "Run again"."""
    return "afresh" if button in _pressed() else bool(_tick().get("again"))


def _fired() -> dict[str, Any]:
    return {trigger["prop_id"]: trigger["value"] for trigger in ctx.triggered}


def _tick() -> dict[str, Any]:
    return _fired().get("tick.data") or {}


def _pressed() -> list[str]:
    """Dash drops a call that a later one overtakes, so ticks repeat an unreported press."""
    clicked = [name for name, value in _fired().items() if name.endswith(".n_clicks") and value]
    repeated = [_tick()["pressed"]] if _tick().get("pressed") else []
    return [name.removesuffix(".n_clicks") for name in clicked] + repeated


def checked_of(opened: Mapping[str, Any]) -> Checked:
    """The version that a tab has open, under its rule for fleets, with any slider that is held."""
    ref = Ref(str(opened["id"]), int(opened["version"]))
    rule = rule_edits(opened.get("rule") or opened.get("query", {}).get("rule"))
    return workspace.current().validator.check(ref, [*rule, *(opened.get("trial") or ())])


def outcome_job(checked: Checked, market: Mapping[str, Any] | None = None) -> Job:
    """Its given fleets, or those that its firms would choose: by `market`, or its own settings."""
    market = market or checked.draft.settings["market"]
    if market["choose"] and checked.draft.tables["firms"]:
        return choice_job(checked.valid(), market["regime"] or "nash", bool(market["fares"]))
    return Job("solve", (checked.valid(),))


def choice_job(
    scenario: Scenario, regime: str = "nash", fares: bool = False, method: str = "fast"
) -> Job:
    # Zero profit does not fix a fare.
    fares = fares and regime != "free-entry"
    options = {"regime": regime, "vary": "fleet,flag_fall" if fares else "fleet", "method": method}
    return Job("optimize", (scenario,), options)


def _particulars(job: Job) -> Iterator[str]:
    """What tells this run from others of its kind on one scenario."""
    money = sign(job.scenarios[0].currency)
    for option, value in job.options.items():
        if value is None or value is False or option == "vary":
            continue
        if option == "bounds":
            for name, ends in value.items():
                title = schema.POLICY[name].label.lower() if name in schema.POLICY else name
                yield f"{title.removeprefix(schema.CHARGE)} {' to '.join(map(_written, ends))}"
        elif option == "goal":
            yield f"For {'net social benefit' if value == 'welfare' else value}"
        elif option == "regime":
            yield REGIMES.get(value, str(value)).lower()
        else:
            words = _OPTIONS.get(option, f"{option.replace('_', ' ')} #").replace("$", money)
            shown = 100 * value if words.endswith("%") and isinstance(value, float) else value
            yield words.replace("#", "" if value is True else _written(shown)).strip()


def _written(value: Any) -> str:
    return f"{value:,.10g}" if isinstance(value, float) else str(value)


class Work:
    def __init__(
        self,
        page: str,
        opened: Mapping[str, Any] | None = None,
        query: Mapping[str, str] | None = None,
    ) -> None:
        self._opened = opened
        scenario = {"s": opened["id"], "v": opened["version"]} if opened else {}
        scenario |= {key: opened[key] for key in ("period", "rule") if opened and opened.get(key)}
        self._address = f"{page}?{urlencode({**scenario, **(query or {})})}"
        self._runs, self._started = workspace.current().runs, time.monotonic()
        self._asked: list[tuple[str, Status]] = []

    def ask(
        self,
        job: Job,
        label: str,
        name: str = "",
        slot: str | None = None,
        inline: bool = True,
        start: bool | str = True,
        wait: float = 0.0,
    ) -> Status:
        """`label` says what the job is and `name` what it is of. Without `start`, only look.

        With `start="afresh"`, a job that was cancelled or failed is started again. Whoever
        starts a job may `wait` some seconds for it, which is sooner than being asked again.
        """
        status = self._runs.look(job)
        if status.stopped and start == "afresh":
            self._runs.forget(job.key)
            status = self._runs.look(job)
        title = f"{label}: {name}" if name else label
        if job.kind in ("design", "marginal", "calibrate"):
            version = (self._opened or {}).get("version")
            title += f", version {version}" if version else ""
            title += f"\n{'; '.join(_particulars(job))}"
        # A press comes only once, so it cannot be put off to the next call.
        late = time.monotonic() > self._started + PATIENCE_SECONDS
        hurried = inline and late and not (_pressed() or _tick().get("again"))
        if status.state == "idle" and start and hurried:
            status = _ASK_AGAIN
        elif start and (status.active or status.state == "idle"):
            is_new, status = (
                not status.active,
                self._runs.ask(job, self._asker(slot, title), inline),
            )
            if wait and is_new and status.active:
                status = self._runs.wait(job.key, wait)
                # A call that this one overtook may have dropped it.
                status = _ASK_AGAIN if status.state == "idle" else status
        self._asked.append((label, status))
        return status

    def drop_replaced(self, slot: str, wanted: Job | None) -> None:
        """For a slot whose next job will be asked for only later, or is stored already."""
        self._runs.drop_replaced(self._asker(slot), wanted.key if wanted else "")

    def _asker(self, slot: str | None, title: str = "") -> Asker:
        tab = (self._opened or {}).get("tab")
        return Asker(people.identity(), title, self._address, slot and tab and f"{tab}/{slot}")

    def report(self, fresh: bool = True) -> dict[str, Any]:
        """For the progress strip. `fresh` says that what the page now shows is up to date."""
        active = [(label, status) for label, status in self._asked if status.active]
        stopped = [(label, status) for label, status in self._asked if status.stopped]
        active.sort(key=lambda asked: asked[1].state != "running")
        label, first = (active or stopped or [("", Status("done"))])[0]
        return {
            "shows": self._opened if fresh else None,
            "active": [status.key for _, status in active],
            "stopped": [status.key for _, status in stopped],
            "message": f"{label}. {first.message}" if label else "",
            "fraction": first.fraction,
            "pressed": _pressed(),
            "time": time.time(),
        }
