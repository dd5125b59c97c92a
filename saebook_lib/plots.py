"""The book's figure style, and maps drawn from GeoJSON with no tiles and no network."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ._front.messages import SmallAreaWarning, name_areas, quoted, warn

__all__ = ["COLORS", "area_map", "use_style"]

#: The colour of each predictor, and of each MSE method, throughout the book. They are from Okabe
#: and Ito's palette for colour-blind readers.
COLORS: Mapping[str, str] = MappingProxyType(
    {
        "eb": "#0072B2",
        "direct": "#E69F00",
        "regression": "#009E73",
        "naive": "#D55E00",
        "slud_maiti": "#CC79A7",
        "corrected": "#56B4E9",
        "truth": "#333333",
        "analytic": "#999999",
        "sumca": "#0072B2",
        "bootstrap": "#E69F00",
        "jackknife": "#009E73",
        "double_bootstrap": "#D55E00",
        "mcjack": "#CC79A7",
    }
)


def use_style() -> None:
    """Give every later matplotlib figure the book's size, type and colours."""
    mpl.rcParams.update(
        {
            "figure.figsize": (6.4, 3.6),
            "figure.dpi": 150,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "font.size": 10.5,
            "axes.titlesize": 11,
            "axes.titlelocation": "left",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": "#777777",
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.prop_cycle": mpl.rcsetup.cycler(color=list(dict.fromkeys(COLORS.values()))),
            "grid.color": "#ececec",
            "legend.edgecolor": "#dddddd",
            "legend.framealpha": 0.95,
            "legend.fontsize": 10,
            "lines.markersize": 4.5,
        }
    )


def area_map(
    values: pd.Series,
    boundaries: Mapping[str, Any],
    *,
    on: str,
    label: str | None = None,
    ax: Axes | None = None,
    cmap: str = "viridis",
    norm: Normalize | str | None = None,
) -> Axes:
    """Shade each area by its value. An outline with no value is grey.

    Parameters
    ----------
    values : Series
        One number per area, indexed by the codes that the outlines carry.
    boundaries : dict
        A GeoJSON feature collection of polygons, such as `saebook_lib.datasets.boundaries` gives.
    on : str
        The property of a feature that holds its code.
    label : str, optional
        The text beside the colour bar; by default the name of ``values``.
    ax : Axes, optional
        Where to draw; by default a new figure.
    cmap, norm
        The colours and their scale, as in matplotlib. ``norm="log"`` suits counts.

    Warns
    -----
    SmallAreaWarning
        If some values have no outline, or no place on the colour scale. It names the areas.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> deaths = sae.datasets.florida().set_index("fips")["deaths"]
    >>> ax = sae.plots.area_map(deaths, sae.datasets.boundaries("florida"), on="fips", norm="log")
    >>> len(ax.collections[0].get_paths())
    67
    """
    codes, outlines = _outlines(boundaries, on)
    shades = PatchCollection(
        [PathPatch(outline) for outline in outlines],
        cmap=mpl.colormaps[cmap].with_extremes(bad="#cccccc"),
        norm=norm,
        edgecolor="#555555",
        linewidth=0.2,
    )
    numbers = _join(values, codes, on)
    finite = np.ma.masked_invalid(numbers)
    shades.set_array(finite)
    off_scale = np.ma.getmaskarray(np.ma.asarray(shades.norm(finite))) & ~np.isnan(numbers)
    if off_scale.any():
        areas = name_areas(codes[off_scale])
        warn(f"The colour scale cannot show the value of {areas}, drawn grey.", SmallAreaWarning)

    if ax is None:
        _, ax = plt.subplots(figsize=(6.4, 5.6))
    ax.add_collection(shades)
    ax.autoscale_view()
    latitude = ax.dataLim.intervaly
    in_degrees = np.abs(latitude).max() <= 90
    ax.set_aspect(1 / np.cos(np.radians(latitude.mean())) if in_degrees else 1)
    ax.set_axis_off()
    bar = ax.figure.colorbar(shades, ax=ax, shrink=0.7)
    text = values.name if label is None else label
    bar.set_label("" if text is None else str(text), parse_math=False)
    return ax


def _outlines(boundaries: Mapping[str, Any], on: str) -> tuple[pd.Index, list[Path]]:
    """Return the code and the outline of each feature."""
    if not isinstance(boundaries, Mapping) or not boundaries.get("features"):
        raise ValueError("boundaries must be a GeoJSON feature collection, read by json.load.")
    codes, outlines = [], []
    for feature in boundaries["features"]:
        properties, geometry = feature.get("properties") or {}, feature.get("geometry") or {}
        if on not in properties:
            raise ValueError(f"An outline has no property {on!r}; it has {quoted(properties)}.")
        if geometry.get("type") not in ("Polygon", "MultiPolygon"):
            raise ValueError(f"The outline of area {properties[on]!r} is not a polygon.")
        polygons = geometry["coordinates"]
        polygons = [polygons] if geometry["type"] == "Polygon" else polygons
        rings = [_ring(ring, hole=i > 0) for polygon in polygons for i, ring in enumerate(polygon)]
        codes.append(properties[on])
        outlines.append(Path.make_compound_path(*rings))
    return pd.Index(codes), outlines


def _ring(coordinates: list[list[float]], *, hole: bool) -> Path:
    """Return a closed path. It runs clockwise for a hole, which matplotlib then leaves empty."""
    points = np.array(coordinates, dtype=float)[:, :2]
    x, y = points.T
    clockwise = x @ np.roll(y, -1) < y @ np.roll(x, -1)
    points = points if clockwise == hole else points[::-1]
    return Path(np.vstack([points, points[0]]), closed=True)


def _join(values: pd.Series, codes: pd.Index, on: str) -> np.ndarray:
    """Return the value of each outline, and report the values that have none."""
    if values.index.has_duplicates:
        repeated = name_areas(values.index[values.index.duplicated()].unique())
        raise ValueError(f"A map takes one value per area, but values repeats {repeated}.")
    lost = values.index[~values.index.isin(codes)]
    problem = f"No outline has the {on!r} of {name_areas(lost)}"
    if len(lost) == len(values):
        raise ValueError(f"{problem}. Index the values by codes like {quoted(codes[:3])}.")
    if len(lost):
        warn(f"{problem}, so the map leaves that out.", SmallAreaWarning)
    return values.reindex(codes).to_numpy(dtype=float, na_value=np.nan)
