"""Flagfall's dashboard: run `python app.py`, or `gunicorn app:server`."""

import sys

from flagfall.cli.main import main
from layouts.application import build_app
from service.settings import Settings

if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))

app = build_app(Settings.from_environment())
server = app.server
