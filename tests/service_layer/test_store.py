import hashlib
import json
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pytest import approx

import solver
from flagfall.cli.main import main
from service.runs.jobs import Job
from service.settings import Settings
from service.store import scenarios as store
from service.store.cache import Recent
from service.store.database import MIGRATIONS, Database
from service.store.edits import Conflict
from service.store.packing import pack, unpack_objects
from service.store.results import Results
from service.store.scenarios import Editor, Ref, Scenarios
from service.workspace import Workspace

ANA, BEN = Editor("first", "a"), Editor("second", "b")
EXAMPLE = Ref("duopoly", 0)
DATA = Path(__file__).parents[1] / "data"
# By name: what the release that wrote schema-2.db read from it, and the figures that it solved.
SCHEMA_2 = json.loads((DATA / "schema-2.json").read_text("utf-8"))


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


@pytest.fixture
def saved(home):
    return Scenarios(Database(home))


def toll(row, value):
    return [["links", str(row), "toll", value]]


def tolls(saved, scenario):
    return [link.get("toll") for link in saved.draft(saved.entry(scenario).ref).part("links")][:3]


def test_editing_an_example_makes_one_copy_even_if_the_request_is_sent_twice(saved):
    refs = [saved.edit(EXAMPLE, toll(1, "$9"), Editor(token="t")) for _ in range(2)]
    assert refs[0] == refs[1] and len(saved.entries()) == len(solver.EXAMPLES) + 1
    assert tolls(saved, refs[0].id) == [9, 1.2, 4.4] and tolls(saved, "duopoly")[0] == 7.8


def test_edits_to_different_cells_merge_and_to_one_cell_clash(saved):
    seen = saved.duplicate(EXAMPLE, ANA)
    mine = saved.edit(seen, toll(1, 1), ANA)
    saved.edit(seen, toll(2, 2), BEN)
    for change in (toll(1, 5), [["links", "1", None, None]]):
        with pytest.raises(Conflict, match="first changed"):
            saved.edit(seen, change, BEN)
    with pytest.raises(Conflict):
        saved.replace(seen, saved.draft(seen), BEN, "Imported")
    assert tolls(saved, seen.id) == [1, 2, 4.4]
    saved.edit(seen, toll(1, 5), BEN, overrule=True)
    with pytest.raises(Conflict, match="changed since"):
        saved.revert(seen.id, [mine.version], ANA)
    assert [version["author"] for version in saved.versions(seen.id)] == [
        "second",
        "second",
        "first",
        "first",
    ]


def test_every_version_is_replayed_from_disk(saved, home, monkeypatch):
    monkeypatch.setattr(store, "SNAPSHOT_EVERY", 4)
    ref = saved.duplicate(EXAMPLE, ANA)
    drafts = {ref: saved.draft(ref)}
    for changes in (
        toll(1, "oops"),
        [["links", "2", None, None]],
        [["links", "99", None, {"id": "x"}], *toll(99, 1)],
        toll(3, ""),
    ):
        ref = saved.edit(ref, changes, ANA)
        drafts[ref] = saved.draft(ref)
    for version in (5, 4, 3, 2):
        ref = saved.revert(ref.id, [version], ANA)
        assert saved.draft(ref).document() == drafts[Ref(ref.id, version - 1)].document()
    for old, draft in drafts.items():
        assert Scenarios(Database(home)).draft(old).document() == draft.document()


def test_parallel_writers_lose_nothing(saved, home):
    ref = saved.duplicate(EXAMPLE, ANA)

    def write(row):
        own = Scenarios(Database(home))
        for value in range(10):
            own.edit(ref, toll(row, 100 * row + value), Editor(client=str(row)))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, (1, 2, 3)))
    assert tolls(saved, ref.id) == [109, 209, 309] and saved.entry(ref.id).version == 31


def test_a_newer_database_is_refused_untouched_and_an_older_one_migrated(home):
    Scenarios(Database(home)).duplicate(EXAMPLE, ANA)
    with pytest.raises(solver.InputError):
        Database(home, [*MIGRATIONS, ["CREATE TABLE half (a)", "NOT SQL"]])
    newer = Database(home, [*MIGRATIONS, ["CREATE TABLE half (a)"]])
    assert newer.query("PRAGMA journal_mode")[0][0] == "wal" and newer.query(
        "SELECT * FROM scenarios"
    )
    newer.query("PRAGMA wal_checkpoint(TRUNCATE)")
    before = hashlib.sha256(newer.path.read_bytes()).digest()
    with pytest.raises(solver.InputError, match="newer Flagfall"):
        Database(home)
    assert hashlib.sha256(newer.path.read_bytes()).digest() == before


def test_a_database_of_schema_1_opens_whole(home):
    home.mkdir()
    shutil.copy(DATA / "schema-1.db", home / "flagfall.db")
    space = Workspace(Settings(home))
    entries = {entry.name: entry for entry in space.scenarios.entries() if not entry.is_example}
    exempt, unfinished = entries["Empty cabs exempt"], entries["Half finished"]
    assert (
        exempt.notes == "Should empty taxis pay?"
        and exempt.source == "duopoly"
        and unfinished.deleted
    )
    assert space.validator.check(exempt.ref).valid().policy["vacant_toll_share"] == 0
    assert (
        space.validator.check(Ref(exempt.id, 1))
        .valid()
        .links.equals(solver.example("duopoly").links)
    )
    assert [version["author"] for version in space.scenarios.versions(exempt.id)] == [
        "planning"
    ] * 3
    assert space.validator.check(unfinished.ref).problems[0].value == "lots"
    assert exempt.today is None and space.validator.check(exempt.ref).valid().currency == "USD"

    # It takes what that release did not know, and its old steps can still be undone.
    charge = {"name": "Fee", "rule": "trip", "payer": "occupied", "amount": 1}
    policy = space.scenarios.edit(
        exempt.ref, [["charges", "1", None, charge]], Editor(as_policy=True)
    )
    undone = space.scenarios.revert(exempt.id, [2, 3], ANA)
    reopened = Workspace(Settings(home))
    assert reopened.scenarios.entry(policy.id).today == exempt.ref
    assert reopened.validator.check(policy).valid().charges["amount"].tolist() == [1]
    assert reopened.scenarios.draft(undone) == reopened.scenarios.draft(Ref(exempt.id, 1))


@pytest.fixture
def schema_2(home):
    home.mkdir()
    shutil.copy(DATA / "schema-2.db", home / "flagfall.db")
    return Workspace(Settings(home))


def assert_figures(result, then):
    now = {**result.firms, "flow": result.links["flow"], "charges": result.charges["revenue"]}
    now |= {"welfare": result.welfare["total"], "authority": result.welfare["authority"]}
    for name, figure in then.items():
        # Entry leaves a profit of zero, to within its tolerance on revenue.
        floor = 1e-6 * result.firms["revenue"].max() if name == "profit" else 1e-4
        own = list(now[name]) if isinstance(figure, list) else now[name]
        assert own == approx(figure, rel=1e-6, abs=floor), name


def test_a_database_of_schema_2_opens_whole(schema_2):
    saved = schema_2.scenarios
    entries = {entry.name: entry for entry in saved.entries() if not entry.is_example}
    assert entries.keys() == SCHEMA_2.keys()
    assert entries["Today"].notes == "What would a charge do?"
    for name, then in SCHEMA_2.items():
        entry = entries[name]
        assert (entry.id, bool(entry.deleted)) == (then["id"], then["deleted"])
        assert (
            entry.today == saved.draft(entry.ref).today == (then["today"] and Ref(*then["today"]))
        )
        assert [version["summary"] for version in saved.versions(entry.id)] == then["versions"]
        for version in range(1, entry.version + 1):
            scenario = schema_2.validator.check(Ref(entry.id, version)).valid()
        assert scenario.areas["name"].tolist() == then["areas"]
        assert scenario.charges["name"].tolist() == then["charges"]

    own = SCHEMA_2["Own charges"]
    stored, ref = schema_2.results.get(own["result"]), entries["Own charges"].ref
    assert_figures(stored, own["figures"])
    assert solver.verify(schema_2.validator.check(ref).valid(), stored)

    # A policy that today has left behind can follow it, and its old steps can still be undone.
    moved = schema_2.policies.rebase(ref.id, ANA)
    assert saved.entry(ref.id).today == entries["Today"].ref and tolls(saved, ref.id)[:2] == [3, 4]
    assert schema_2.validator.check(moved).valid().policy["ride_charge"] == 1.25
    undone = saved.revert(ref.id, range(2, ref.version + 1), ANA)
    assert schema_2.validator.check(undone).valid().areas.empty


@pytest.mark.parametrize("name", SCHEMA_2)
def test_the_policies_of_schema_2_solve_as_they_did(schema_2, name):
    then = SCHEMA_2[name]
    scenario = schema_2.validator.check(schema_2.scenarios.entry(then["id"]).ref).valid()
    assert_figures(getattr(solver, then["call"])(scenario), then["figures"])


def test_a_database_of_schema_3_opens_whole_and_solves_as_it_did(home):
    home.mkdir()
    shutil.copy(DATA / "schema-3.db", home / "flagfall.db")
    space, stored = Workspace(Settings(home)), json.loads((DATA / "schema-3.json").read_text())
    entries = {entry.name: entry for entry in space.scenarios.entries() if not entry.is_example}
    assert entries.keys() == stored.keys()
    assert len(space.database.query("SELECT * FROM sessions")) == 1
    for name, then in stored.items():
        entry = entries[name]
        assert (entry.id, entry.today) == (then["id"], then["today"] and Ref(*then["today"]))
        assert [own["summary"] for own in space.scenarios.versions(entry.id)] == then["versions"]
        scenario, result = (
            space.validator.check(entry.ref).valid(),
            space.results.get(then["result"]),
        )
        for table in ("periods", "groups", "charges"):
            assert getattr(scenario, table)["name"].tolist() == then[table]
        assert solver.verify(scenario, result)
        for own in (result, solver.solve(scenario)):
            assert {key: own.year[key] for key in then["year"]} == approx(then["year"], rel=1e-6)


def test_a_backup_restores(saved, home, tmp_path):
    ref = saved.edit(EXAMPLE, toll(1, 9), ANA)
    (tmp_path / "restored").mkdir()
    target = str(tmp_path / "restored" / "flagfall.db")
    with sqlite3.connect(home / "flagfall.db") as writer:
        writer.execute("DELETE FROM versions")
        assert main(["backup", target]) == 0
        writer.rollback()
    assert main(["backup", target]) == 2
    assert tolls(Scenarios(Database(tmp_path / "restored")), ref.id)[0] == 9


def test_results_are_keyed_by_content_and_bounded(saved, home, document):
    def key(scenario):
        return Job("solve", (scenario,)).key

    duopoly = solver.example("duopoly")
    assert key(duopoly) == key(solver.Scenario({**document, "name": "Renamed"}))
    assert (
        len(
            {
                key(duopoly),
                key(duopoly.with_firm("Normal", fleet=658)),
                key(duopoly.with_policy(toll_scale=2)),
            }
        )
        == 3
    )

    ref, result = saved.duplicate(EXAMPLE, ANA), solver.solve(duopoly.with_firm("Luxury", fleet=0))
    assert unpack_objects(pack(result)).to_dict() == result.to_dict()
    results = Results(Database(home), 5 * len(pack(result)))
    for number in range(20):
        results.put(str(number), pack(result))
    assert 3 <= sum(results.get(str(number)) is not None for number in range(20)) <= 5
    assert results.get("19") and tolls(saved, ref.id)[0] == 7.8


def test_a_cache_drops_the_least_recently_used_but_always_keeps_the_newest():
    cache = Recent(10)
    for key in "abc":
        cache.put(key, key, 3)
    cache.get("a")
    cache.put("c", "c", 4)
    cache.put("d", "d", 3)
    assert [cache.get(key) for key in "abcd"] == ["a", None, "c", "d"]
    assert cache.put("heavy", "heavy", 11.5) == "heavy"
    assert [cache.get(key) for key in ("a", "c", "d", "heavy")] == [None, None, None, "heavy"]
    cache.put("e", "e")
    assert [cache.get(key) for key in ("heavy", "e")] == [None, "e"]
