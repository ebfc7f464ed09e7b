"""Where everything lies: the part of a map that a re-solve leaves alone."""

import base64
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import orjson
import pandas as pd
import shapely

from service.web.mapping import Payload
from solver.internal import KM_PER_DEGREE, Flags, Floats, Ints

# Up to this many links, the map has room for labels; up to this many nodes, it shows them.
ROOMY, FEW_NODES = 40, 30


@dataclass(frozen=True, eq=False)
class Paths:
    """Lines or rings. Number k is `points[starts[k] : starts[k + 1]]`, and is `owner[k]`'s."""

    points: Floats
    starts: Ints
    owner: Ints

    @classmethod
    def of(cls, lines: Any, owner: Ints) -> "Paths":
        counts = shapely.get_num_coordinates(lines)
        return cls(shapely.get_coordinates(lines), np.append(0, np.cumsum(counts)), owner)

    @classmethod
    def round(cls, outlines: Any) -> "Paths":
        parts, whose = shapely.get_parts(outlines, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        return cls.of(rings, whose[part])

    def sent(self, origin: Floats) -> dict[str, str]:
        return {
            "points": encoded(self.points - origin),
            "starts": encoded(self.starts, "<u4"),
            "owner": encoded(self.owner, "<u4"),
        }


@dataclass(frozen=True, eq=False)
class Shapes:
    """Coordinates are the scenario's own: `system` is "degrees", "plane" or "schematic"."""

    system: str
    links: pd.DataFrame
    streets: Paths
    # 0 on the centre line; 1 and up to its right, where links share their ends.
    lane: Ints
    minor: Flags
    # Links that join a zone's centre to the streets, and are no street themselves.
    connector: Flags
    nodes: pd.DataFrame
    zones: pd.DataFrame
    outlines: Paths
    points: Floats

    @cached_property
    def roomy(self) -> bool:
        return 0 < len(self.links) <= ROOMY and len(self.nodes) <= FEW_NODES

    @cached_property
    def bounds(self) -> Floats:
        """The low corner and the high. Stray points do not widen a map that has more to show."""
        every = np.concatenate([self.streets.points, self.outlines.points, self.centres])
        every = every[np.isfinite(every).all(axis=1)]
        if not len(every):
            return np.quantile(self.points, [0.01, 0.99], axis=0) if len(self.points) else np.eye(2)
        return np.array([every.min(axis=0), every.max(axis=0)])

    @cached_property
    def zone_ids(self) -> pd.Index:
        return pd.Index(self.zones["id"], dtype=object)

    @cached_property
    def centres(self) -> Floats:
        return self.zones[["x", "y"]].to_numpy(float)

    @cached_property
    def lengths(self) -> Floats:
        """Each link's length as drawn, in units of y."""
        stretch = np.cos(np.radians(self.bounds[:, 1].mean())) if self.system == "degrees" else 1
        steps = np.hypot(*(np.diff(self.streets.points, axis=0) * (stretch, 1)).T)
        along = np.append(0, np.cumsum(steps))
        return along[self.streets.starts[1:] - 1] - along[self.streets.starts[:-1]]

    @cached_property
    def usual_length(self) -> float:
        real = self.lengths[(self.lengths > 0) & ~self.connector]
        return float(np.median(real) if len(real) else np.ptp(self.bounds, axis=0).max() / 100 or 1)

    @cached_property
    def km_per_unit(self) -> float | None:
        """Along y. A plane has a scale only if its links' lengths agree on one."""
        if self.system != "plane":
            return KM_PER_DEGREE if self.system == "degrees" else None
        km = self.links["length_km"].to_numpy(float)
        known = (km > 0) & (self.lengths > 0) & ~self.connector
        if not known.any():
            return None
        low, usual, high = np.quantile(km[known] / self.lengths[known], [0.25, 0.5, 0.75])
        return float(usual) if high < 1.3 * low else None

    @cached_property
    def payload(self) -> Payload:
        origin, links, zones = self.bounds.mean(axis=0), self.links, self.zones
        nodes = self.nodes if len(self.nodes) <= FEW_NODES else self.nodes[:0]
        whole = {
            "system": self.system,
            "origin": origin.tolist(),
            "bounds": self.bounds.tolist(),
            "kmPerUnit": self.km_per_unit,
            "usualLength": self.usual_length,
            "roomy": self.roomy,
            "links": {
                **{name: texts(links[name]) for name in ("id", "from", "to", "name")},
                "roadClass": texts(links["road_class"]),
                **self.streets.sent(origin),
                "lane": encoded(self.lane.clip(max=9), "u1"),
                "minor": encoded(self.minor, "u1"),
                "connector": encoded(self.connector, "u1"),
            },
            "nodes": {"id": texts(nodes.index), "centres": encoded(nodes.to_numpy() - origin)},
            "zones": {
                "id": texts(zones["id"]),
                "name": texts(zones["name"]),
                "centres": encoded(self.centres - origin),
                **self.outlines.sent(origin),
            },
            "points": encoded(self.points - origin),
        }
        return Payload(orjson.dumps(whole))


def encoded(values: Any, kind: str = "<f4") -> str:
    """Numbers as one text, which Dash and the browser pass along far faster than a list."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()


def texts(column: pd.Series | pd.Index) -> list[str]:
    cells = zip(column.tolist(), np.asarray(column.isna()).tolist(), strict=True)
    return ["" if blank else str(cell) for cell, blank in cells]
