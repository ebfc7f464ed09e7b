"""A browser tab, as the JSON routes see it."""

import secrets

import flask

from layouts import downloads
from service.settings import Settings
from service.store.scenarios import Ref
from service.web import api, operations, policies
from service.workspace import Workspace


def quiet_app(home):
    """The routes alone, with no keeper and no workers."""
    site = flask.Flask("flagfall")
    site.extensions["flagfall"] = Workspace(Settings(home, workers=0))
    site.secret_key, site.testing = "test", True
    for module in (api, operations, policies, downloads):
        site.register_blueprint(module.routes)
    return site


class Tab:
    def __init__(self, site, scenario="duopoly"):
        self.http, self.client = site.test_client(), secrets.token_hex(4)
        self.space = site.extensions["flagfall"]
        self.open(scenario)

    @property
    def ref(self):
        return Ref(self.state["id"], self.state["version"])

    @property
    def draft(self):
        return self.space.scenarios.draft(self.ref)

    @property
    def scenario(self):
        return self.space.validator.check(self.ref).valid()

    @property
    def summary(self):
        return self.http.get(f"/api/scenarios/{self.ref.id}/versions?most=1").json[0]["summary"]

    def open(self, scenario):
        self.state = self.http.get(f"/api/scenarios/{scenario}").json
        return self

    def send(self, path, **more):
        sent = {"client": self.client, "token": secrets.token_hex(6), "seen": self.ref.version}
        reply = self.http.post(f"/api/scenarios/{self.ref.id}/{path}", json=sent | more)
        if reply.status_code == 200:
            self.state = reply.json
        return reply

    def do(self, path, **more):
        reply = self.send(path, **more)
        assert reply.status_code == 200, reply.json
        return self.ref

    def edit(self, *changes, **more):
        return self.do("edits", changes=[list(change) for change in changes], **more)

    def toll(self, link, value, **more):
        return self.edit(("links", str(link), "toll", value), **more)

    def tolls(self):
        return [link.get("toll") for link in self.draft.part("links")][:3]
