"""The scenarios that come with Flagfall."""

import functools
import json
from importlib import resources

from solver.examples.rivermouth import rivermouth
from solver.scenario.problems import quoted, refusal, suggestion
from solver.scenario.scenario import Scenario

EXAMPLES = ("duopoly", "monopoly", "congested", "city", "street-and-app")


@functools.cache
def example(name: str) -> Scenario:
    """A bundled scenario, by one of the names in `EXAMPLES`."""
    if name not in EXAMPLES:
        raise refusal(
            "example", f"there is none named {quoted(name)}. {suggestion(name, EXAMPLES)}"
        )
    if name == "city":
        return rivermouth()
    return Scenario(json.loads((resources.files(__name__) / f"{name}.json").read_bytes()))
