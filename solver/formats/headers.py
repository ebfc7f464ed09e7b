"""Match a header's names to the scenario's columns, and read the units that they state."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from solver.scenario import schema

# How many hours, km, km/h or dollars one of each unit is.
UNITS = {
    "time": {"h": 1.0, "min": 1 / 60, "s": 1 / 3600},
    "length": {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048},
    "speed": {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6},
    "money": {"dollars": 1.0, "cents": 0.01},
}
_SPELLINGS = {
    "h": "h hr hrs hour hours", "min": "min mins minute minutes", "s": "s sec secs second seconds",
    "km": "km kms kilometer kilometers kilometre kilometres", "m": "m meter meters metre metres",
    "mi": "mi mile miles", "ft": "ft foot feet", "km/h": "kmh kph kmph kmhr", "mph": "mph mih",
    "m/s": "ms mps", "cents": "cent cents uscents", "dollars": "usd dollar dollars",
    "": "vph vehh vehhr vehiclesperhour perh perhour pcuh cabs",
}  # fmt: skip
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

# The kind of unit that a column is measured in.
MEASURED = {
    **dict.fromkeys(("free_flow_h", "reverse_free_flow_h", "bus_time_h"), "time"),
    **dict.fromkeys(("length_km", "reverse_length_km"), "length"),
    **dict.fromkeys(("speed", "reverse_speed"), "speed"),
    **dict.fromkeys(("toll", "reverse_toll"), "money"),
}

# Other names for each column, likeliest first, without spaces, punctuation or units. A column that
# the scenario lacks (a speed, lanes) is used to work out one that it has.
_OTHER_NAMES = {
    "links": {
        "id": "linkid link linkno edgeid no",
        "from": (
            "fromnodeid fromnode fromid initnode anode a tail tailnode "
            "startnode starnode start source u"
        ),
        "to": "tonodeid tonode toid termnode bnode b head headnode endnode end target v",
        "free_flow_h": "freeflow freeflowtime fftt fft fftime t0 vdffftt vdffftt1 traveltime time",
        "capacity_vph": "capacity cap linkcapacity vdfcap vdfcap1",
        "length_km": "length distance dist len linklength vdflength",
        "toll": "tolls vdftoll charge",
        "bpr_alpha": "alpha vdfalpha vdfalpha1 bpra bprb b",
        "bpr_power": "power beta bprbeta vdfbeta vdfbeta1",
        "two_way": "bidirectional bothways",
        "speed": "freespeed freeflowspeed ffs ffspeed vdffreespeed",
        "directed": "oneway",
        "direction": "dir",
        "lanes": "numlanes",
        "allowed_uses": "",
    },
    "nodes": {
        "id": "nodeid node nodeno n no",
        "x": "xcoord lon long lng longitude easting",
        "y": "ycoord lat latitude northing",
        "through": "thru",
        "centroid": "iscentroid",
        "node_type": "",
        "zone_id": "zone taz",
    },
    "demand": {
        "origin": "o orig ozoneid ozone originzone originid origtaz otaz fromzone from",
        "destination": "d dest dzoneid dzone destinationzone destinationid desttaz dtaz tozone to",
        "potential_trips": (
            "trips demand volume total flow cartrips potentialdemand vehicles od value"
        ),
        "bus_time_h": "bustime bustraveltime",
        "bus_per_h": "busfrequency busesperhour frequency",
    },
    "zones": {"id": "zoneid zone taz node nodeid"},
    "firms": {"name": "firmname company operator", "fleet": "fleetsize cabs taxis"},
}
_BOTH_WAYS = ("free_flow_h", "capacity_vph", "length_km", "toll", "speed", "lanes")


def squeezed(text: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", str(text).lower()[:200])


def unit_named(text: Any, kind: str) -> str | None:
    unit = _UNIT_OF.get(squeezed(text))
    return unit if unit in UNITS[kind] else None


def split_unit(header: Any) -> tuple[str, str]:
    """ "Length (ft)" and "length_ft" both give "length" and "ft"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header).strip()[:200])
    if bracket := re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]", text):
        return squeezed(bracket[1]), _UNIT_OF.get(squeezed(bracket[2]), "")
    for pattern in (r"(.+)[\s_,.-]([a-z]+/[a-z]+|per[\s_]h(?:our)?)", r"(.+)[\s_,./-]([a-z]+)"):
        if (last := re.fullmatch(pattern, text.lower())) and squeezed(last[2]) in _UNIT_OF:
            return squeezed(last[1]).removesuffix(
                "in" if last[1].endswith((" in", "_in")) else ""
            ), _UNIT_OF[squeezed(last[2])]
    return squeezed(text), ""


@functools.cache
def known_names(table: str) -> dict[str, list[str]]:
    names = {
        field.name: [squeezed(field.name), squeezed(field.label)]
        for field in schema.TABLES[table].fields
    }
    for name, others in _OTHER_NAMES.get(table, {}).items():
        names[name] = [*names.get(name, [squeezed(name)]), *others.split()]
    for name in _BOTH_WAYS if table == "links" else ():
        plain = names[name]
        names[f"reverse_{name}"] = [
            form.format(n)
            for n in plain
            for form in ("reverse{}", "{}ba", "ba{}", "{}reverse", "rev{}")
        ]
        names[name] = plain + [form.format(n) for n in plain for form in ("{}ab", "ab{}")]
    return names


def match(table: str, header: Sequence[Any]) -> dict[str, int]:
    """The place in the header of each column that it has. No place is used twice."""
    places: dict[str, int] = {}
    for place, cell in enumerate(header):
        if isinstance(cell, str):
            for spelling in (squeezed(cell), split_unit(cell)[0]):
                places.setdefault(spelling, place)
    found: dict[str, int] = {}
    for place, cell in enumerate(header):
        name, colon, firm = str(cell).partition(":")
        for column in schema.PER_FIRM.get(table, ()) if colon else ():
            if squeezed(name) == squeezed(column):
                found[f"{column}:{firm.strip()}"] = place
    for name, spellings in known_names(table).items():
        free = (places[s] for s in spellings if s in places and places[s] not in found.values())
        if (first := next(free, None)) is not None:
            found[name] = first
    return found
