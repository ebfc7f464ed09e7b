"""Values to bytes and back, for the database and the queue. Nothing here runs code."""

import dataclasses
import pkgutil
import zlib
from functools import partial
from typing import Any

import numpy as np
import orjson
import pandas as pd

from solver import Result, Scenario

_TAG = "$"
# The facts of a result that hold more than plain values.
_NESTED = ("periods", "class_flows")
# The dataclasses that answers may hold. Their modules are imported only when one turns up.
_RECORDS = {
    "calibration": "solver:Calibration",
    "preview": "service.previews:Preview",
    "trace": "solver:Trace",
    "build": "solver:Build",
}


def pack(value: Any) -> bytes:
    """Compressed JSON, and after it the `bytes` and the frames' numbers that it points to.

    Writing a city's numbers as text and compressing them would take a quarter of a solve's time.
    """
    tail = bytearray()
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
    return zlib.compress(orjson.dumps(value, partial(_encoded, tail), options), 1) + tail


def unpack(data: bytes) -> Any:
    """Plain JSON values."""
    return orjson.loads(zlib.decompress(data))


def unpack_objects(data: bytes) -> Any:
    """As `unpack`, with results, scenarios, frames and bytes brought back to life."""
    reader = zlib.decompressobj()
    return _decoded(orjson.loads(reader.decompress(data)), reader.unused_data)


def _encoded(tail: bytearray, value: Any) -> Any:
    if isinstance(value, bytes):
        tail += value
        return {_TAG: "bytes", "span": [len(tail) - len(value), len(tail)]}
    if isinstance(value, Result):
        facts = dict(value._facts)
        if "class_flows" in facts:
            facts["class_flows"] = [
                {**own, "flow": _numbers(own["flow"])} for own in facts["class_flows"]
            ]
        return {_TAG: "result", "facts": facts, "tables": value._tables}
    if dataclasses.is_dataclass(value) and (tag := type(value).__name__.lower()) in _RECORDS:
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {_TAG: tag, "fields": fields}
    if isinstance(value, Scenario):
        return {_TAG: "scenario", "document": value.to_dict()}
    if isinstance(value, pd.DataFrame):
        columns = [
            (name, str(own.dtype), _numbers(own) if own.dtype == float else own.to_numpy())
            for name, own in value.items()
        ]
        return {_TAG: "frame", "columns": columns}
    if isinstance(value, np.ndarray):
        return value.tolist()
    raise TypeError(type(value))


def _numbers(values: Any) -> dict[str, Any]:
    return {_TAG: "numbers", "bytes": np.asarray(values, "<f8").tobytes()}


def _decoded(value: Any, tail: bytes) -> Any:
    if isinstance(value, list):
        return [_decoded(item, tail) for item in value]
    if not isinstance(value, dict):
        return value
    match value.get(_TAG):
        case "bytes":
            return tail[slice(*value["span"])]
        case "numbers":
            return np.frombuffer(_decoded(value["bytes"], tail), "<f8")
        case "result":
            facts = value["facts"]
            facts |= {key: _decoded(facts[key], tail) for key in _NESTED if key in facts}
            return Result(facts, _decoded(value["tables"], tail))
        case str(tag) if tag in _RECORDS:
            return pkgutil.resolve_name(_RECORDS[tag])(**_decoded(value["fields"], tail))
        case "scenario":
            return Scenario(value["document"])
        case "frame":
            columns = {
                name: _decoded(own, tail) if isinstance(own, dict) else pd.Series(own, dtype=dtype)
                for name, dtype, own in value["columns"]
            }
            return pd.DataFrame(columns)
    return {key: _decoded(item, tail) for key, item in value.items()}
