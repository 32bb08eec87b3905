"""The numbers behind a page's pictures, from which page.js draws them at any scale."""

import base64
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.names import readable
from ftirlab.core.plots import PALETTE, Curve, Plot

# Shared among a plot's curves. A fit keeps every point, and no plot adds more than about 0.6 MB,
# so that a report can still be sent by mail.
_MOST_POINTS = 60_000


@dataclass
class ZoomData:
    """Curves name their arrays by number, so that an axis which many share is stored once."""

    _plots: list[dict[str, Any]] = field(default_factory=list)
    _arrays: dict[str, int] = field(default_factory=dict)

    def add(self, plot: Plot) -> int:
        """Gives the number by which its figure refers to it."""
        curves = []
        for number, curve in enumerate(plot.curves):
            colour = PALETTE[-1 if curve.kind == "context" else number % len(PALETTE)]
            curves.append({"colour": curve.colour or colour, **self._curve(curve, plot)})
        if plot.residual:
            curves.append({"colour": "black", "hidden": True, **self._curve(plot.residual, plot)})
        self._plots.append(
            {
                "title": readable(plot.title),
                "xLabel": readable(plot.x_label),
                "yLabel": readable(plot.y_label),
                "yRange": plot.y_range and [float(each) for each in plot.y_range],
                "curves": curves,
            }
        )
        return len(self._plots) - 1

    def to_json(self) -> dict[str, Any]:
        return {"plots": self._plots, "arrays": list(self._arrays)}

    def _curve(self, curve: Curve, plot: Plot) -> dict[str, Any]:
        x, y = np.asarray(curve.x), np.asarray(curve.y).real
        if plot.x_range:
            shown = (x >= plot.x_range[0]) & (x <= plot.x_range[1])
            x, y = x[shown], y[shown]
        kept = extremes(y, _MOST_POINTS // len(plot.curves))
        return {
            "label": readable(curve.label),
            "kind": curve.kind,
            "thinned": kept.size < y.size,
            "x": self._stored(x[kept]),
            "y": self._stored(y[kept]),
        }

    def _stored(self, values: Array) -> int:
        with np.errstate(over="ignore"):  # the page leaves out what is not finite
            text = base64.b64encode(values.astype("<f4").tobytes()).decode()
        return self._arrays.setdefault(text, len(self._arrays))


def extremes(values: Array, most: int) -> Array:
    """The places of the lowest and highest value of each stretch, so that no line is lost."""
    if values.size <= most:
        return np.arange(values.size)
    width = -(-values.size // max(most // 2, 1))
    rows = np.pad(values, (0, -values.size % width), "edge").reshape(-1, width)
    gaps = np.isnan(rows)
    lowest, highest = (
        np.where(gaps, np.inf, rows).argmin(1),
        np.where(gaps, -np.inf, rows).argmax(1),
    )
    return np.unique(np.array([lowest, highest]) + np.arange(len(rows)) * width)
