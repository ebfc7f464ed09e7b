"""Read off the cost of a cab at which each firm's rule chooses today's fleet."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from solver.market.accounts import left_over
from solver.strategy.climb import PROBE
from solver.strategy.points import FLEET, Explorer, Point


class Reading(NamedTuple):
    """What was found for one firm. "none" is a rule that only a negative cost would satisfy."""

    name: str
    how: Literal["entry", "profit", "cap", "fixed", "none"]
    stated: float
    cost: float


def stay_put(
    firms: pd.DataFrame, explorer: Explorer, today: Point
) -> tuple[pd.DataFrame, list[Reading]]:
    """The firms' table with those costs. A firm that no cost suits has its fleet held."""
    model, firms, readings = explorer.model, firms.copy(), []
    fee = model.policy["licence_per_h"]
    for firm in np.flatnonzero(today.fleet).tolist():
        name, rule, fleet = firms["name"][firm], model.fleet_rules[firm], today.fleet[firm]
        elasticity, stated = firms["supply_elasticity"][firm], float(model.firms.pay[firm])
        if rule == "fixed":
            readings.append(Reading(name, "fixed", stated, stated))
            continue
        if rule == "entry":
            cost = float(stated + left_over(model, today.takings)[firm] / fleet)
        else:
            # Where pay rises with the fleet, one more cab costs more than its own driver's pay.
            markup = 1 + np.nan_to_num(1 / elasticity)
            cost = float((_marginal_income(explorer, today, firm) - fee) / markup)
        if fleet >= model.firms.fleet_cap[firm] and cost >= stated:
            readings.append(Reading(name, "cap", stated, cost))
            cost = stated
        elif cost <= 0 or cost + fee <= 0:
            readings.append(Reading(name, "none", stated, cost))
            firms.loc[firm, "fleet_rule"], cost = "fixed", stated
        else:
            readings.append(Reading(name, "entry" if rule == "entry" else "profit", stated, cost))
        firms.loc[firm, "cost_per_h"] = cost
        firms.loc[firm, "supply_fleet"] = fleet if np.isfinite(elasticity) else np.nan
    return firms, readings


def _marginal_income(explorer: Explorer, today: Point, firm: int) -> float:
    """What one more cab brings in, before its pay and fee."""
    step = np.zeros_like(today.choice)
    step[FLEET, firm] = PROBE * today.fleet[firm]
    more, fewer = (
        explorer.near(today, today.choice + change, reopen=False).takings
        for change in (step, -step)
    )
    gain = more.profit + more.running_cost - fewer.profit - fewer.running_cost
    return float(gain[firm] / (2 * step[FLEET, firm]))
