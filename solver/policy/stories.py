"""A few standard policies, for telling the story of a toll."""

from solver.market.solve import require_choice, solve
from solver.scenario.scenario import Scenario

CAP_SHARE = 0.6
STORIES = {
    "no-tolls": "No tolls",
    "everyone-pays": "Everyone pays",
    "empty-exempt": "Empty cabs exempt",
    "cabs-exempt": "All cabs exempt",
    "ride-charge": "A charge per ride",
    "fleet-cap": "A cap on the fleet",
}


def story(scenario: Scenario, name: str) -> Scenario:
    """The scenario under one of the `STORIES`.

    Each starts from "everyone-pays": every class pays in full, with no ride charge and no cap.
    "ride-charge" exempts cabs and charges what their tolls came to per ride. "fleet-cap" caps each
    firm at 60% of its entered fleet.
    """
    require_choice("story", name, STORIES)
    shares = dict.fromkeys(("car_toll_share", "occupied_toll_share", "vacant_toll_share"), 1.0)
    paying = scenario.with_policy(
        **shares, toll_scale=scenario.policy["toll_scale"] or 1.0, ride_charge=0.0
    )
    firms = scenario.firms.assign(
        fleet_cap=(CAP_SHARE * scenario.firms["fleet"]).round() if name == "fleet-cap" else None
    )
    paying = paying.with_tables(firms=firms)
    exempt = paying.with_policy(occupied_toll_share=0.0, vacant_toll_share=0.0)
    if name == "ride-charge":
        today = solve(paying, tol=1e-3)
        tolls = today.traffic["tolls"][today.traffic["class"] != "car"].sum()
        return exempt.with_policy(
            ride_charge=round(4 * tolls / max(today.firms["rides"].sum(), 1)) / 4
        )
    others = {
        "no-tolls": paying.with_policy(toll_scale=0.0),
        "empty-exempt": paying.with_policy(vacant_toll_share=0.0),
        "cabs-exempt": exempt,
    }
    return others.get(name, paying)
