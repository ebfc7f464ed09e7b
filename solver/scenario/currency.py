"""A scenario's money. No equation reads it: amounts are never converted."""

import re
from typing import Any

from solver.scenario.problems import quoted

DEFAULT = "USD"
# Only signs that a reader cannot mistake. Any other currency is shown by its code.
_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "KRW": "₩"}


def sign(code: str) -> str:
    return _SIGNS.get(code, code)


def read_currency(value: Any) -> str:
    code = "" if value is None else str(value).strip().upper()
    code = next((known for known, own in _SIGNS.items() if own == code), code or DEFAULT)
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(f"{quoted(value)} is not a currency's code. Write one such as USD or EUR.")
    return code
