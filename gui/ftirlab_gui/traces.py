"""One curve on a pyqtgraph panel."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor

from ftirlab.core.plots import Curve

_MOST_MARKERS = 60  # more of them merge into a thick line
_MOST_DRAWN = 4000  # points; two for each pixel across a large screen
_DEPTH = {"context": -2, "recorded": -1, "model": 1}


class DrawnCurve:
    """Reused from frame to frame. Its pen is one pixel wide: two would be 15 times slower."""

    def __init__(self, panel: Any) -> None:
        self._panel = panel
        self.line = panel.plot(connect="finite")
        self.line.setDynamicRangeLimit(None)
        self.line.opts["autoDownsampleFactor"] = 1.0
        self.band: Any = None
        self._labels: list[Any] = []
        self._style: object = None

    def show(self, curve: Curve | None, colour: str) -> None:
        self.line.setVisible(curve is not None)
        if self.band is not None:
            self.band.setVisible(curve is not None and curve.error is not None)
        self._label_points(curve, colour)
        if curve is None:
            return
        alone = curve.kind == "marks"
        markers = alone or (curve.kind == "points" and curve.x.size <= _MOST_MARKERS)
        thinned = curve.x.size > _MOST_DRAWN and _is_evenly_spaced(curve)
        if (style := (colour, curve.kind, markers, thinned)) != self._style:
            self._style = style
            dashes = Qt.PenStyle.DashLine if curve.kind == "recorded" else Qt.PenStyle.SolidLine
            self.line.setPen(None if alone else pg.mkPen(colour, style=dashes))
            self.line.setSymbol("o" if markers else None)
            self.line.setSymbolBrush(colour)
            self.line.setSymbolPen(None)
            self.line.setSymbolSize(5)
            self.line.setZValue(_DEPTH.get(curve.kind, 0))
            self.line.setDownsampling(ds=1, auto=thinned, method="peak")
            self.line.setClipToView(thinned)
        self.line.setData(curve.x, curve.y, connect="finite")
        if curve.error is not None:
            self._show_band(curve, colour)

    def _label_points(self, curve: Curve | None, colour: str) -> None:
        while self._labels:
            self._panel.removeItem(self._labels.pop())
        if curve is None or not curve.texts:
            return
        for x, y, text in zip(curve.x, curve.y, curve.texts, strict=True):
            label = pg.TextItem(text, colour, anchor=(1 if curve.texts_below else 0, 0.5), angle=90)
            label.setPos(x, y)
            self._panel.addItem(label, ignoreBounds=True)
            self._labels.append(label)

    def _show_band(self, curve: Curve, colour: str) -> None:
        assert curve.error is not None
        if self.band is None:
            self.band = pg.PlotCurveItem(fillLevel="enclosed")
            self.band.setZValue(-3)
            self._panel.addItem(self.band, ignoreBounds=True)
        tint = QColor(colour)
        tint.setAlpha(60)
        # Filling a long, ragged outline is slow, and a band needs no detail.
        starts = np.arange(0, curve.x.size, max(1, curve.x.size // 100))
        upper = np.maximum.reduceat(curve.y + curve.error, starts)
        lower = np.minimum.reduceat(curve.y - curve.error, starts)
        x = np.r_[curve.x[starts], curve.x[-1]]
        outline = np.r_[upper, upper[-1], lower[-1], lower[::-1]]
        self.band.setData(np.r_[x, x[::-1]], outline, brush=tint, pen=tint, fillLevel="enclosed")


def _is_evenly_spaced(curve: Curve) -> bool:
    """Thinning counts on that. Against wavelength, it would wipe out the bands at the far end."""
    first, middle, last = curve.x[[0, curve.x.size // 2, -1]]
    return bool(abs(middle - (first + last) / 2) < 0.1 * (last - first))
