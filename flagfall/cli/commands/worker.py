"""`flagfall worker`."""

from argparse import SUPPRESS, ArgumentParser, Namespace

PURPOSE = "take background runs from the queue"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--supervised", action="store_true", help=SUPPRESS)


def run(options: Namespace) -> int:
    from service.runs.worker import work
    from service.settings import Settings

    work(Settings.from_environment(), options.supervised)
    return 0
