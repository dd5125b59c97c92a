"""The book's figure style, checks on a fit, and maps that need no tiles and no network."""

from ._diagnostics import cv_gain, residuals, shrinkage
from ._maps import area_map
from ._slider import slider
from ._style import COLORS, use_style

__all__ = ["COLORS", "area_map", "cv_gain", "residuals", "shrinkage", "slider", "use_style"]
