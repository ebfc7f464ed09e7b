"""Who is making this request."""

import secrets

import flask


def name() -> str:
    """The name that versions record; empty where nobody signs in."""
    return str(flask.g.get("person") or "")


def identity() -> str:
    """What the limit on runs counts against: the person, or else the browser."""
    return name() or str(flask.session.setdefault("browser", f"browser {secrets.token_hex(3)}"))
