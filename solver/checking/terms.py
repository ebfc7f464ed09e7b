"""Charges, zones' own values and trips inside a zone, read straight from the scenario's rows."""

from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Flags, Floats
from solver.checking.claim import Claim


class Terms:
    """A class is named by its payer, and by its firm's place where it is not the cars."""

    def __init__(self, claim: Claim) -> None:
        scenario = claim.scenario
        self.claim, self.links, self.rows = claim, scenario.links, scenario.demand
        self.firms, self.zones = scenario.firms, scenario.zones.set_index("id")
        self.charges = scenario.charges.to_dict("records")
        inside = (self.rows["origin"] == self.rows["destination"]).to_numpy()
        hours, km = (self._at(self.rows["origin"], name) for name in ("inner_h", "inner_km"))
        self.kept = (~inside | ~np.isnan(hours)) & (self.rows["potential_trips"].to_numpy() > 0)
        # By demand row, and 0 between different zones.
        self.inner_h, self.inner_km = (inside * np.nan_to_num(own) for own in (hours, km))

    def of_zone(self, column: str, firm: int, usual: float) -> Floats:
        """For each origin: the firm's own value, or else the zone's, or else the usual one."""
        values = np.full(len(self.claim.origins), usual)
        for name in (column, f"{column}:{self.firms['name'][firm]}"):
            own = self._at(self.claim.origins, name)
            values = np.where(np.isnan(own), values, own)
        return values

    def searching(self, firm: int) -> Floats:
        """For each origin, the cabs that its stated wait implies."""
        factor = self.of_zone("wait_factor", firm, self.claim.scenario.parameters["wait_factor"])
        cabs = (factor / self.claim.zones["wait_h"][firm]) ** (
            1 / self.firms["wait_exponent"][firm]
        )
        return np.nan_to_num(cabs)

    def fetching(self, firm: int) -> Floats:
        """For each origin, the cabs on their way to a rider."""
        waited = np.nan_to_num(self.claim.zones["pickups"][firm] * self.claim.zones["wait_h"][firm])
        return waited * self.firms["dispatched"][firm]

    def on_links(self, payer: str, firm: int | None = None) -> Floats:
        return self._due(("pass", "km"), payer, firm) + np.zeros(len(self.links))

    def on_trips(self, payer: str, firm: int | None = None) -> Floats:
        return self._due(("trip",), payer, firm) + np.zeros(len(self.rows))

    def on_search(self, firm: int) -> Floats:
        return self._due(("search",), "vacant", firm) + np.zeros(len(self.claim.origins))

    def pays(self, charge: dict[Any, Any], payer: str, firm: int | None) -> bool:
        own = charge["firm"] is None or (
            firm is not None and charge["firm"] == self.firms["name"][firm]
        )
        return bool(charge["payer"] == payer and own)

    def units(self, charge: dict[Any, Any]) -> Floats:
        """How often it is due: on each link, on each row's trip, or on an hour in each origin."""

        def has(cells: pd.Series) -> Flags:
            names = [[n.strip() for n in c.split(",")] if isinstance(c, str) else [] for c in cells]
            return np.array([charge["on"] is None or charge["on"] in own for own in names], bool)

        def in_zone(ids: Any) -> Flags:
            tagged = self.zones.index[has(self.zones["tags"])]
            return pd.Index(ids).isin(tagged) | (charge["on"] is None)

        if charge["rule"] == "trip":
            return (in_zone(self.rows["origin"]) | in_zone(self.rows["destination"])).astype(float)
        if charge["rule"] == "search":
            return in_zone(self.claim.origins).astype(float)
        each = self.links["length_km"].to_numpy() if charge["rule"] == "km" else 1.0
        return np.asarray(each * has(self.links["tags"]))

    def _due(self, rules: tuple[str, ...], payer: str, firm: int | None) -> Any:
        own = [c for c in self.charges if c["rule"] in rules and self.pays(c, payer, firm)]
        return sum(charge["amount"] * self.units(charge) for charge in own)

    def _at(self, ids: Any, column: str) -> Floats:
        return self.zones.reindex(index=ids, columns=[column])[column].to_numpy(float)
