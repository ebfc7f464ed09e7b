"""Gunicorn reads this by itself when `gunicorn app:server` is run from this folder."""

import gc
import sys
from typing import Any

from service.serving import GUNICORN

globals().update(GUNICORN)


def on_starting(arbiter: Any) -> None:
    """Refuse an open door or an unusable database once, in plain words."""
    # Load the pages here, for all the workers. What is loaded stays, so the collector may skip it.
    gc.disable()
    import layouts.application  # noqa: F401
    from service.settings import Settings
    from service.store.database import Database
    from service.web.guard import require_safe_address
    from solver import InputError

    gc.freeze()
    gc.enable()
    try:
        settings = Settings.from_environment()
        for address in arbiter.cfg.address:
            if isinstance(address, tuple):
                require_safe_address(settings, address[0])
        Database(settings.home)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def post_worker_init(worker: Any) -> None:
    """Take up unfinished runs now, rather than at the first request."""
    worker.wsgi.extensions["flagfall"].start()
