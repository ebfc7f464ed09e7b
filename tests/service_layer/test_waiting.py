"""What a planner is shown while a large city is solved, and which work goes first or is dropped."""

import gc
import json
import threading
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dash import no_update
from plotly.io.json import to_json_plotly
from tabs import Tab

import solver
from layouts import study, work
from layouts.pages.explore import page
from service.runs import jobs, lanes
from service.runs.jobs import Job
from service.runs.runs import Asker
from service.runs.worker import Attempt
from service.store.drafts import Draft
from service.store.packing import pack, unpack_objects
from service.store.scenarios import Editor
from service.workspace import Workspace
from solver.remembering import remembered
from solver.writing import count

PERIODS = Path(__file__).parents[1] / "data" / "periods.json"
ASKER = Asker("someone", "A run", "./", "slider")


def under_way(space):
    return [run["kind"] for run, status in space.runs.recent() if status.active]


def taken(space, lane):
    """The next attempt in a lane, as a worker's thread would take it."""
    space.keeper.tend(0)
    if lane == lanes.LAST:
        return Attempt(space.board, *space.board.huey.dequeue().args)
    return Attempt(space.board, space.board.take(lane), lane=lane)


def finish(space, lane):
    taken(space, lane).run()
    space.keeper.tend(0)


@pytest.fixture
def explore(site, space, monkeypatch):
    """A policy of a small town that counts as a large city, and a look at its page."""
    monkeypatch.setattr(study, "INLINE_SIZE", 0)
    monkeypatch.setattr(page, "FIRST_ANSWER_SECONDS", 0)
    monkeypatch.setattr(work, "_fired", dict)
    monkeypatch.setattr(work.people, "identity", lambda: "someone")
    draft = Draft.of({**json.loads(PERIODS.read_text()), "market": {"choose": False}})
    tab = Tab(site, space.scenarios.create(draft, Editor(), "Imported").id)
    today = Job("solve", (tab.scenario,))
    space.results.put(today.key, pack(today.run(lambda _: None)))
    tab.edit(("policy", None, "ride_charge", 2), as_policy=True)

    def look(period=None):
        """The headlines and findings as text, or None if the page's own are now out of date."""
        opened = {**tab.ref._asdict(), "tab": "one", "period": period}
        with site.test_request_context():
            headlines, _, findings, *_, report = page.show(opened, None, None)
        assert (report["shows"] is None) == (findings is no_update)
        return report["shows"] and to_json_plotly([headlines, findings])

    return tab, look


def test_the_period_on_screen_comes_first_then_the_day_and_then_the_exact_answer(explore, space):
    tab, look = explore
    exact = solver.solve(tab.scenario)
    first = exact.periods[0]
    assert look() is None and under_way(space) == ["provisional"]
    finish(space, lanes.FIRST)
    shown = look()
    assert f"one hour of {first.period}, not yet the whole day" in shown
    assert f"Only {first.period}" in shown and "a year" not in shown
    assert f"to {count(first.firms['rides'].sum())} an hour" in shown
    assert under_way(space) == ["provisional_day"]
    finish(space, lanes.lane_of("provisional_day"))
    shown = look()
    assert "Provisional" in shown and "a year" in shown and "not yet" not in shown
    finish(space, lanes.LAST)
    assert "Provisional" not in look() and under_way(space) == []


def test_a_picked_period_waits_for_no_other(explore, space):
    tab, look = explore
    assert look("Evening") is None
    finish(space, lanes.FIRST)
    shown, alone = look("Evening"), solver.solve(tab.scenario.period("Evening"))
    assert "Provisional" in shown and f"to {count(alone.firms['rides'].sum())} an hour" in shown
    assert under_way(space) == ["solve"]
    # The evening's answer must not stand in for another period's.
    assert look("Day") is None and sorted(under_way(space)) == ["provisional", "solve"]


def test_a_newer_edit_drops_all_that_was_begun_for_the_older(explore, space):
    tab, look = explore
    look("Evening")
    finish(space, lanes.FIRST)
    assert look("Evening") and under_way(space) == ["solve"]
    tab.edit(("policy", None, "ride_charge", 3))
    assert look("Evening") is None and under_way(space) == ["provisional"]
    tab.edit(("policy", None, "ride_charge", "three"))
    assert look("Evening") is None and under_way(space) == []


def test_a_run_that_two_wait_for_is_dropped_only_when_both_have_moved_on(space):
    old, new, compared = (Job("solve", (solver.example("duopoly"),), {"n": n}) for n in range(3))
    colleague = Asker("another", "", "", "slider")
    for asker in (ASKER, colleague):
        space.runs.ask(old, asker, inline=False)
    space.runs.ask(new, ASKER, inline=False)
    assert space.runs.look(old).active
    space.runs.ask(new, colleague, inline=False)
    assert space.runs.look(old).state == "idle"
    for asker in (ASKER, Asker("third", "", "compare")):
        space.runs.ask(compared, asker, inline=False)
    space.runs.drop_replaced(ASKER)
    assert space.runs.look(compared).active and space.runs.look(new).active


def test_a_first_answer_that_is_replaced_stops_at_its_next_round(space, monkeypatch):
    town, rounds = solver.example("duopoly"), []

    def solving(_, progress):
        for number in range(5):
            progress(solver.Progress("", 0.0))
            rounds.append(number)
            space.runs.ask(Job("provisional", (town.with_policy(toll_scale=2),)), ASKER, False)

    monkeypatch.setitem(jobs.KINDS, "provisional", solving)
    space.runs.ask(Job("provisional", (town,)), ASKER, inline=False)
    taken(space, lanes.FIRST).run()
    assert rounds == [0] and space.runs.look(Job("provisional", (town,))).state == "idle"


def test_a_long_run_stands_still_for_a_first_answer_and_then_goes_on(space, monkeypatch):
    town, order = solver.example("duopoly"), []

    def designing(_, progress):
        progress(solver.Progress("", 0.0))
        order.append("long")
        return "designed"

    def solving(_, progress):
        long_run.start()
        long_run.join(0.3)
        order.append("first")

    monkeypatch.setattr(lanes, "LONGEST_PAUSE", 60)
    monkeypatch.setitem(jobs.KINDS, "design", designing)
    monkeypatch.setitem(jobs.KINDS, "provisional", solving)
    for kind in ("design", "provisional"):
        space.runs.ask(Job(kind, (town,)), Asker("someone", "", ""), inline=False)
    long_run = threading.Thread(target=taken(space, lanes.LAST).run)
    taken(space, lanes.FIRST).run()
    long_run.join()
    space.keeper.tend(0)
    assert order == ["first", "long"]
    assert space.runs.look(Job("design", (town,))).value == "designed"


def test_another_process_reads_only_the_tables_that_a_policy_changed(tab, space):
    tab.edit(("firms", "1", "fleet", 1), as_policy=True)
    other = Workspace(space.settings)
    validator, drafts = other.validator, map(other.scenarios.draft, (tab.ref, tab.draft.today))
    assert len({id(draft.tables["links"]) for draft in drafts}) == 1
    policy, today = (validator.check(ref).scenario for ref in (tab.ref, tab.draft.today))
    assert policy._tables["links"] is today._tables["links"] and policy == tab.scenario
    tab.edit(("firms", "1", "fleet", True))
    assert [problem.column for problem in validator.check(tab.ref).problems] == ["fleet"]


def test_writing_to_a_table_changes_neither_its_scenario_nor_its_result():
    town = solver.read(PERIODS)
    hour = town.period("Evening")
    result = solver.solve(hour)
    before = town.to_dict(), hour.to_dict(), result.to_dict()
    for table in (town.links, hour.links, hour.demand, result.links, result.charges):
        table.iloc[:, :] = table.iloc[::-1].to_numpy()
        table[table.columns[0]] = None
    assert (town.to_dict(), town.period("Evening").to_dict(), result.to_dict()) == before


def test_what_is_remembered_is_worked_out_once_and_goes_with_its_tables():
    doubled = remembered(lambda table, column: 2 * table[[column]])
    table = pd.DataFrame({"a": [1], "b": [2]})
    assert doubled(table, "a") is doubled(table, "a") and doubled(table, "b")["b"][0] == 4
    assert doubled(table.assign(a=5), "a")["a"][0] == 10

    today = solver.read(PERIODS)
    policy = today.with_tables(links=today.links.assign(toll=1.0))
    base, result = (today, solver.solve(today)), solver.solve(policy)
    solver.findings(base, (policy, result))
    held = (policy, policy._tables["links"], policy.period("Day"), result.periods[0])
    watched = list(map(weakref.ref, held))
    del policy, result, held
    gc.collect()
    assert [own() for own in watched] == [None] * 4


def test_a_frame_is_stored_to_the_last_bit_and_an_earlier_releases_still_opens():
    frame = pd.DataFrame(
        {"x": [0.1, np.nan, -np.inf], "id": pd.Series([1, "a", None], dtype=object)}
    )
    pd.testing.assert_frame_equal(unpack_objects(pack(frame)), frame, check_exact=True)
    earlier = {"$": "frame", "columns": [["x", "float64", [0.1, None]]]}
    pd.testing.assert_frame_equal(unpack_objects(pack(earlier)), frame[["x"]][:2])
    with pytest.raises(solver.InputError, match="another release"):
        Job.unpacked(pack(["0123", "solve", [{"links": "eJyLjgUAARUAuQ=="}], {}]))
