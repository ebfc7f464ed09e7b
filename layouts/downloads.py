"""Files that the pages offer: a scenario, its results, and the report."""

import io
import re

import flask

from layouts.figures.maps import Solved
from layouts.report import report
from layouts.work import comparison_jobs, distinct_names, outcome_job
from service import workspace
from service.runs.jobs import Job
from service.store.edits import Conflict
from service.store.scenarios import NotFound, Ref
from service.store.validation import Checked
from solver import InputError, Result
from solver.formats import spreadsheets
from solver.formats.json_file import write_json
from solver.formats.results import result_tables

routes = flask.Blueprint("downloads", __name__, url_prefix="/download")


@routes.get("/<scenario>/<int:version>/scenario.json")
def scenario_file(scenario: str, version: int) -> flask.Response:
    """As it stands, valid or not, so that half-finished work can leave too."""
    draft = workspace.current().scenarios.draft(Ref(scenario, version))
    return _attachment(write_json(draft.document()).encode(), draft.name, ".json")


@routes.get("/<scenario>/<int:version>/results.<any(xlsx, zip):kind>")
def result_file(scenario: str, version: int, kind: str) -> flask.Response:
    checked = _valid(Ref(scenario, version))
    tables = result_tables(_finished(outcome_job(checked)))
    data = spreadsheets.workbook_bytes(tables) if kind == "xlsx" else spreadsheets.zip_bytes(spreadsheets.csv_files(tables))
    return _attachment(data, f"{checked.draft.name} results", f".{kind}")


@routes.get("/report.html")
def report_file() -> flask.Response:
    refs = re.findall(r"(\w+)\.([0-9]{1,9})\b", flask.request.args.get("of", ""))
    if not 2 <= len(refs) <= 4:
        raise NotFound("A report compares two to four scenarios.")
    saved = [_valid(Ref(scenario, int(version))) for scenario, version in refs]
    jobs = comparison_jobs(saved, flask.request.args.get("fleets", ""))
    sides = [Solved(name, job.scenarios[0], _finished(job)) for name, job in zip(distinct_names(saved), jobs, strict=True)]
    return _attachment(report(sides, saved).encode(), "Flagfall report", ".html")


def _valid(ref: Ref) -> Checked:
    checked = workspace.current().validator.check(ref)
    if checked.problems:
        raise InputError(checked.problems)
    return checked


def _finished(job: Job) -> Result:
    result: Result | None = workspace.current().runs.look(job).value
    if result is None:
        raise Conflict("These inputs have no result yet. Wait for the run to finish, and try again.")
    return result


def _attachment(data: bytes, name: str, ending: str) -> flask.Response:
    stem = " ".join(re.sub(r"[^\w(),-]", " ", name).split())[:80] or "scenario"
    return flask.send_file(io.BytesIO(data), as_attachment=True, download_name=stem + ending)
