"""Routes that change a scenario for the user: imports, remedies, stories and saved answers."""

from pathlib import PurePosixPath
from typing import Any

import flask

import solver
from service import workspace
from service.store.drafts import Draft, fresh_row_id
from service.store.edits import Conflict
from service.store.scenarios import Ref
from service.store.validation import Checked
from service.web.api import body, editor, field, reply, saved_reply
from solver.formats.importing import Import
from solver.scenario import remedies, schema
from solver.scenario.problems import refusal

routes = flask.Blueprint("operations", __name__, url_prefix="/api")


@routes.post("/uploads")
def upload() -> flask.Response:
    sent = flask.request.files.getlist("files")
    files = {
        PurePosixPath((file.filename or "").replace("\\", "/").replace("\0", "")).name[-200:]
        or "file": file.read()
        for file in sent
    }
    if not files or len(files) < len(sent):
        raise refusal("upload", "must hold one or more files, each with its own name.")
    return reply({"upload": workspace.current().uploads.keep(files)})


@routes.post("/scenarios")
def import_as_new() -> flask.Response:
    sent = body()
    found = _uploaded(sent)
    found.require_readable()
    document = (
        found.checked.to_dict() if isinstance(found.checked, solver.Scenario) else found.document
    )
    saved = workspace.current().scenarios.create(Draft.of(document), editor(sent), "Imported")
    page = "inputs" if found.problems else "./" if document.get("firms") else "calibrate"
    return reply({"address": f"{page}?s={saved.id}"})


@routes.post("/scenarios/<scenario>/import")
def import_into(scenario: str) -> flask.Response:
    """Replace the parts that the upload holds, and keep the others."""
    sent, scenarios = body(), workspace.current().scenarios
    seen = Ref(scenario, field(sent, "seen", int))
    found, old = _uploaded(sent), scenarios.draft(seen)
    found.over(Import(old.document())).require_readable()
    new = Draft.of(found.document, fresh_row_id())
    parts = [part for part in (*schema.TABLES, *schema.SETTINGS) if part in found.document]
    draft = Draft(
        {name: (new if name in parts else old).tables[name] for name in old.tables},
        {name: (new if name in parts else old).settings[name] for name in old.settings},
    )
    return saved_reply(
        scenarios.replace(seen, draft, editor(sent), f"Imported {', '.join(parts)}"), seen, sent
    )


@routes.post("/scenarios/<scenario>/mend")
def mend(scenario: str) -> flask.Response:
    sent = body()
    checked = _newest(scenario)
    remedy = next(
        (remedy for remedy in remedies_of(checked) if remedy.name == sent.get("remedy")), None
    )
    if remedy is None:
        raise Conflict("That remedy no longer applies.")
    rows = list(checked.draft.tables[remedy.steps[0][0]])
    return _edit(
        checked,
        [[table, rows[number - 1], column, value] for table, number, column, value in remedy.steps],
        sent,
    )


@routes.post("/scenarios/<scenario>/story")
def tell_story(scenario: str) -> flask.Response:
    sent = body()
    checked = _newest(scenario)
    told = solver.story(checked.valid(), field(sent, "story", str))
    changes: list[list[Any]] = [
        ["policy", None, name, value] for name, value in told.policy.items()
    ]
    caps = dict(zip(told.firms["name"], told.firms["fleet_cap"].tolist(), strict=True))
    for row, firm in checked.draft.tables["firms"].items():
        cap = caps.get(str(firm.get("name")))
        changes.append(["firms", row, "fleet_cap", cap if cap == cap else None])
    return _edit(checked, [*changes, ["market", None, "choose", bool(caps)]], sent)


@routes.post("/scenarios/<scenario>/save-answer")
def save_answer(scenario: str) -> flask.Response:
    """Make a new scenario from a finished calibration or design of this one."""
    sent, space = body(), workspace.current()
    checked = space.validator.check(Ref(scenario, field(sent, "version", int)))
    answer = space.runs.status(field(sent, "run", str)).value
    if isinstance(answer, solver.Calibration):
        made, what, market = answer.scenario, "calibrated", {}
        notes = "\n".join(
            [*answer.warnings, "Fitted:", *answer.fitted, "Assumed:", *answer.assumed]
        )
    elif isinstance(answer, solver.Result) and answer.design and answer.search:
        made, what = answer.applied_to(checked.valid()), "designed"
        market = {"choose": True, "regime": answer.search["regime"]}
        notes = "\n".join([f"Designed for the greatest {answer.design['goal']}.", *answer.notices])
    else:
        raise Conflict("That answer is no longer stored. Run it again.")
    draft = Draft.of({**made.to_dict(), "market": market}).with_about(
        name=f"{checked.draft.name[:180]}, {what}", notes=notes
    )
    saved = space.scenarios.create(
        draft,
        editor(sent),
        f"{what.capitalize()} from {checked.draft.name}",
        scenario if market else None,
    )
    return reply({"address": f"./?s={saved.id}"})


def remedies_of(checked: Checked) -> list[remedies.Remedy]:
    problems = remedies.taxi_problems(checked.scenario) if checked.scenario else checked.problems
    return remedies.remedies(checked.draft.document(), problems) if problems else []


def _uploaded(sent: dict[str, Any]) -> Import:
    return workspace.current().uploads.read(
        field(sent, "upload", str), field(sent, "answers", dict)
    )


def _newest(scenario: str) -> Checked:
    space = workspace.current()
    return space.validator.check(space.scenarios.entry(scenario).ref)


def _edit(checked: Checked, changes: list[list[Any]], sent: dict[str, Any]) -> flask.Response:
    seen = Ref(checked.ref.id, field(sent, "seen", int))
    return saved_reply(workspace.current().scenarios.edit(seen, changes, editor(sent)), seen, sent)
