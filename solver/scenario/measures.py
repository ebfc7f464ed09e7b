"""Units of measure, and the ways in which people spell them."""

import re
from typing import Any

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
    "mi": "mi mile miles", "ft": "ft foot feet",
    "km/h": "kmh kph kmph kmhr kmperhour kilometersperhour kilometresperhour",
    "mph": "mph mih mihr milesperhour", "m/s": "ms mps meterspersecond metrespersecond",
    "cents": "cent cents uscents usdcents eurcents eurocents pence",
    "dollars": "usd dollar dollars",
    "": "vph vehh vehhr vehhour vehiclesperhour perh perhour pcuh pcuhr tripsh cabs",
}  # fmt: skip
UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_KIND_OF = {"h": "time", "km": "length", "km/h": "speed"}
# Words that may follow a number without changing it, by the column's unit.
_COUNTED = {
    "veh/h": "vph vehh vehhr vehhour pcuh veh vehicles",
    "per h": "h perh perhour vph vehh trips tripsh",
    "cabs": "cabs taxis",
    "$": "usd dollar dollars eur gbp",
}


def squeezed(text: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", str(text).lower()[:200])


def unit_named(text: Any, kind: str) -> str | None:
    unit = UNIT_OF.get(squeezed(text))
    return unit if unit in UNITS[kind] else None


def is_unit(text: str, unit: str) -> bool:
    """Whether the text is this unit, with any currency in place of the dollar."""
    plain = re.sub(r"[€£¥₹₩]|\b[A-Z]{3}\b", "$", text).replace(" per ", "/")
    return squeezed(plain) == squeezed(unit) or (
        unit == "$" and squeezed(plain) in ("dollars", "euros")
    )


def factor(word: str, unit: str) -> float | None:
    """What one `word` is in a column of this unit, if it measures the same thing."""
    if kind := _KIND_OF.get(unit):
        return UNITS[kind].get(unit_named(word, kind) or "")
    if unit == "share":
        return 0.01 if word.strip() == "%" else None
    return 1.0 if squeezed(word) in _COUNTED.get(unit, "").split() else None
