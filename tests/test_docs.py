import re
import shlex
import shutil

from benchmarks.workloads import ROOT
from flagfall.cli.main import main
from solver.scenario.reference import with_reference

DOCS = ROOT / "docs"


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[1]


def test_the_column_reference_is_up_to_date():
    page = (DOCS / "files.md").read_text("utf-8")
    assert "`capacity_vph`" in page and with_reference(page) == page


def test_the_library_example_runs(capsys):
    exec(block("commands.md", "python"), {})
    assert "authority" in capsys.readouterr().out


def test_the_how_to_works_word_for_word(data, tmp_path, monkeypatch):
    shutil.copytree(data / "tntp" / "Anaheim", tmp_path / "network")
    monkeypatch.chdir(tmp_path)
    assert [main(shlex.split(line)[1:]) for line in block("your-city.md", "sh").splitlines()] == [
        0,
        0,
        0,
    ]
    assert (tmp_path / "links.geojson").exists()


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
