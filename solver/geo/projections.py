"""Bring geodata to longitude and latitude, and say why where it cannot be."""

import re

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike, NDArray

from solver.arrays import Floats
from solver.scenario.problems import quoted, refusal

Shapes = NDArray[np.object_]
Bounds = tuple[float, float, float, float]

LON_LAT = "EPSG:4326"
# No city lies nearer a pole. The Americas' longitudes, taken for latitudes, mostly do.
SOUTHMOST, NORTHMOST = -60, 84
SWAPPED = "seems to have longitude and latitude swapped. Longitude (x) must come first."
# The ways in which a projection's definition can make PROJ open a file or an address.
_NAMES_A_FILE = re.compile(
    r"(init|file|grids|model)\s*=\s*(?!@null(\s|\"|$)|epsg:\d+(\s|$))"
    r"|PARAMETERFILE|PROJ4_GRIDS|(METHOD|PROJECTION)\s*[\[(]\s*\"PROJ[ -]|^\s*\{",
    re.IGNORECASE,
)
_EARTH = pyproj.Geod(ellps="WGS84")


def require_self_contained(definition: str, where: str) -> None:
    if _NAMES_A_FILE.search(definition):
        message = "has a projection that names another file, which Flagfall does not open."
        raise refusal(where, f"{message} Save it in EPSG:4326.")


def projection(definition: str | None, where: str) -> pyproj.CRS:
    """The coordinate system that a file states."""
    if not (definition or "").strip() or "undefined" in str(definition)[:60].lower():
        raise refusal(
            where,
            "has no projection, so its coordinates could be anywhere. Add the shapefile's .prj "
            "file, or set the layer's coordinate system in a GIS and save it again.",
        )
    require_self_contained(str(definition), where)
    try:
        crs = pyproj.CRS.from_user_input(str(definition).strip())
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        message = f"has a projection that is not known: {quoted(definition)}."
        raise refusal(where, f"{message} Save it in EPSG:4326.")
    return crs


def in_lon_lat(shapes: Shapes, crs: pyproj.CRS, where: str) -> Shapes:
    shapes = shapely.force_2d(shapes)
    if crs.is_geographic:
        require_degrees(shapely.get_coordinates(shapes), where)
    # PROJ would otherwise fetch datum grids wherever PROJ_NETWORK is set.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        placed = gpd.GeoSeries(shapes, crs=crs).to_crs(LON_LAT).to_numpy()
    except (pyproj.exceptions.ProjError, shapely.errors.ShapelyError):
        placed = None
    if placed is None or not _on_earth(shapely.get_coordinates(placed)):
        message = f"has coordinates that do not fit its projection, {quoted(crs.name)}."
        raise refusal(where, f"{message} Check that projection, and that x and y are not swapped.")
    return placed


def require_degrees(points: Floats, where: str) -> None:
    if _on_earth(points):
        return
    if _on_earth(points[:, ::-1]):
        raise refusal(where, SWAPPED)
    x, y = points[np.abs(points).max(axis=1).argmax()]
    raise refusal(
        where,
        f"has coordinates such as ({x:.7g}, {y:.7g}), which are not longitude and latitude, and "
        "no projection that explains them. Set its coordinate system, or save it in EPSG:4326.",
    )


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


def require_points_near(lon: ArrayLike, lat: ArrayLike, where: str, bounds: Bounds) -> None:
    points = np.column_stack([lon, lat]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise refusal(where, "has no longitudes and latitudes.")
    box = np.array([shapely.box(*bounds)])
    require_overlap(np.asarray(shapely.points(points)), where, box, "the streets")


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
        return np.column_stack(self._flat(*metres.T, inverse=True))


def _on_earth(points: Floats) -> bool:
    lon, lat = points.T
    return bool(((np.abs(lon) <= 180) & (lat >= SOUTHMOST) & (lat <= NORTHMOST)).all())
