"""Measure, join and compare shapes."""

import numpy as np
import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray

from solver.arrays import Floats
from solver.scenario.problems import refusal

Shapes = NDArray[np.object_]

# Outlines often follow the middle of a street, to within this.
EDGE_M = 15
_EARTH = pyproj.Geod(ellps="WGS84")


def length_km(lines: Shapes) -> Floats:
    points, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.asarray(_EARTH.line_lengths(*points.T)) * (line[1:] == line[:-1])
    return np.bincount(line[1:], steps, len(lines)) / 1000


def wkt(shapes: Shapes) -> list[str]:
    """To a tenth of a metre, in degrees."""
    return shapely.to_wkt(shapes, rounding_precision=6).tolist()


class Plane:
    """Metres east and north of the middle of some longitudes and latitudes."""

    def __init__(self, points: Floats) -> None:
        lon, lat = np.median(points, axis=0)
        self._flat = pyproj.Proj(proj="tmerc", lon_0=lon, lat_0=lat, ellps="WGS84")

    def metres(self, degrees: Floats) -> Floats:
        return np.column_stack(self._flat(*degrees.T))

    def degrees(self, metres: Floats) -> Floats:
        return np.column_stack(self._flat(metres[:, 0], metres[:, 1], inverse=True))


def united(shapes: Shapes) -> shapely.Geometry:
    """One valid outline, from ones that may overlap or cross themselves."""
    return shapely.union_all(shapely.make_valid(shapes, method="structure", keep_collapsed=False))


def link_shapes(links: pd.DataFrame, places: pd.DataFrame) -> Shapes:
    """Each link's own shape, or else the straight line between its nodes' `places`."""
    ends = [
        places.to_numpy(float)[places.index.get_indexer(pd.Index(links[c]))] for c in ("from", "to")
    ]
    shapes = np.asarray(shapely.linestrings(np.stack(ends, axis=1)))
    if "geometry" in links:
        given = links["geometry"].notna().to_numpy()
        drawn = shapely.from_wkt(links["geometry"].to_numpy(object)[given], on_invalid="ignore")
        shapes[given] = np.where(shapely.length(drawn) > 0, drawn, shapes[given])
    return shapes


def end_points(lines: np.ndarray, end: int) -> Floats:
    return shapely.get_coordinates(shapely.get_point(lines, end))


def require_overlap(shapes: Shapes, where: str, others: Shapes, others_name: str) -> None:
    """Refuse shapes that lie nowhere near the others."""
    bounds = shapely.total_bounds(others)
    box = shapely.box(*bounds).buffer(1e-3)
    if shapely.intersects(shapes, box).any():
        return
    if shapely.intersects(shapely.transform(shapes, np.fliplr), box).any():
        raise refusal(
            where,
            f"meets {others_name} only if longitude and latitude are swapped. In both, "
            "longitude (x) must come first.",
        )
    here = np.median(shapely.get_coordinates(shapes), axis=0)
    there = (bounds[:2] + bounds[2:]) / 2
    raise refusal(
        where,
        f"lies around ({here[0]:.5g}, {here[1]:.5g}), away from {others_name} around "
        f"({there[0]:.5g}, {there[1]:.5g}). Check that both are of one city.",
    )
