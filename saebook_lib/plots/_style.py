"""The colours and sizes that the book's figures share."""

from collections.abc import Mapping
from types import MappingProxyType

import matplotlib as mpl
from matplotlib.rcsetup import cycler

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
    """Give every later matplotlib figure the book's size, type and colours.

    See :doc:`/book/01_borrowing_strength`.

    Examples
    --------
    >>> with mpl.rc_context():
    ...     use_style()
    ...     print(mpl.rcParams["axes.grid"])
    True
    """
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
            "axes.prop_cycle": cycler(color=list(dict.fromkeys(COLORS.values()))),
            "grid.color": "#ececec",
            "legend.edgecolor": "#dddddd",
            "legend.framealpha": 0.95,
            "legend.fontsize": 10,
            "lines.markersize": 4.5,
        }
    )
