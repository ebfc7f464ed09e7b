"""The immutable answer to a solve or a search."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.scenario.problems import refusal
from solver.scenario.scenario import Scenario
from solver.scenario.schema import CHARGE, IN_PERIOD
from solver.scenario.tables import Row

# Columns with one entry for each firm: `taxi:NAME` in a frame, a list `taxi` in the file.
PER_FIRM = {
    "links": ("occupied", "vacant"),
    "demand": ("taxi", "ride_h", "ride_km", "fare"),
    "zones": ("served", "pickups", "wait_h", "search_h"),
    "rounds": ("fleet", "flag_fall", "profit"),
    "candidates": ("fleet", "profit"),
}


class Result:
    """An equilibrium, with the residuals that say how exact it is. Tables are DataFrames.

    That of a scenario with periods has no tables of its own, but `periods` and `year`.
    """

    def __init__(self, facts: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> None:
        self._facts, self._tables = dict(facts), dict(tables)

    @property
    def converged(self) -> bool:
        """The residuals met the tolerance and, after a search, the choice passed its check."""
        return bool(self._facts["converged"])

    @property
    def iterations(self) -> int:
        return int(self._facts["iterations"])

    @property
    def seconds(self) -> float:
        return float(self._facts["seconds"])

    @property
    def currency(self) -> str:
        return str(self._facts.get("currency", "USD"))

    @property
    def method(self) -> str:
        return str(self._facts["method"])

    @property
    def tolerance(self) -> float:
        return float(self._facts["tolerance"])

    @property
    def residuals(self) -> dict[str, float]:
        return dict(self._facts["residuals"])

    @property
    def policy(self) -> dict[str, Any]:
        return dict(self._facts["policy"])

    @property
    def welfare(self) -> dict[str, Any]:
        self._require_one_hour()
        return copy.deepcopy(dict(self._facts["welfare"]))

    @property
    def periods(self) -> list["Result"]:
        """Each period's own result; empty for a scenario without periods."""
        return list(self._facts.get("periods", ()))

    @property
    def period(self) -> str | None:
        """Its name, for one of another result's `periods`."""
        return self._facts.get("period")

    @property
    def year(self) -> dict[str, Any] | None:
        """Totals over the periods, each weighted by its hours and days; None without periods."""
        return copy.deepcopy(self._facts.get("year"))

    @property
    def search(self) -> dict[str, Any] | None:
        """What `optimize` varied and how its check came out; None after `solve`."""
        return copy.deepcopy(self._facts.get("search"))

    @property
    def design(self) -> dict[str, Any] | None:
        """The best policy beside today's and a fixed-fleet planner's; only after `design`."""
        return copy.deepcopy(self._facts.get("design"))

    @property
    def marginal(self) -> dict[str, Any] | None:
        """The slopes' regime, residual and trials with real tolls; only after `marginal_tolls`."""
        return copy.deepcopy(self._facts.get("marginal"))

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(self._facts["notices"])

    @property
    def firms(self) -> pd.DataFrame:
        return self._table("firms")

    @property
    def charges(self) -> pd.DataFrame:
        """Each charge's amount, and its revenue per hour."""
        return self._table("charges", "name", "amount", "revenue")

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's trips by mode, what it pays and its surplus; empty without groups."""
        return self._table("groups", "name", "car", "bus", "taxi", "paid", "surplus")

    @property
    def co2_t(self) -> float:
        """Tonnes of CO₂ an hour, from all traffic."""
        self._require_one_hour()
        return float(self._facts.get("co2_t", "nan"))

    @property
    def entries(self) -> dict[str, float]:
        """Vehicles an hour entering each of the scenario's areas, each trip once."""
        self._require_one_hour()
        return dict(self._facts.get("entries", {}))

    @property
    def links(self) -> pd.DataFrame:
        return self._table("links")

    @property
    def demand(self) -> pd.DataFrame:
        return self._table("demand")

    @property
    def zones(self) -> pd.DataFrame:
        return self._table("zones")

    @property
    def traffic(self) -> pd.DataFrame:
        """Vehicle-km, vehicle-hours, and the tolls and charges paid, by road class."""
        return self._table("traffic")

    @property
    def history(self) -> pd.DataFrame:
        """The residuals by iteration."""
        return self._table("history")

    @property
    def rounds(self) -> pd.DataFrame:
        """The firms' choices by round of the search; empty after `solve`."""
        return self._table("rounds")

    @property
    def candidates(self) -> pd.DataFrame:
        """Every policy that `design` tried; otherwise empty."""
        return self._tables.get("candidates", pd.DataFrame()).copy()

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario with this result's policy, charges, fleets and flag-falls."""
        firms, charges = scenario.firms, scenario.charges
        for own in self.periods or [self]:
            when = f"{IN_PERIOD}{own.period}" if self.periods else ""
            chosen = own.firms.set_index("name").reindex(firms["name"])
            for name in ("fleet", "flag_fall"):
                firms = _in_place(firms, name, when, chosen[name].to_numpy())
            values = charges["name"].map(own.charges.set_index("name")["amount"]).to_numpy(float)
            charges = _in_place(charges, "amount", when, values)
        return scenario._changed(policy=self.policy, firms=firms, charges=charges)

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON file holds it."""
        if periods := self.periods:
            facts = {name: value for name, value in self._facts.items() if name != "periods"}
            firms = list(periods[0].firms["name"])
        else:
            facts, firms = self._facts, list(self._tables["firms"]["name"])
        tables = {
            name: file_rows(frame, PER_FIRM.get(name, ()), firms)
            for name, frame in self._tables.items()
        }
        if flows := facts.get("class_flows"):
            tables["class_flows"] = [
                {**own, "flow": np.asarray(own["flow"]).tolist()} for own in flows
            ]
        if periods:
            tables["periods"] = [own.to_dict() for own in periods]
        return {**copy.deepcopy(facts), **tables}

    def _table(self, name: str, *columns: str) -> pd.DataFrame:
        """Give the `columns` of a table that an earlier release's result lacks."""
        self._require_one_hour()
        if columns and name not in self._tables:
            return pd.DataFrame(columns=list(columns))
        # pandas copies the cells only if somebody writes to them.
        return self._tables[name].copy(deep=False)

    def _require_one_hour(self) -> None:
        if self.periods:
            raise refusal("result", "has periods. Take one of its `periods`, or its `year`.")

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return f"<Result: {verdict}, largest residual {max(self.residuals.values()):.1e}>"


def _in_place(table: pd.DataFrame, name: str, when: str, values: Floats) -> pd.DataFrame:
    """The table with these values, in a period's own column only where they differ."""
    given = table.get(name + when, table[name]).fillna(table[name])
    changed = pd.notna(values) & (values != given)
    if not changed.any():
        return table
    kept = table.get(name + when, pd.Series(float("nan"), table.index))
    return table.assign(**{name + when: kept.mask(changed, pd.Series(values, table.index))})


def file_rows(frame: pd.DataFrame, per_firm: tuple[str, ...], firms: list[str]) -> list[Row]:
    """A table as a JSON file holds it: each of `per_firm` is one list, in the firms' order."""
    cells = frame.astype(object).where(frame.notna(), None)
    columns = {
        name: cells[name].tolist()
        for name in cells.columns
        if ":" not in name or name.startswith(CHARGE)
    }
    for name in per_firm:
        columns[name] = cells[[f"{name}:{firm}" for firm in firms]].to_numpy().tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
