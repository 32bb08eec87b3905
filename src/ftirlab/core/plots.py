"""Plots as data, so that the report and the live views draw the same thing."""

from dataclasses import dataclass
from typing import Literal

from ftirlab.core.arrays import Array, Band

WAVENUMBER_AXIS = "Wavenumber (cm⁻¹)"
RADIANCE_AXIS = "Radiance (mW/(m² sr cm⁻¹))"

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C8C")
"""Okabe and Ito's colours, which stay apart under colour blindness."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A ``model`` is drawn over the data, and a ``context`` curve faintly behind them.

    A live view joins ``points`` by a line, and ``marks`` not. A ``recorded`` curve is what a
    replay gave before its settings were changed.
    """

    label: str
    x: Array
    y: Array
    kind: Literal["data", "model", "context", "points", "marks", "recorded"] = "data"
    error: Array | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """``residual`` is drawn in a strip below, and ``x_range`` is the part worth seeing first.

    ``span`` is the range that was fitted, which a live view lets the user drag.
    """

    title: str
    y_label: str
    curves: tuple[Curve, ...]
    x_label: str = WAVENUMBER_AXIS
    residual: Curve | None = None
    x_range: Band | None = None
    y_range: tuple[float, float] | None = None
    span: Band | None = None
