"""The entry point that scripts installed by the first release still call."""

from flagfall.cli.main import main

__all__ = ["main"]
