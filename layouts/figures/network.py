"""Draw a network: links side by side with their opposites, arrows, tolls and zones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from layouts.figures import style
from service.store.cache import Recent
from solver.arrays import Flags, Floats
from solver.scenario.positions import positions

# Up to this many links, the map has room for labels.
ROOMY = 40
SHADES, WIDTHS = 9, 6
Trace = dict[str, Any]


@dataclass(frozen=True)
class Shape:
    """A network's drawing: each link runs from `start` to `end`, right of its centre line."""

    nodes: pd.DataFrame
    ids: list[str]
    start: Floats
    end: Floats
    key: str

    @property
    def roomy(self) -> bool:
        return len(self.ids) <= ROOMY


@dataclass(frozen=True)
class Shading:
    title: str
    values: Floats
    colours: tuple[str, ...]
    low: float
    high: float

    def marker(self, place: int) -> dict[str, Any]:
        bar = {
            "title": {"text": self.title, "side": "top", "font": {"size": 12}},
            "orientation": "h", "len": 0.4, "thickness": 7, "outlinewidth": 0, "nticks": 5,
            "x": (0.0, 0.5)[place], "xanchor": "left", "y": 0, "yanchor": "top", "ypad": 2,
            "tickfont": {"size": 11}, "tickangle": 0,
        }  # fmt: skip
        bounds = {"cmin": self.low, "cmax": self.high}
        return {
            "color": self.values,
            "colorscale": style.scale(self.colours),
            "colorbar": bar,
            **bounds,
        }


def amounts(
    title: str, values: Floats, at_least: float = 0, colours: tuple[str, ...] = style.AMOUNT
) -> Shading:
    high = max(_typical_top(values), at_least, 1e-9)
    return Shading(title, values, colours, min(float(np.nanmin(values, initial=0)), 0), high)


def changes(title: str, values: Floats, at_least: float = 1.0) -> Shading:
    top = max(_typical_top(np.abs(values)), at_least)
    return Shading(title, values, style.CHANGE, -top, top)


_shapes: Recent[Shape] = Recent(16)


def shape_of(links: pd.DataFrame, nodes: pd.DataFrame) -> Shape:
    ends = tuple(zip(links["id"], links["from"], links["to"], strict=True))
    key = (
        ends,
        links["length_km"].to_numpy().tobytes(),
        tuple(nodes["id"]),
        nodes[["x", "y"]].to_numpy().tobytes(),
    )
    return _shapes.get(key) or _shapes.put(key, _shape(links, nodes))


def link_traces(
    shape: Shape, width: Floats, shading: Shading | None, hover: Sequence[str]
) -> list[Trace]:
    """A few line traces, binned by width and shade, and one of arrows that takes the clicks."""
    count = len(shape.ids)
    thickest = 12 if shape.roomy else float(np.clip(140 / np.sqrt(count), 2.5, 8))
    size = np.ceil(np.clip(width / max(_typical_top(width), 1e-9), 0, 1) * WIDTHS - 0.02).astype(
        int
    )
    thinnest = 1.5 if shape.roomy else 0.6
    pixels = thinnest + (thickest - thinnest) * np.arange(WIDTHS + 1) / WIDTHS
    shade, colours = np.zeros(count, int), [style.NEUTRAL]
    if shading:
        level = np.nan_to_num((shading.values - shading.low) / (shading.high - shading.low))
        shade = np.round(np.clip(level, 0, 1) * (SHADES - 1)).astype(int)
        colours = sample_colorscale(style.scale(shading.colours), SHADES)
    traces = [
        lines(shape, (size == s) & (shade == c), {"width": pixels[s], "color": colours[c]})
        for s, c in sorted(set(zip(size.tolist(), shade.tolist(), strict=True)))
    ]
    along = shape.end - shape.start
    middle = shape.start + 0.58 * along
    marker = {
        "symbol": "triangle-up",
        "angle": np.degrees(np.arctan2(*along.T)).round(),
        "size": pixels[size] * 1.3 + (11 if shape.roomy else 6 if count < 400 else 2.5),
        "line": {"width": 0},
        "opacity": 1,
        **(shading.marker(0) if shading else {"color": style.NEUTRAL}),
    }
    traces.append(
        points(middle, name="links", marker=marker, customdata=shape.ids, text=list(hover))
    )
    if count < 400:
        # Unseen points let a click land anywhere along a long link.
        spread = np.concatenate([shape.start + part * along for part in (0.15, 0.35, 0.82)])
        unseen = {"size": 10, "opacity": 0}
        traces.append(points(spread, marker=unseen, customdata=shape.ids * 3, text=list(hover) * 3))
    return traces


def toll_traces(shape: Shape, tolls: Floats, labels: Sequence[str] = ()) -> list[Trace]:
    if not tolls.any():
        return []
    glow = {"width": 19 if shape.roomy else 13, "color": style.TOLL}
    traces = [
        lines(shape, tolls != 0, glow, name="Tolled link", opacity=0.2 if shape.roomy else 0.85)
    ]
    if shape.roomy and labels:
        along = shape.end - shape.start
        right = np.column_stack([along[:, 1], -along[:, 0]])
        beside = 0.5 * (shape.start + shape.end) + right * np.where(
            np.abs(right[:, :1]) > np.abs(right[:, 1:]), 0.19, 0.125
        )
        shown = [label if toll else "" for label, toll in zip(labels, tolls, strict=True)]
        traces.append(
            points(beside, mode="text", text=shown, hoverinfo="skip", textfont={"size": 12})
        )
    return traces


def lines(shape: Shape, chosen: Flags, line: dict[str, Any], name: str = "", **more: Any) -> Trace:
    path = np.full((int(chosen.sum()), 3, 2), np.nan)
    path[:, 0], path[:, 1] = shape.start[chosen], shape.end[chosen]
    trace = points(
        path.reshape(-1, 2), mode="lines", line=line, hoverinfo="skip", name=name, **more
    )
    return {**trace, "showlegend": bool(name)}


def points(places: Floats, **settings: Any) -> Trace:
    x, y = np.ascontiguousarray(places.T, np.float32)
    base = {"type": "scatter", "mode": "markers", "hoverinfo": "text", "showlegend": False}
    return {**base, "x": x, "y": y, **settings}


def node_traces(shape: Shape) -> list[Trace]:
    if len(shape.nodes) > 30:
        return []
    marker = {
        "size": 30 if shape.roomy else 19,
        "color": "#e6eaef",
        "line": {"width": 1, "color": style.NEUTRAL},
    }
    return [points(shape.nodes.to_numpy(), marker=marker, hoverinfo="skip")]


def label_traces(shape: Shape, inverted: Sequence[Any] = ()) -> list[Trace]:
    """Node ids, in white on the `inverted` nodes."""
    if len(shape.nodes) > 30:
        return []
    colours = np.where(shape.nodes.index.isin(inverted), "#fff", "#1f2733").tolist()
    font = {"size": 14 if shape.roomy else 11, "weight": 600, "color": colours}
    names = [style.text(node) for node in shape.nodes.index]
    return [
        points(shape.nodes.to_numpy(), mode="text", text=names, textfont=font, hoverinfo="skip")
    ]


def zone_marker(shape: Shape, zones: int) -> dict[str, Any]:
    size = (
        30
        if shape.roomy
        else 19
        if len(shape.nodes) <= 30
        else np.clip(75 / np.sqrt(zones + 1), 5, 14)
    )
    return {"size": size, "opacity": 1, "line": {"width": 1, "color": "#33415c"}}


def network_figure(shape: Shape, traces: list[Trace]) -> style.Figure:
    hidden = {"visible": False}
    low, high = shape.nodes.min(), shape.nodes.max()
    room = (0.11 if shape.roomy else 0.03) * (high - low).max()
    # The browser puts a ring on the arrow of each link that is picked.
    ring = {
        "size": 40 if shape.roomy else 16,
        "color": "rgba(47, 126, 216, 0.3)",
        "line": {"width": 2, "color": style.RISE},
    }
    picked = points(np.empty((0, 2)), marker=ring, hoverinfo="skip")
    return style.figure(
        [*traces, picked],
        xaxis={**hidden, "range": [low["x"] - room, high["x"] + room]},
        yaxis={**hidden, "range": [low["y"] - room, high["y"] + room], "scaleanchor": "x"},
        margin={"l": 4, "r": 4, "t": 26, "b": 4},
        dragmode="pan",
        hoverdistance=30,
        # Zoom survives as long as the network is the same.
        uirevision=shape.key,
    )


def _shape(links: pd.DataFrame, nodes: pd.DataFrame) -> Shape:
    places = positions(links, nodes)
    # Small numbers keep their precision on the way to the browser.
    places -= places.mean()
    start, end = (
        places.to_numpy()[places.index.get_indexer(pd.Index(links[c]))] for c in ("from", "to")
    )
    along = end - start
    length = np.hypot(*along.T)
    usual = np.median(length[length > 0]) if length.any() else 1.0
    right = np.column_stack([along[:, 1], -along[:, 0]]) / np.maximum(length, 1e-12)[:, None]
    lane = 1 + 2 * links.groupby(["from", "to"], sort=False).cumcount().to_numpy()
    aside = right * (usual * (0.05 if len(links) <= ROOMY else 0.075) * lane)[:, None]
    key = f"{len(places)} {np.ptp(places.to_numpy(), axis=0).round(3)}"
    return Shape(places, [str(link) for link in links["id"]], start + aside, end + aside, key)


def _typical_top(values: Floats) -> float:
    """The largest value, ignoring the few that would wash out a large map."""
    values = values[np.isfinite(values) & (values > 0)]
    return float(np.quantile(values, 1 if len(values) < 100 else 0.98)) if len(values) else 0.0
