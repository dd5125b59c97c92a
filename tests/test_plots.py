"""Maps, judged by the pixels that they draw."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import saebook_lib as sae


def square(left, size=3, bottom=0):
    right, top = left + size, bottom + size
    return [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]


def feature(code, kind, coordinates):
    return {"properties": {"id": code}, "geometry": {"type": kind, "coordinates": coordinates}}


SHAPES = {
    "features": [
        feature("ring", "Polygon", [square(0), square(1, 1, 1)]),
        feature("islands", "MultiPolygon", [[square(4)], [square(8)]]),
        feature("empty", "Polygon", [square(12)]),
    ]
}


@pytest.fixture(autouse=True)
def close_figures():
    with mpl.rc_context():
        yield
    plt.close("all")


def colour_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y)).astype(int)
    return pytest.approx(pixels[-row, column] / 255, abs=1 / 255)


def test_each_area_gets_its_own_colour():
    sae.plots.use_style()
    ax = sae.plots.area_map(pd.Series({"islands": 9, "ring": 1}), SHAPES, on="id")
    assert colour_at(ax, 0.5, 0.5) == plt.cm.viridis(0.0)
    assert colour_at(ax, 1.5, 1.5) == (1, 1, 1, 1)
    assert colour_at(ax, 5, 1) == plt.cm.viridis(1.0) == colour_at(ax, 9, 1)
    assert colour_at(ax, 13, 1) == (0.8, 0.8, 0.8, 1)


def test_values_that_cannot_be_drawn_are_named():
    with pytest.warns(sae.SmallAreaWarning, match="area 'nowhere'"):
        sae.plots.area_map(pd.Series({"ring": 1, "nowhere": 2}), SHAPES, on="id")
    with pytest.warns(sae.SmallAreaWarning, match="colour scale .* area 'ring'"):
        values = pd.Series({"ring": 0, "islands": 2, "empty": 5})
        sae.plots.area_map(values, SHAPES, on="id", norm="log")


@pytest.mark.parametrize(
    ("index", "shapes", "on", "expected"),
    [
        ([1, 2], SHAPES, "id", "codes like 'ring'"),
        (["ring", "ring"], SHAPES, "id", "repeats area 'ring'"),
        (["ring", "empty"], SHAPES, "code", "no property 'code'; it has 'id'"),
        (["ring", "empty"], "map.geojson", "id", "feature collection"),
        (["ring", "dot"], {"features": [feature("dot", "Point", [0, 0])]}, "id", "not a polygon"),
    ],
)
def test_refusals(index, shapes, on, expected):
    with pytest.raises(ValueError, match=expected):
        sae.plots.area_map(pd.Series([1, 2], index=index), shapes, on=on)


def test_a_label_is_text_and_not_mathematics():
    label = r"US$ \broken{ per $1,000"
    ax = sae.plots.area_map(pd.Series({"ring": 1, "empty": 2}, name=label), SHAPES, on="id")
    ax.figure.canvas.draw()  # mathematics would fail to parse here
    assert ax.figure.axes[-1].get_ylabel() == label
