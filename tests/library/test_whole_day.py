"""Designs, sweeps, traces and commands on a scenario with groups and periods."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import solved

import solver
from flagfall.cli.main import main
from solver.policy.search import outcomes
from solver.scenario.instruments import with_instruments

FILE = str(Path(__file__).parents[1] / "data" / "periods.json")
DAY = solver.read(FILE)
TARIFF = ["charge:Trucks@Day", "charge:Trucks@Evening"]


def year_at(*amounts):
    return solver.optimize(with_instruments(DAY, dict(zip(TARIFF, amounts, strict=True)))).year


def test_a_tariff_is_the_best_amount_in_each_period_and_no_period_is_solved_twice(monkeypatch):
    asked, solve = [], outcomes.policy_outcome

    def noted(scenarios, case, pulse):
        how = case["period"], case["regime"], case["tolerance"], case["anchor"] is None
        asked.extend(repr((how, policy)) for policy in case["policies"])
        return solve(scenarios, case, pulse)

    monkeypatch.setattr(outcomes, "policy_outcome", noted)
    result = solver.design(DAY, vary="charge:Trucks@each", bounds={"charge:Trucks@each": (0, 60)})
    assert len(asked) == len(set(asked))
    assert result.converged and solver.verify(DAY, result)
    best = result.design["best"]
    assert list(best["policy"]) == TARIFF
    assert best["benefit"] == approx(result.year["social"] - year_at(6, 6)["social"], rel=1e-3)
    for name, own in zip(TARIFF, result.periods, strict=True):
        hour = DAY.period(own.period)
        alone = solver.design(hour, vary="charge:Trucks", bounds={"charge:Trucks": (0, 60)})
        assert own.welfare["social"] == approx(alone.welfare["social"], abs=1)
        assert result.applied_to(DAY).charges[f"amount@{own.period}"][1] == best["policy"][name]


def test_a_design_raises_the_revenue_that_it_must():
    free = solver.design(DAY, vary=TARIFF)
    least = 1.02 * free.year["authority"]
    result = solver.design(DAY, vary=TARIFF, min_revenue=least)
    assert result.converged and least <= result.year["authority"] < 1.001 * least
    assert result.design["best"]["benefit"] < free.design["best"]["benefit"]
    hopeless = solver.design(DAY.period("Day"), vary="charge:Trucks", min_revenue=1e6)
    assert not hopeless.converged and hopeless.notices[0].startswith("NO ANSWER")


def test_a_design_keeps_each_groups_loss_within_its_limit():
    result, today = solver.design(DAY, vary=TARIFF, max_loss_per_trip=1), year_at(6, 6)
    losses = [
        (old["surplus"] - new["surplus"]) / (old["car"] + old["bus"] + old["taxi"])
        for old, new in zip(today["groups"], result.year["groups"], strict=True)
    ]
    assert result.converged and max(losses) == approx(1, abs=2e-3) and max(losses) < 1.0001
    # By day the trucks delay most, so they should pay then, and be let off in the evening.
    by_hand = year_at(8.1, 0)["social"] - today["social"]
    assert result.design["best"]["benefit"] >= by_hand > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": "charge:Trucks@Night"}, "vary"),
        ({"vary": "charge:Cars@Evening"}, "vary"),
        ({"vary": "charge:Trucks,charge:Trucks@each"}, "every period has its own amount"),
        ({"min_revenue": -1}, "min_revenue"),
        ({"max_loss_per_trip": float("nan")}, "max_loss_per_trip"),
    ],
)
def test_a_bad_brief_is_named(options, words):
    with pytest.raises(solver.InputError, match=words):
        solver.design(DAY, **options)


@pytest.mark.parametrize(
    "grid",
    [
        {"charge:Trucks@Evening": [9, 2], "fleet:App": [700, 800]},
        {"fleet:App@Day": [650, 800], "charge:Cars": [3, 7]},
    ],
)
def test_a_sweep_gives_the_years_totals(grid):
    for point in solver.sweep(DAY, grid).to_dict("records"):
        year = solved(with_instruments(DAY, {name: point[name] for name in grid})).year
        assert point["converged"] and point["social"] == approx(year["social"], rel=1e-5)
        assert point["rides:App"] == approx(year["firms"][1]["rides"], rel=1e-4)


def test_a_trace_is_of_the_mean_hour_and_of_each_period():
    found, result = solver.trace(DAY, [5]), solved(DAY)
    routed = [own.links.filter(regex="^(car|occ|vac)").sum(axis=1)[4] for own in result.periods]
    assert [own.classes["trips"].sum() for own in found.periods.values()] == approx(routed)
    mean = np.average(routed, weights=[12 * 250, 6 * 360])
    assert found.links["vehicles"][4] == approx(mean) == found.pairs()["vehicles"].sum()
    assert found.demand[["group", "period"]].equals(DAY.demand[["group", "period"]])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve", ["Evening, an hour", "A year, by group", "Other traffic's time"]),
        ("optimize --period Evening", ["An hour, by group", "Trucks"]),
        ("marginal --check 1", ["Net social benefit a year", "Solved at $1.00"]),
        ("trace --through 5", ["Cars (Trucks)"]),
        ("trace --through 5 --json", ['"period"']),
        (
            "design --vary charge:Trucks@Day --min-revenue 4e7 --max-loss-per-trip 2",
            ["Net social benefit per year", "Trucks: gain per trip"],
        ),
    ],
)
def test_commands_summarise_the_day(line, words, capsys):
    command, *rest = line.split()
    assert main([command, FILE, *rest]) == 0
    printed = capsys.readouterr().out
    assert [own for own in words if own not in printed] == []


def test_a_plain_scenario_shows_none_of_it(capsys):
    main(["solve", "duopoly"])
    printed = capsys.readouterr().out
    assert [own for own in ("group", "year", "CO₂", "External") if own in printed] == []


def test_one_period_can_be_taken_alone(capsys, tmp_path):
    path = tmp_path / "r.json"
    path.write_text(json.dumps(solver.solve(DAY).to_dict()))
    assert main(["verify", FILE, str(path)]) == 0
    assert main(["verify", FILE, str(path), "--period", "Evening"]) == 0
    assert main(["solve", FILE, "--period", "Evning"]) == 2
    assert "Did you mean 'Evening'?" in capsys.readouterr().err


def test_running_out_of_memory_ends_with_a_message(capsys, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("solver.market.model.model.Model.empty_roads", exhausted)
    assert main(["solve", FILE]) == 2
    assert capsys.readouterr().err.startswith("memory: ")
