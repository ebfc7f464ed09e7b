"""The shapes of links, zones and areas, which a scenario holds as WKT."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from solver.scenario.problems import Problem, quoted


def parsed(cells: pd.Series) -> np.ndarray:
    """Shapely's geometries, with None for a cell that is blank or not WKT."""
    if cells.isna().all():
        return np.full(len(cells), None)
    # Most scenarios have no shapes, and need not wait for this import.
    import shapely

    with np.errstate(invalid="ignore"):
        return shapely.from_wkt(np.where(cells.isna(), np.array(None), cells), on_invalid="ignore")


def turned_round(cells: pd.Series) -> pd.Series:
    """Each line from its other end."""
    turned = [
        cell if shape is None else shape.reverse().wkt
        for cell, shape in zip(cells, parsed(cells), strict=True)
    ]
    return pd.Series(turned, cells.index, object)


def unreadable(tables: Mapping[str, pd.DataFrame]) -> Iterator[Problem]:
    for name, frame in tables.items():
        if "geometry" not in frame or (cells := frame["geometry"].dropna()).empty:
            continue
        example = "LINESTRING (0 0, 1 1)" if name == "links" else "POLYGON ((0 0, 1 0, 0 1, 0 0))"
        faulty = cells[pd.isna(parsed(cells))]
        for row, cell in dict(zip(faulty.index.tolist(), faulty, strict=True)).items():
            message = f"{quoted(cell)} is not a shape. Write WKT such as {example}, or clear it."
            yield Problem(name, message, row, "geometry")
