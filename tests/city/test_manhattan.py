"""Manhattan from its public files, beside figures worked out from them with pandas alone."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import solver
from benchmarks.workloads import ROOT
from solver.city.build import build
from solver.city.recipe.reading import read_toml
from studies import forecasts, history

RECIPE = ROOT / "studies" / "manhattan.toml"


@pytest.fixture(scope="module")
def rides(data, manhattan):
    rows = duckdb.read_parquet(str(data / "nyc" / "yellow_2018_sample.parquet")).df()
    start, zones = rows["tpep_pickup_datetime"], set(manhattan.scenario.zones["id"])
    rows = rows.rename(columns={"PULocationID": "origin", "DOLocationID": "destination"}).assign(
        time_h=(rows["tpep_dropoff_datetime"] - start).dt.total_seconds() / 3600,
        km=rows["trip_distance"] * 1.609344,
        fare=rows["fare_amount"] + rows["extra"],
        tax=rows["mta_tax"] + rows["improvement_surcharge"],
        month=start.dt.month,
        per_h=rows["weight"] / (11 * np.busday_count("2018-01-01", "2019-01-01")),
    )
    rows = rows[(start.dt.day_of_week < 5) & start.dt.hour.between(8, 18)]
    return rows[rows["origin"].isin(zones) & rows["destination"].isin(zones)].query(
        "1 / 60 <= time_h <= 2 and 0 < km < 60 and 0 < fare < 300"
    )


def yellow_rides(manhattan):
    names = {"taxi:Yellow": "per_h", "ride_h:Yellow": "time_h", "ride_km:Yellow": "km"}
    return manhattan.result.demand.rename(columns=names).set_index(["origin", "destination"])


def test_it_converges_is_verified_and_stays_put(manhattan):
    assert manhattan.converged and not manhattan.warnings and len(manhattan.scenario.zones) == 65
    assert solver.verify(manhattan.scenario, manhattan.result).ok
    fleets = solver.optimize(manhattan.scenario, tol=1e-5).firms["fleet"]
    assert list(fleets) == pytest.approx(list(manhattan.scenario.firms["fleet"]), rel=0.005)


def test_solved_it_gives_the_records_rides(manhattan, rides):
    skims = yellow_rides(manhattan)
    yellow = skims["per_h"]
    assert yellow.sum() == pytest.approx(rides["per_h"].sum(), rel=0.02)
    busiest = rides.groupby("origin")["per_h"].sum().nlargest(40)
    pickups = yellow.groupby("origin").sum()
    assert list(pickups[busiest.index]) == pytest.approx(list(busiest), rel=0.05)
    means = {name: np.average(skims[name], weights=yellow) for name in ("time_h", "km")}
    means["fare"] = manhattan.result.firms["revenue"][0] / yellow.sum()
    charges = manhattan.result.charges.set_index("name")["revenue"]
    means["tax"] = charges.filter(like="(Yellow)").sum() / yellow.sum()
    seen = {name: np.average(rides[name], weights=rides["per_h"]) for name in means}
    assert means == pytest.approx(seen, rel=0.04)


def test_fitted_to_odd_months_it_foretells_the_even_ones(manhattan, rides):
    assert "every other month" in manhattan.held_out
    names = {"modelled_time_min": "time_h", "modelled_length_km": "km"}
    ends = ["origin", "destination"]
    skims = manhattan.pairs.set_index(ends).rename(columns=names).eval("time_h = time_h / 60")
    even = rides.query("month % 2 == 0 and origin != destination")
    pairs = even.groupby(ends).agg(n=("km", "size"), time_h=("time_h", "mean"), km=("km", "mean"))
    reported = manhattan.errors.set_index("figure")["error"]
    for name, figure in (("time_h", "time_min"), ("km", "length_km")):
        # A pair that the fit lacks counts as wholly missed.
        miss = (skims[name].reindex(pairs.index).fillna(0) - pairs[name]).abs()
        error = pairs["n"] @ miss / (pairs["n"] @ pairs[name])
        assert error < 0.15 and reported[figure] == pytest.approx(error, abs=0.01)


def test_the_history_page_gives_the_forecast_that_the_study_makes(manhattan):
    test = read_toml(history.STUDY)["tests"]["2019"]
    found = forecasts.forecast(manhattan.scenario, solver.Policy(test["policy"]), test, [{}])
    assert found["converged"].all()
    page = (ROOT / "docs" / "history.md").read_text("utf-8").replace("−", "-")
    lines = page.split("## The surcharge")[1].split("\n## ")[0].splitlines()
    rows = {cells[1].strip(): cells for line in lines if len(cells := line.split("|")) > 4}
    for name, row in test["rows"].items():
        change = found[row["figure"]][0]
        assert float(rows[name][3].strip(" %")) == pytest.approx(100 * change, abs=0.25), name
        assert rows[name][2].strip() == row.get("Observed", "").replace("−", "-")


@pytest.mark.parametrize("lever", ["fleet_cap", "min_pay_per_h", "ride_charge"])
def test_caps_pay_standards_and_subsidies_take_one_solve_and_act_smoothly(manhattan, lever):
    city, app = manhattan.scenario, manhattan.result.firms.iloc[1]
    steps = {
        "fleet_cap": app["fleet"] * np.array([0.95, 0.8, 0.65, 0.5]),
        "min_pay_per_h": app["pay_per_h"] * np.array([1.1, 1.25, 1.4]),
        "ride_charge": [-2, -4, -6],
    }[lever]
    rides = []
    for value in map(float, steps):
        change = {lever: value}
        policy = city.with_policy(**change) if value < 0 else city.with_firm("Apps", **change)
        result = solver.optimize(policy, tol=1e-6)
        assert result.converged and solver.verify(policy, result) and result.search["solves"] <= 2
        assert result.firms["wait_h"][1] < 1.2501 * app["wait_h"]
        rides.append(result.firms["rides"][1])
    changes = np.diff(rides)
    assert changes == pytest.approx(changes.mean(), rel=0.25)


def test_coordinates_alone_build_a_manhattan(data):
    recipe = read_toml(RECIPE) | {"zones": {"count": 40}}
    records = data / "trips" / "yellow_2014-01_lonlat_first7829.csv.gz"
    recipe["firms"][0] |= {"records": records, "weight": None}
    city = build(recipe, folder=data / "nyc")
    assert city.converged and len(city.scenario.zones) == 40
    assert city.rows["rows"].sum() == len(pd.read_csv(records))
    assert list(city.figures["modelled"]) == pytest.approx(list(city.figures["observed"]), rel=0.04)
