"""`flagfall serve`."""

from argparse import ArgumentParser, Namespace

PURPOSE = "run the dashboard; also plain `flagfall`"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8050)
    parser.add_argument(
        "--processes",
        type=int,
        choices=range(1, 65),
        default=2,
        metavar="N",
        help="web processes (2)",
    )
    parser.add_argument(
        "--open-demo", action="store_true", help="allow anybody in, even beyond loopback"
    )


def run(options: Namespace) -> int:
    from dataclasses import replace

    from flagfall.cli.servers import serve
    from service.settings import Settings

    settings = Settings.from_environment()
    settings = replace(settings, open_demo=settings.open_demo or options.open_demo)
    serve(settings, options.host, options.port, options.processes)
    return 0
