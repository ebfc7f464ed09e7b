"""Read one cell as people write it. A cell that cannot be read raises ValueError."""

import contextlib
import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from solver.scenario import measures, tags
from solver.scenario.currency import bare_amount
from solver.scenario.problems import quoted, suggestion
from solver.scenario.schema import Field, Table

Id = int | str
LONGEST_TEXT, LONGEST_TAGS, LONGEST_SHAPE = 200, 5_000, 5_000_000

# Longer runs of digits stay text: they would not fit 64 bits.
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0*)?")
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{2})*(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
# East Asian keyboards type full-width digits and marks.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_QUANTITY = re.compile(r"([^A-Za-z%]*[0-9])\s*([A-Za-z%][A-Za-z/ ]*\.?)")
# A length of time as a clock shows it, and as ISO 8601 writes it.
_CLOCK = re.compile(
    r"(?:([0-9]+)(?: days?,? | |\.))?([0-9]{1,3}):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)"
)
_ISO_SPAN = re.compile(r"P(?:([0-9]+)D)?T(?=.)(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_TIME_OF_DAY = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:(?:[:h]|\.(?=.*m))(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9]))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs?|o'clock|uhr)?"
)
# A spreadsheet holds 24:00 as one day, or as the first date of its calendar.
_NAMED_HOURS = {"noon": 12.0, "midnight": 0.0, "1 day, 0:00:00": 24.0, "1900-01-01 00:00:00": 24.0}
# What an import leaves in place of a blank capacity, so that the remedy knows the road's width.
LANES = re.compile(r"([0-9]{1,2}(?:\.[0-9]+)?) lanes")
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0"), False),
}


def is_blank(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, str) and not value.strip())


def is_yes(text: str) -> bool:
    return _FLAGS.get(word := text.strip().lower(), word == "t")


def read_cell(field: Field, value: Any, decimal_mark: str | None = None) -> Any:
    """The cell's value, or the field's default where it is blank."""
    if is_blank(value):
        if field.required:
            offer = "" if field.typical is None else f" A typical value is {field.typical:g}."
            raise ValueError(f"is blank. Fill it in, or delete the row.{offer}")
        return field.default
    if field.kind == "number":
        if field.name == "capacity_vph" and isinstance(value, str) and LANES.fullmatch(value):
            raise ValueError(f"is blank, on a road of {value}. Fill it in, or delete the row.")
        measure = read_measure(value, field.unit, decimal_mark)
        number = read_number(value, decimal_mark) if measure is None else measure
        return _within_bounds(field, number)
    if field.kind == "id":
        return read_id(value)
    if field.kind == "text":
        return read_text(value)
    if field.kind == "tags":
        names = [read_text(name, LONGEST_TAGS) for name in np.array(value, object, ndmin=1)]
        if field.name in ("groups", "periods"):
            names = [name.replace(";", ",") for name in names]
        return tags.joined(tags.split(",".join(names)))
    if field.kind == "shape":
        if not is_plain_shape(text := read_text(value, LONGEST_SHAPE)):
            raise ValueError(
                f"{quoted(text)} is not a shape. Write WKT with no curves, or clear it."
            )
        return text
    word = str(value).strip().lower()
    if field.kind == "flag":
        if word not in _FLAGS:
            raise ValueError(f"{quoted(value)} is neither true nor false. Write true or false.")
        return _FLAGS[word]
    if word not in field.choices:
        raise ValueError(f"{quoted(value)} is not a choice. {suggestion(word, field.choices)}")
    return word


def is_plain_shape(text: str) -> bool:
    """Whether it is safe to parse as WKT. Shapely has no curves, and deep nesting crashes GEOS."""
    words = text.upper()
    is_curved = any(word in words for word in ("CURVE", "CIRCULAR", "SURFACE"))
    return not (is_curved or words[:1].isdigit() or words.count("COLLECTION") > 1)


def read_id(value: Any) -> Id:
    """One spelling for each id: 1, "1" and 1.0 all give 1."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = read_text(value)
    if re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|NaN", text):
        raise ValueError(f"{quoted(text)} is a spreadsheet's error, not an id. Mend its formula.")
    whole = _WHOLE.fullmatch(text if text.isascii() else text.translate(_NARROW))
    return int(whole[1]) if whole else text


def row_key(table: Table, row: Mapping[str, Any]) -> tuple[str, ...]:
    """What tells a row from the others of its table, however its cells are spelt."""

    def spelt(name: str) -> str:
        value = row.get(name)
        with contextlib.suppress(ValueError):
            if name in table.key:
                return str(read_id(value))
            if value is not None and (field := table.field(name)):
                value = read_cell(field, value)
        return "" if value is None or value is False else str(value)

    return tuple(map(spelt, (*table.key, *table.qualifiers)))


def id_order(value: Id) -> tuple[bool, Id]:
    return isinstance(value, str), value


def read_text(value: Any, longest: int = LONGEST_TEXT) -> str:
    usable = isinstance(value, str | Integral) or (isinstance(value, Real) and math.isfinite(value))
    if not usable or isinstance(value, bool):
        raise ValueError(f"{quoted(value)} is neither text nor a number. Write a name or a number.")
    text = str(value).strip()
    if len(text) > longest:
        raise ValueError(f"is longer than {longest:,} characters. Shorten it.")
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]", text):
        raise ValueError(f"{quoted(value)} holds a control character. Retype it.")
    return text


def read_number(value: Any, decimal_mark: str | None = None) -> float:
    """A finite number. `decimal_mark` is what the column or the file has shown it uses."""
    if isinstance(value, str):
        number = _number_from_text(value, decimal_mark)
    elif isinstance(value, Real) and not isinstance(value, bool | np.bool_):
        number = float(value) if not isinstance(value, int) or abs(value) < 1e300 else math.inf
    else:
        raise ValueError(f"{quoted(value)} is not a number. Write a number such as 12.5.")
    if not math.isfinite(number):
        raise ValueError(f"{quoted(value)} is not a finite number. Write a number such as 12.5.")
    return number


def read_measure(value: Any, unit: str, decimal_mark: str | None = None) -> float | None:
    """A cell that states its own unit, such as "6.5 min" or "1h 5min", in the column's unit."""
    if not isinstance(value, str) or len(text := value.strip()) > 60:
        return None
    if unit == "o'clock":
        return _time_of_day(" ".join(text.lower().split()))
    if unit == "h" and (span := _CLOCK.fullmatch(text) or _ISO_SPAN.fullmatch(text)):
        days, hours, minutes, seconds = (read_number(n.replace(",", ".")) for n in span.groups("0"))
        return 24 * days + hours + minutes / 60 + seconds / 3600
    if unit.startswith("$") and (amount := bare_amount(text)) not in (None, text):
        return read_number(amount, decimal_mark)
    parts = _QUANTITY.findall(text)
    if not parts or _QUANTITY.sub("", text) or (len(parts) > 1 and unit != "h"):
        return None
    # Beside hours or seconds, an m is no metre.
    words = ["min" if word.strip() == "m" and len(parts) > 1 else word for _, word in parts]
    factors = [measures.factor(word, unit) for word in words]
    if None in factors:
        return None
    return sum(
        read_number(number, decimal_mark) * factor
        for (number, _), factor in zip(parts, factors, strict=True)
        if factor
    )


def _time_of_day(text: str) -> float | None:
    """The clock hour of "07:30", "7h30" or "7:30 AM"."""
    if not (said := _TIME_OF_DAY.fullmatch(text)):
        return _NAMED_HOURS.get(text)
    hour = int(said["hour"])
    if said["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if said["half"] == "p" else 0)
    return hour + int(said["minute"] or 0) / 60 + int(said["second"] or 0) / 3600


def without_unit(text: str) -> str:
    # Most cells are bare numbers, and looking for every currency's mark is slow.
    if text.replace(".", "").isdigit():
        return text
    quantity = _QUANTITY.fullmatch(text) if len(text) <= 60 else None
    return quantity[1] if quantity else bare_amount(text) or text


def readings(text: str) -> dict[str, float]:
    """What the text means under each decimal mark that can read it."""
    bare = (
        re.sub(r"[$€£¥]", "", " ".join(text.translate(_NARROW).split())).replace("−", "-").strip()
    )
    if _SPACED.fullmatch(bare):
        bare = re.sub(r"[ '’]", "", bare)
    found = {}
    for mark, other in (".,", ",."):
        digits = bare.replace(other, "") if _GROUPED[mark].fullmatch(bare) else bare
        if other not in digits and _PLAIN.fullmatch(digits.replace(mark, ".")):
            found[mark] = float(digits.replace(mark, "."))
    return found


def shown_decimal_mark(texts: list[str]) -> str | None:
    """The decimal mark that these cells prove they use, if they agree on one."""
    marked = {without_unit(text) for text in texts if "," in text or "." in text}
    proofs = {next(iter(found)) for found in map(readings, marked) if len(found) == 1}
    return proofs.pop() if len(proofs) == 1 else None


def is_doubtful(text: str) -> bool:
    """Whether its value turns on the decimal mark, as that of 1.200 does."""
    return len(set(readings(without_unit(text)).values())) > 1


def likeliest_reading(text: str, usual: float) -> float | None:
    """The one reading of "1,800" that is near the column's usual size, if only one is."""
    near = {n for n in readings(text).values() if usual / 30 <= abs(n) <= usual * 30}
    return near.pop() if len(near) == 1 and usual > 0 else None


def _number_from_text(text: str, decimal_mark: str | None) -> float:
    if decimal_mark != "," and _PLAIN.fullmatch(text):
        return float(text)
    found = readings(text)
    if not found:
        raise ValueError(f"{quoted(text)} is not a number. Write a number such as 12.5.")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if decimal_mark is None and "," in text:
        raise ValueError(
            f"{quoted(text)} could be {found['.']:g} or {found[',']:g}. Write the one you mean."
        )
    return found[decimal_mark or "."]


def _within_bounds(field: Field, number: float) -> float:
    if field.above is not None and number <= field.above:
        raise ValueError(f"is {number:g}, but must be above {field.above:g}. Raise it.")
    if number < field.least:
        raise ValueError(f"is {number:g}, but must be at least {field.least:g}. Raise it.")
    if number > field.most:
        raise ValueError(f"is {number:g}, but must be at most {field.most:g}. Lower it.")
    return number
