"""The route behind the toll builder: from an area drawn on the map to the edits that toll it."""

import flask

from layouts.figures.network import shape_of
from service import workspace
from service.store.scenarios import Ref
from service.web.api import body, field, reply
from solver.policy.cordon import cordon_tolls
from solver.scenario.cells import read_number
from solver.scenario.problems import refusal

routes = flask.Blueprint("cordon", __name__, url_prefix="/api")


@routes.post("/scenarios/<scenario>/<int:version>/cordon")
def preview(scenario: str, version: int) -> flask.Response:
    sent, checked = body(), workspace.current().validator.check(Ref(scenario, version))
    links = checked.valid().links
    try:
        charge = read_number(sent.get("charge"))
    except ValueError as error:
        raise refusal("charge", str(error)) from None
    places = shape_of(links, checked.valid().nodes).nodes
    tolls = cordon_tolls(links, places, field(sent, "area", list), charge, field(sent, "rule", str))
    wanted = dict(
        zip(
            map(str, links["id"]),
            tolls.fillna(0 if sent.get("clear") else links["toll"]).tolist(),
            strict=True,
        )
    )
    changes = []
    for row, cells in checked.draft.tables["links"].items():
        link = str(cells.get("id"))
        for column, name in (
            ("toll", link),
            *[("reverse_toll", f"{link}r")] * bool(cells.get("two_way")),
        ):
            if name in wanted and wanted[name] != cells.get(column):
                changes.append(["links", row, column, wanted[name]])
    return reply({"links": [str(link) for link in links["id"][tolls.notna()]], "changes": changes})
