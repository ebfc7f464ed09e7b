"""Open Matrix files: HDF5, with matrices under /data and zone numbers under /lookup."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solver import limits
from solver.arrays import Floats
from solver.formats.sheets import Line, Sheet
from solver.scenario import schema
from solver.scenario.problems import InputError, listed, quoted, refusal


class WhichOne(Exception):
    """The file holds several matrices or look-ups, and the user must pick one."""

    def __init__(self, option: str, names: list[str]) -> None:
        self.option, self.names = option, names


def is_omx(data: bytes) -> bool:
    return data.startswith(b"\x89HDF\r\n\x1a\n")


def read_omx(
    name: str, data: bytes, matrix: str | None, lookup: str | None, notices: list[str]
) -> Sheet:
    # Importing it takes a tenth of a second, and most runs read no matrix.
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _demand(
                name, _datasets(file, "data"), _datasets(file, "lookup"), matrix, lookup, notices
            )
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise refusal(
            name, f"is a damaged OMX file, or uses a compression other than zlib ({error})."
        ) from None


def omx_bytes(
    matrices: Mapping[str, Floats], zones: Sequence[int | str], **attributes: str
) -> bytes:
    import h5py

    out = io.BytesIO()
    with h5py.File(out, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([len(zones), len(zones)], np.int32)
        file.attrs.update({key: np.bytes_(text) for key, text in attributes.items()})
        group = file.create_group("data")
        for title, values in matrices.items():
            # The specification asks for chunks and zlib. A slash would start a new group.
            group.create_dataset(
                title.replace("%", "%25").replace("/", "%2F"),
                data=values,
                chunks=True,
                compression="gzip",
                compression_opts=1,
            )
        whole = all(isinstance(zone, int) for zone in zones)
        file.create_group("lookup")["zone_id"] = np.array(
            zones if whole else [str(zone).encode() for zone in zones]
        )
    return out.getvalue()


def _datasets(file: Any, group: str) -> dict[str, Any]:
    """Only what is stored in the file itself: HDF5 can also point at other files on this disk."""
    import h5py

    def own(parent: Any, key: str) -> Any:
        return parent[key] if isinstance(parent.get(key, getlink=True), h5py.HardLink) else None

    folder = own(file, group)
    members = {key: own(folder, key) for key in folder} if isinstance(folder, h5py.Group) else {}
    return {
        str(key).replace("%2F", "/").replace("%25", "%"): member
        for key, member in members.items()
        if isinstance(member, h5py.Dataset)
        and member.shape
        and not member.external
        and not member.is_virtual
    }


def _pick(name: str, option: str, found: Mapping[str, Any], chosen: str | None) -> str:
    if chosen is not None and chosen not in found:
        raise refusal(name, f"has no {option} {quoted(chosen)}. It has {listed(list(found), 20)}.")
    if chosen is None and len(found) > 1:
        raise WhichOne(option, list(found))
    return chosen or next(iter(found))


def _read(name: str, dataset: Any) -> np.ndarray:
    limits.require("zones", max(dataset.shape), name)
    largest = max(np.prod(dataset.chunks or 1, dtype=float), dataset.size) * dataset.dtype.itemsize
    limits.require("unpacked_mb", largest / 1e6, name)
    return np.asarray(dataset[()])


def _demand(
    name: str,
    matrices: dict[str, Any],
    lookups: dict[str, Any],
    matrix: str | None,
    lookup: str | None,
    notices: list[str],
) -> Sheet:
    matrices = {key: m for key, m in matrices.items() if m.ndim == 2 and m.dtype.kind in "fiu"}
    if not matrices:
        raise refusal(name, "holds no matrix under /data, so it is not an OMX file.")
    own = matrix is None and "potential_trips" in matrices
    matrix = "potential_trips" if own else _pick(name, "matrix", matrices, matrix)
    size, columns = shape = matrices[matrix].shape
    if size != columns:
        raise refusal(name, f"matrix {quoted(matrix)} is {size} by {columns}, but must be square.")
    trips = _read(name, matrices[matrix]).astype(float)
    absent = matrices[matrix].attrs.get("NA")
    if isinstance(absent, np.number):
        trips[np.isnan(trips) if np.isnan(absent) else trips == absent] = 0
    lookups = {
        key: _read(name, ids)
        for key, ids in lookups.items()
        if ids.shape == (size,) and ids.dtype.kind in "fiuSO"
    }
    # A look-up with repeats groups zones into districts; it does not name them.
    lookups = {key: ids for key, ids in lookups.items() if len(set(ids.tolist())) == size}
    if lookups or lookup:
        lookup = _pick(name, "lookup", lookups, lookup)
        zones = [
            zone.decode(errors="replace") if isinstance(zone, bytes) else zone
            for zone in lookups[lookup].tolist()
        ]
        notices.append(
            f"{name}: read matrix {quoted(matrix)}, with zones from "
            f"{quoted(lookup)}; rows are origins."
        )
    else:
        zones = list(range(1, size + 1))
        notices.append(
            f"{name} has no zone look-up, so its zones are 1 to {size}; rows are origins."
        )
    origin, destination = np.nonzero(trips)
    limits.require_rows("demand", len(origin))
    values = {
        "origin": [zones[k] for k in origin],
        "destination": [zones[k] for k in destination],
        "potential_trips": trips[origin, destination].tolist(),
    }
    for key, other in matrices.items() if own else ():
        if key not in values and schema.DEMAND.field(key) and other.shape == shape:
            values[key] = [
                None if cell != cell else cell
                for cell in _read(name, other)[origin, destination].tolist()
            ]
    rows: list[Line] = [
        (0, list(values)),
        *(
            (k + 1, list(row))
            for k, row in zip(origin.tolist(), zip(*values.values(), strict=True), strict=True)
        ),
    ]
    return Sheet.of(name, "demand", rows)
