"""Bring geodata to longitude and latitude, and say why where it cannot be."""

import re

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from solver.arrays import Floats
from solver.geo.shapes import Shapes, require_overlap
from solver.scenario.problems import quoted, refusal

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
    pyproj.network.set_network_enabled(False)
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


def require_points_near(lon: ArrayLike, lat: ArrayLike, where: str, bounds: Bounds) -> None:
    points = np.column_stack([lon, lat]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise refusal(where, "has no longitudes and latitudes.")
    box = np.array([shapely.box(*bounds)])
    require_overlap(np.asarray(shapely.points(points)), where, box, "the streets")


def _on_earth(points: Floats) -> bool:
    lon, lat = points.T
    return bool(((np.abs(lon) <= 180) & (lat >= SOUTHMOST) & (lat <= NORTHMOST)).all())
