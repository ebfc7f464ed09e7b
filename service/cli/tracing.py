"""`flagfall trace`."""

from service.cli.parsers import Parsers


def add_commands(parsers: Parsers) -> None:
    """None yet."""
