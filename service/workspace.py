"""Everything that one installation holds, put together."""

import gc
import os
import threading

import flask

from service.runs.board import Board
from service.runs.keeper import Keeper
from service.runs.runs import Runs
from service.settings import Settings
from service.store.database import Database
from service.store.policies import Policies
from service.store.results import Results
from service.store.scenarios import Scenarios
from service.store.uploads import Uploads
from service.store.validation import Validator
from solver.internal import warm_up


class Workspace:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.home)
        self.scenarios = Scenarios(self.database)
        self.validator = Validator(self.scenarios)
        self.policies = Policies(self.scenarios, self.validator)
        self.uploads = Uploads(settings.home)
        self.results = Results(self.database, settings.results_mb * 10**6)
        self.board = Board(settings)
        self.runs = Runs(settings, self.database, self.results, self.board)
        self.keeper = Keeper(settings, self.database, self.results, self.board, self.runs)
        self._started: dict[int, object] = {}

    def start(self) -> None:
        """Start this process's background threads, once. Threads do not survive a fork."""
        claim = object()
        if self._started.setdefault(os.getpid(), claim) is claim:
            for task in (self.keeper.keep, _settle):
                threading.Thread(target=task, daemon=True).start()


def _settle() -> None:
    warm_up()
    # Or the collector would now and then walk all that is imported, for as long as a solve takes.
    gc.freeze()


def current() -> Workspace:
    """The workspace of the request that is being served."""
    workspace: Workspace = flask.current_app.extensions["flagfall"]
    return workspace
