"""`flagfall completion`."""

import re
from argparse import ArgumentParser, Namespace

PURPOSE = "print a script with which a shell completes commands and flags"
# The placeholders, in `--help`, of the arguments that name a file.
_FILES = re.compile(r"FILE|SCENARIO|OUT|[A-Z]+\.[a-z]+")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("shell", choices=("bash", "zsh", "fish", "tcsh", "powershell"))


def run(options: Namespace) -> int:
    import shtab

    from flagfall.cli.main import parser

    top = parser()
    commands = next(act.choices for act in top._actions if isinstance(act.choices, dict))
    for command in commands.values():
        for action in command._actions:
            if action.dest == "folder" or _FILES.fullmatch(str(action.metavar)):
                action.complete = shtab.FILE
    print(shtab.complete(top, options.shell))
    return 0
