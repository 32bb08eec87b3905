"""The latest spectra as an image, the newest on top."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtWidgets import QSizePolicy, QStackedLayout, QToolButton, QWidget

from ftirlab.core.plots import WAVENUMBER_AXIS, ColourMap
from ftirlab.display.snapshots import Waterfall
from ftirlab_gui import theme, widgets
from ftirlab_gui.exporting import ask_and_export
from ftirlab_gui.panels import add_panel, dress, split_unit

_ROWS_PER_STEP = 50


class WaterfallView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.waterfall: Waterfall | None = None
        self._drawn: Waterfall | None = None
        self._frame: object = None
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.ci.setContentsMargins(2, 4, 2, 2)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._panel = add_panel(self.canvas)
        self._panel.setLabels(bottom=WAVENUMBER_AXIS, left="Frames ago")
        self._panel.invertY(True)
        self._panel.setMouseEnabled(y=False)
        self._image = pg.ImageItem(axisOrder="row-major")
        self._panel.addItem(self._image)
        self._scale = pg.ColorBarItem(colorMap="viridis", interactive=False, width=10)
        self._scale.setImageItem(self._image, insert_in=self._panel)
        self.canvas.scene().sigMouseMoved.connect(self._pointed)
        self.readout = widgets.label(size=0.9)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        hint = widgets.label("Successive spectra appear here.", wrap=True)
        hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        hint.setEnabled(False)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(hint)
        self.export = QToolButton()
        self.export.setText("Export…")
        self.export.setAutoRaise(True)
        self.export.clicked.connect(self._export)
        footer = widgets.row(self.readout, self.export)
        footer.setStretch(0, 1)
        whole = widgets.column(self.canvas, footer, margin=2)
        whole.setSpacing(0)
        self._pages.addWidget(widgets.holding(whole))
        self._dress()

    def show_waterfall(self, waterfall: Waterfall) -> None:
        self.waterfall = waterfall
        self._pages.setCurrentIndex(1)
        if self.isVisible() and not self.visibleRegion().isEmpty():
            self._draw()

    def paintEvent(self, event: Any) -> None:
        self._draw()

    def changeEvent(self, event: QEvent | None) -> None:
        if widgets.theme_changed(event):
            self._dress()

    def _export(self) -> None:
        if shown := self.waterfall:
            image = ColourMap(
                title="Waterfall",
                rows=shown.rows[::-1],
                band=shown.band,
                y_label="Frames ago",
                colour_label=shown.quantity,
                levels=self._scale.levels(),
            )
            ask_and_export(self, image)

    def _dress(self) -> None:
        self.canvas.setBackground(theme.current().base)
        dress(self._panel)
        self._scale.axis.setTextPen(theme.current().text)

    def _draw(self) -> None:
        waterfall = self.waterfall
        if waterfall is None or waterfall is self._drawn or np.isnan(waterfall.rows).all():
            return
        self._drawn, rows = waterfall, waterfall.rows[::-1]
        sample = rows[:: max(1, len(rows) // 8)]
        low, high = np.nanquantile(sample, [0.01, 0.99]) if np.isfinite(sample).any() else (0, 1)
        old_low, old_high = self._scale.levels()
        if max(abs(low - old_low), abs(high - old_high)) > 0.15 * (high - low):
            self._scale.setLevels((low, max(high, low + 1e-9)))
        self._image.setImage(rows, autoLevels=False)
        left, right = waterfall.band
        self._image.setRect(QRectF(left, 0, right - left, len(rows)))
        height = -(-len(rows) // _ROWS_PER_STEP) * _ROWS_PER_STEP
        if (frame := (waterfall.band, waterfall.quantity, height)) != self._frame:
            self._frame = frame
            self._panel.setRange(xRange=waterfall.band, yRange=(0, height), padding=0)
            self.readout.setText(f"Colour: {waterfall.quantity}")

    def _pointed(self, position: QPointF) -> None:
        if self.waterfall is None:
            return
        point, rows = self._panel.vb.mapSceneToView(position), self.waterfall.rows[::-1]
        left, right = self.waterfall.band
        across = (point.x() - left) / (right - left)
        if 0 <= point.y() < len(rows) and 0 <= across < 1:
            name, unit = split_unit(self.waterfall.quantity)
            value = rows[int(point.y()), int(across * rows.shape[1])]
            self.readout.setText(f"{name} at {point.x():.0f} cm⁻¹:  {value:.5g} {unit}")
