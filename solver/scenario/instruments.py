"""What an authority can set: the numbers of the policy, and each charge's amount."""

from collections.abc import Mapping

from solver.scenario.scenario import Scenario
from solver.scenario.schema import CHARGE, POLICY


def instrument_values(scenario: Scenario) -> dict[str, float]:
    """By the policy's own names, and `charge:NAME`."""
    numbers = [name for name, field in POLICY.items() if field.kind == "number"]
    charges = scenario.charges
    amounts = zip(CHARGE + charges["name"], charges["amount"].tolist(), strict=True)
    return {name: scenario.policy[name] for name in numbers} | dict(amounts)


def with_instruments(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    charges = scenario.charges
    amounts = (CHARGE + charges["name"]).map(values).astype(float).fillna(charges["amount"])
    policy = {name: values.get(name, value) for name, value in scenario.policy.items()}
    return scenario._changed(policy=policy, charges=charges.assign(amount=amounts))
