"""A figure with a slider. Every frame is drawn in advance, so it needs no running Python."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape

from matplotlib.axes import Axes
from matplotlib.figure import Figure

MOVE = (
    "const frames = this.closest('.sae-slider').querySelectorAll('img');"
    "frames.forEach((frame, i) => frame.style.display = i == this.value ? 'block' : 'none');"
    "this.nextElementSibling.value = this.ariaValueText = frames[this.value].dataset.value"
)


class _Html(str):
    """Markup that a notebook shows as such."""

    def _repr_html_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return "<a figure with a slider>"


def slider(
    draw: Callable[[Axes, float], object],
    values: Iterable[float],
    *,
    label: str,
    alt: str,
    start: float | None = None,
) -> str:
    """Return the HTML of a figure with a slider, which shows itself at the end of a cell.

    There is one in :doc:`/book/02_fay_herriot`.

    Parameters
    ----------
    draw : function
        ``draw(ax, value)`` draws one frame. It should fix the limits of the axes.
    values : sequence of numbers
        The stops of the slider.
    label, alt : str
        The name of the slider, and a description of the figure for those who cannot see it.
    start : float, optional
        The stop that is shown first, and in print. By default it is the first.

    Examples
    --------
    >>> import saebook_lib as sae
    >>> def draw(ax, slope):
    ...     ax.axline((0, 0), slope=slope)
    >>> sae.plots.slider(draw, [1, 2, 3], label="Slope", alt="A line.").count("<img")
    3
    """
    stops = list(values)
    if not stops or (start is not None and start not in stops):
        raise ValueError(f"values must have a stop for start={start!r}; got {stops!r}.")
    first = 0 if start is None else stops.index(start)
    frames = "".join(
        f'<img src="data:image/png;base64,{_png(draw, value)}" alt="{escape(alt)}" '
        f'data-value="{value:g}" style="max-width:100%;'
        f'display:{"block" if i == first else "none"}">'
        for i, value in enumerate(stops)
    )
    return _Html(
        f'<div class="sae-slider" style="max-width:800px">{frames}'
        '<label style="display:flex;gap:1em;align-items:center;margin:.5em 0">'
        f'{escape(label)} <input type="range" max="{len(stops) - 1}" value="{first}" '
        f'aria-valuetext="{stops[first]:g}" autocomplete="off" style="flex:1;min-width:0" '
        f'oninput="{escape(MOVE)}"><output style="min-width:3.5em">{stops[first]:g}</output>'
        "</label></div>"
    )


def _png(draw: Callable[[Axes, float], object], value: float) -> str:
    figure, stream = Figure(), io.BytesIO()
    draw(figure.subplots(), value)
    figure.savefig(stream, format="png", dpi=125)
    return base64.b64encode(stream.getvalue()).decode()
