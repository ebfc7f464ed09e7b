"""A trace, for a terminal."""

from service import trips
from solver import Scenario, Trace

MOST_PAIRS = 10


def summary(scenario: Scenario, found: Trace) -> str:
    lines = [found.name, trips.accuracy(found), "", trips.sentence(found)]
    if len(pairs := trips.pair_table(scenario, found, MOST_PAIRS)):
        for table in (trips.class_table(found), pairs):
            lines += [
                "",
                table.set_index(table.columns[0]).rename_axis(None).to_string(col_space=9),
            ]
    return "\n".join(lines).lstrip("\n")
