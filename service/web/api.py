"""The JSON routes behind the dashboard's editing. They are internal to its scripts."""

import sqlite3
from typing import Any

import flask
import orjson
from werkzeug.exceptions import RequestEntityTooLarge

from service import workspace
from service.store.edits import Conflict
from service.store.scenarios import Editor, NotFound, Ref
from service.web import people
from solver import InputError, limits
from solver.scenario import schema
from solver.scenario.problems import refusal

routes = flask.Blueprint("api", __name__, url_prefix="/api")
# Past this many changes, a browser does better to fetch its table again.
MOST_CHANGES = 5000


@routes.get("/scenarios/<scenario>")
def catch_up(scenario: str) -> flask.Response:
    """The newest version, with the changes since `since`; or the older version `version`."""
    scenarios = workspace.current().scenarios
    entry, since = scenarios.entry(scenario), flask.request.args.get("since", type=int)
    if since == entry.version:
        return reply(
            {"id": scenario, "version": since, "runs": workspace.current().runs.active_count()}
        )
    return reply(
        _state(Ref(scenario, flask.request.args.get("version", entry.version, type=int)), since)
    )


@routes.get("/scenarios/<scenario>/<int:version>/tables/<table>")
def table_rows(scenario: str, version: int, table: str) -> flask.Response:
    if table not in schema.TABLES:
        raise NotFound("There is no such table.")
    rows = workspace.current().scenarios.draft(Ref(scenario, version)).tables[table]
    wanted = flask.request.args.get("id")
    return reply(
        [pair for pair in rows.items() if wanted is None or str(pair[1].get("id")) == wanted]
    )


@routes.post("/scenarios/<scenario>/edits")
def edit(scenario: str) -> flask.Response:
    """`clash` says what to do about someone else's change: "overrule" it, or save to a "copy"."""
    scenarios, sent = workspace.current().scenarios, body()
    seen, who = Ref(scenario, field(sent, "seen", int)), editor(sent)
    if sent.get("clash") == "copy":
        # Their version may lack the rows that these edits touch, so branch from the one seen.
        seen = scenarios.duplicate(seen, Editor(who.author, who.client, f"{who.token}-copy"))
    saved = scenarios.edit(seen, sent.get("changes"), who, sent.get("clash") == "overrule")
    return saved_reply(saved, seen, sent)


@routes.post("/scenarios/<scenario>/revert")
def revert(scenario: str) -> flask.Response:
    sent = body()
    numbers = field(sent, "versions", list)
    if not numbers or not all(type(number) is int and abs(number) < 2**53 for number in numbers):
        raise refusal("request", "versions must list version numbers.")
    saved = workspace.current().scenarios.revert(scenario, numbers, editor(sent))
    return saved_reply(saved, Ref(scenario, 0), sent)


@routes.post("/scenarios/<scenario>/restore")
def restore(scenario: str) -> flask.Response:
    scenarios, sent = workspace.current().scenarios, body()
    old, now = Ref(scenario, field(sent, "version", int)), scenarios.entry(scenario).ref
    saved = scenarios.replace(
        now, scenarios.draft(old), editor(sent), f"Restored version {old.version}"
    )
    return saved_reply(saved, now, sent)


@routes.post("/scenarios/<scenario>/duplicate")
def duplicate(scenario: str) -> flask.Response:
    scenarios, sent = workspace.current().scenarios, body()
    version = (
        field(sent, "version", int) if "version" in sent else scenarios.entry(scenario).version
    )
    return reply(_state(scenarios.duplicate(Ref(scenario, version), editor(sent)), None))


@routes.post("/scenarios/<scenario>/deleted")
def set_deleted(scenario: str) -> flask.Response:
    workspace.current().scenarios.set_deleted(scenario, field(body(), "deleted", bool))
    return reply({})


@routes.post("/runs/<key>/<any(cancel, forget):action>")
def change_run(key: str, action: str) -> flask.Response:
    runs = workspace.current().runs
    (runs.cancel if action == "cancel" else runs.forget)(key)
    return reply({})


@routes.app_errorhandler(InputError)
def _refused(error: InputError) -> flask.Response:
    return reply({"message": str(error)}, 400)


@routes.app_errorhandler(NotFound)
def _missing(error: NotFound) -> flask.Response:
    return reply({"message": str(error)}, 404)


@routes.app_errorhandler(Conflict)
def _clashed(error: Conflict) -> flask.Response:
    return reply({"message": str(error)}, 409)


@routes.app_errorhandler(RequestEntityTooLarge)
def _too_large(_: RequestEntityTooLarge) -> flask.Response:
    most = limits.limit("file_mb")
    message = (
        f"The upload is past the limit of {most:,} MB. Raise FLAGFALL_MAX_FILE_MB to allow more."
    )
    return reply({"message": message}, 413)


@routes.app_errorhandler(sqlite3.OperationalError)
def _not_stored(error: sqlite3.OperationalError) -> flask.Response:
    full = "full" in str(error) or "I/O" in str(error)
    cause = "The server's disk is full or failing" if full else f"The database failed ({error})"
    return reply({"message": f"{cause}. Nothing saved earlier is lost."}, 507)


def reply(value: Any, status: int = 200) -> flask.Response:
    headers = {"Cache-Control": "no-store"}
    return flask.Response(orjson.dumps(value), status, headers, mimetype="application/json")


def body() -> dict[str, Any]:
    try:
        sent = orjson.loads(flask.request.get_data())
    except orjson.JSONDecodeError:
        sent = None
    if not isinstance(sent, dict):
        raise refusal("request", "must be a JSON object.")
    return sent


def field(sent: dict[str, Any], name: str, kind: type) -> Any:
    value = sent.get(name)
    if type(value) is not kind or (isinstance(value, int) and abs(value) > 2**53):
        raise refusal("request", f"needs {name}, as {kind.__name__}.")
    return value


def editor(sent: dict[str, Any]) -> Editor:
    token = sent.get("token")
    return Editor(
        people.name(), field(sent, "client", str)[:64], str(token)[:64] if token else None
    )


def saved_reply(saved: Ref | None, seen: Ref, sent: dict[str, Any]) -> flask.Response:
    now = workspace.current().scenarios.entry((saved or seen).id).ref
    since = sent.get("since")
    if now.id != flask.request.view_args["scenario"]:  # type: ignore[index]
        # A copy was made, and its first version is what the browser had seen.
        since = 1 if sent.get("clash") != "copy" else None
    return reply(
        {**_state(now, since if type(since) is int else None), "saved": saved and saved.version}
    )


def _state(ref: Ref, since: int | None) -> dict[str, Any]:
    """`changes` is null where the browser must fetch its table again."""
    space = workspace.current()
    entry, draft = space.scenarios.entry(ref.id), space.scenarios.draft(ref)
    known = since is not None and 0 <= since <= ref.version
    changes = space.scenarios.changes(Ref(ref.id, since or 0), ref.version) if known else None
    few = changes is not None and len(changes) <= MOST_CHANGES
    return {
        **ref._asdict(),
        "newest": entry.version,
        "example": entry.is_example,
        "deleted": entry.deleted is not None,
        "settings": draft.settings,
        "firms": draft.tables["firms"],
        "changes": [[*change[:3], change.new] for change in changes or ()] if few else None,
        "runs": space.runs.active_count(),
    }
