"""Files that the pages offer: a scenario, its results, and the report."""

import io
import re
from urllib.parse import quote

import flask

from layouts import forms
from layouts.figures.maps import Solved
from layouts.pages.certainty import sensitivity_job
from layouts.report import report
from layouts.work import comparison_jobs, distinct_names, outcome_job
from service import workspace
from service.runs.jobs import Job
from service.store.edits import Conflict
from service.store.scenarios import NotFound, Ref
from solver import Result
from solver.formats import exporting, spreadsheets
from solver.formats.results import RESULT_ENDINGS, result_file

routes = flask.Blueprint("downloads", __name__, url_prefix="/download")


@routes.get("/<scenario>/<int:version>/scenario.<form>")
def scenario_file(scenario: str, version: int, form: str) -> flask.Response:
    """As it stands, valid or not, so that half-finished work can leave too."""
    if form not in exporting.ENDINGS:
        raise NotFound("There is no such format.")
    draft, notices = workspace.current().scenarios.draft(Ref(scenario, version)), list[str]()
    files = exporting.export_files(draft.file_document(), form, _stem(draft.name), notices)
    data = (
        spreadsheets.zip_bytes(files) if form in exporting.FOLDERS else next(iter(files.values()))
    )
    return _attachment(data, draft.name, exporting.ENDINGS[form], notices)


@routes.get("/<scenario>/<int:version>/results.<ending>")
def results_file(scenario: str, version: int, ending: str) -> flask.Response:
    if f".{ending}" not in RESULT_ENDINGS:
        raise NotFound("There is no such format.")
    checked, notices = workspace.current().validator.check(Ref(scenario, version)), list[str]()
    data = result_file(checked.valid(), _finished(outcome_job(checked)), f".{ending}", notices)
    return _attachment(
        data,
        f"{checked.draft.name} {'skims' if ending in ('omx', 'csv') else 'results'}",
        f".{ending}",
        notices,
    )


@routes.get("/report.html")
def report_file() -> flask.Response:
    space, asked = workspace.current(), flask.request.args
    refs = re.findall(r"(\w+)\.([0-9]{1,9})\b", asked.get("of", ""))
    if not 2 <= len(refs) <= 4:
        raise NotFound("A report compares two to four scenarios.")
    saved = [space.validator.check(Ref(scenario, int(version))) for scenario, version in refs]
    jobs = comparison_jobs(saved, asked.get("fleets", ""))
    sides = [
        Solved(name, job.scenarios[0], _finished(job))
        for name, job in zip(distinct_names(saved), jobs, strict=True)
    ]
    varied, side = sensitivity_job(jobs, forms.saved(asked.get("sure", "")))
    cases = space.runs.look(varied).value
    return _attachment(
        report(sides, saved, {} if cases is None else {sides[side].name: cases}).encode(),
        "Flagfall report",
        ".html",
        [],
    )


def _finished(job: Job) -> Result:
    result: Result | None = workspace.current().runs.look(job).value
    if result is None:
        raise Conflict(
            "These inputs have no result yet. Wait for the run to finish, and try again."
        )
    return result


def _stem(name: str) -> str:
    return " ".join(re.sub(r"[^\w(),-]", " ", name).split())[:80] or "scenario"


def _attachment(data: bytes, name: str, ending: str, notices: list[str]) -> flask.Response:
    response = flask.send_file(
        io.BytesIO(data), "application/octet-stream", True, _stem(name) + ending
    )
    # Proxies allow a few kilobytes of headers.
    response.headers["Flagfall-Notice"] = quote("\n".join(notices)[:700], safe=" ")
    return response
