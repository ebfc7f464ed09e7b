"""Put the Dash app together."""

import secrets
from pathlib import Path

import flask
from dash import Dash
from filelock import FileLock

from layouts import downloads, shell
from service.settings import Settings
from service.web import api
from service.workspace import Workspace
from solver import limits

ASSETS = Path(__file__).parents[1] / "assets"
INDEX = Path(__file__).parent / "templates" / "index.html"


def build_app(settings: Settings) -> Dash:
    space = Workspace(settings)
    server = flask.Flask("flagfall", static_folder=None)
    server.extensions["flagfall"] = space
    server.secret_key = _secret(settings.home)
    server.config.update(MAX_CONTENT_LENGTH=limits.limit("file_mb") * 10**6, SESSION_COOKIE_NAME="flagfall", SESSION_COOKIE_SAMESITE="Lax")
    server.before_request(space.start)
    server.register_blueprint(api.routes)
    server.register_blueprint(downloads.routes)

    @server.get("/healthz")
    def health() -> dict[str, str]:
        space.database.query("SELECT 1 FROM scenarios LIMIT 1")
        return {"status": "ok"}

    app = Dash(
        "flagfall",
        server=server,
        assets_folder=str(ASSETS),
        index_string=INDEX.read_text("utf-8"),
        title="Flagfall",
        update_title="",
        suppress_callback_exceptions=True,
        on_error=shell.report_failure,
    )
    app.layout = shell.layout()
    return app


def _secret(home: Path) -> str:
    """The key that signs cookies. It is kept, so that they hold across workers and restarts."""
    path = home / "secret.key"
    with FileLock(home / "secret.lock"):
        if not path.exists() or not path.stat().st_size:
            path.touch(mode=0o600)
            path.write_text(secrets.token_hex(32))
        return path.read_text()
