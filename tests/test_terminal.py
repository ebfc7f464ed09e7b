"""What a person at a terminal sees, and what a pipe gets in its place."""

import contextlib
import io
import re
import subprocess

import pytest
from support import program

import solver
from flagfall.cli import progress
from flagfall.cli.common import say
from flagfall.cli.main import COMMANDS, main

NAME = "[bold]A[/x]:taxi:"


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def words(self):
        return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", self.getvalue())


@pytest.fixture(autouse=True)
def _a_colour_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture
def marked_up(document, tmp_path):
    document["firms"][0]["name"] = NAME
    solver.write(solver.Scenario(document), tmp_path / "s.json")
    return str(tmp_path / "s.json")


def printed(arguments, kind=Terminal):
    with contextlib.redirect_stdout(kind()) as out, contextlib.redirect_stderr(Terminal()) as err:
        assert main(arguments) == 0
    return out, err


@pytest.mark.parametrize("width", [30, 80, 200])
def test_a_table_keeps_every_name_and_figure_at_any_width(marked_up, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    plain = printed(["solve", marked_up], io.StringIO)[0].getvalue()
    drawn = printed(["solve", marked_up])[0].words()
    row = next(line for line in plain.splitlines() if line.startswith(NAME))
    assert "──" in drawn and set(row.split()) <= set(drawn.split())


def test_a_pipe_gets_plain_text_while_the_terminal_gets_the_bar(marked_up, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    out, err = printed(["solve", marked_up], io.StringIO)
    assert NAME in out.getvalue() and not re.search("[\x1b─━]", out.getvalue())
    assert "━" in err.words()


def test_the_bar_shows_a_message_as_it_is_and_gives_the_cursor_back_when_stopped():
    with (
        contextlib.redirect_stderr(Terminal()) as err,
        pytest.raises(KeyboardInterrupt),
        progress.showing_progress() as tell,
    ):
        tell(solver.Progress(f"Reading {NAME} {{0}}", 0.4))
        raise KeyboardInterrupt
    assert re.search(rf"40%.*Reading {re.escape(NAME)} \{{0\}}", err.words())
    assert err.getvalue().rindex("\x1b[?25h") > err.getvalue().rindex("\x1b[?25l")


def test_a_notice_during_a_run_gets_a_line_of_its_own(monkeypatch):
    def solve(scenario, solve=solver.solve, **options):
        say([NAME])
        return solve(scenario, **options)

    monkeypatch.setattr(solver, "solve", solve)
    assert NAME in printed(["solve", "duopoly"])[1].words().splitlines()


def test_a_log_gets_lines_and_only_from_a_slow_run(capsys, monkeypatch):
    assert main(["solve", "duopoly"]) == 0
    quick = capsys.readouterr().err
    monkeypatch.setattr(progress, "LINE_SECONDS", -1)
    assert main(["solve", "duopoly"]) == 0
    slow = capsys.readouterr().err
    assert slow.count("\n") > quick.count("\n") and "\x1b" not in slow


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("op", ["optimize"]),
        ("solve duopoly --me", ["--method"]),
        ("optimize duopoly --regime c", ["cartel"]),
        ("solve s.j", ["s.json"]),
        ("solve duopoly --links s.j", ["s.json"]),
    ],
)
def test_bash_completes(capsys, marked_up, tmp_path, typed, offered):
    assert main(["completion", "bash"]) == 0
    script = capsys.readouterr().out + (
        f"COMP_WORDS=(flagfall {typed}); COMP_CWORD={len(typed.split())}\n"
        '_shtab_flagfall; echo "${COMPREPLY[@]}"'
    )
    done = subprocess.run(
        [program("bash")], input=script, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == offered, done.stderr


@pytest.mark.parametrize("shell", ["zsh", "fish", "tcsh", "powershell"])
def test_other_shells_scripts_name_every_command(capsys, shell):
    assert main(["completion", shell]) == 0
    script = capsys.readouterr().out
    assert [name for name in COMMANDS if name not in script] == []
