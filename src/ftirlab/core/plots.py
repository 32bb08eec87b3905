"""Plots as data, so that the report and the live views draw the same thing."""

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ftirlab.core import units
from ftirlab.core.arrays import Array, Band

WAVENUMBER_AXIS = "Wavenumber (cm⁻¹)"
WAVELENGTH_AXIS = "Wavelength (µm)"
RADIANCE_AXIS = "Radiance (mW/(m² sr cm⁻¹))"

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C8C")
"""Okabe and Ito's colours, which stay apart under colour blindness."""

_GOLDEN_TURN = 0.381966  # of the circle of hues: each new one then falls into the widest gap
_VALUE_AXES = {
    units.UNSTATED: "Value (unit not stated)",
    units.SIGNAL: "Signal (instrument units)",
    units.RADIANCE: RADIANCE_AXIS,
    units.PERCENT_TRANSMITTANCE: "Transmittance (%)",
    units.ABSORBANCE_PER_PPM_M: "Absorptivity (1/(ppm m))",
    units.CROSS_SECTION: "Cross section (cm²/molecule)",
    "rad": "Phase (rad)",
    "kubelka-munk": "Kubelka-Munk",
    "atr": "ATR",
    "log(1/r)": "log(1/R)",
}


def value_axis(unit: str) -> str:
    """The label for a spectrum's values. A unit's symbols keep their case."""
    if unit in _VALUE_AXES:
        return _VALUE_AXES[unit]
    in_words = unit.replace(" ", "").isalpha() and unit.islower() and len(unit) > 3
    return unit.capitalize() if in_words else f"Value ({unit})"


def colour_of(number: int, palette: Sequence[str] = PALETTE) -> str:
    """Beyond the palette come hues of middling lightness, which show on white and on black."""
    if number < len(palette):
        return palette[number]
    parts = colorsys.hls_to_rgb(number * _GOLDEN_TURN % 1, 0.42 + 0.08 * (number % 3), 0.6)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


@dataclass(frozen=True, eq=False)
class Curve:
    """A ``model`` is drawn over the data, and a ``context`` curve faintly behind them.

    A live view joins ``points`` by a line, and ``marks`` not. A ``recorded`` curve is what a
    replay gave before its settings were changed. ``texts`` label the points of ``marks``.
    A ``colour``, like "#ff8200", is for a curve that must match something outside the plot.
    """

    label: str
    x: Array
    y: Array
    kind: Literal["data", "model", "context", "points", "marks", "recorded"] = "data"
    error: Array | None = None
    texts: tuple[str, ...] = ()
    texts_below: bool = False
    colour: str | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """``residual`` is drawn in a strip below, and ``x_range`` is the part worth seeing first.

    ``span`` is the range that was fitted, which a live view lets the user drag. A
    ``descending`` axis is drawn from high to low, as chemists draw wavenumbers. If the
    ``strip_holds_sizes``, such as uncertainties, a live view begins it at zero and gives it the
    curve's own label.
    """

    title: str
    y_label: str
    curves: tuple[Curve, ...]
    x_label: str = WAVENUMBER_AXIS
    residual: Curve | None = None
    x_range: Band | None = None
    y_range: tuple[float, float] | None = None
    span: Band | None = None
    descending: bool = False
    strip_holds_sizes: bool = False


@dataclass(frozen=True, eq=False)
class ColourMap:
    """Spectra as the rows of an image, from the top, in equal steps of wavenumber."""

    title: str
    rows: Array
    band: Band
    y_label: str
    colour_label: str
    levels: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Photograph:
    """RGB ``pixels`` with the curves of a ``plot`` on them, each in its own of the ``colours``.

    ``edges`` are the left, right, bottom and top of the pixels, in the units of the plot.
    """

    pixels: Array
    edges: tuple[float, float, float, float]
    plot: Plot
    colours: tuple[str, ...]


Picture: TypeAlias = Plot | ColourMap | Photograph
