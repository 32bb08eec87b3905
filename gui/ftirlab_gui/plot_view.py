"""Draws any `Plot`, with a cursor, held traces, a draggable range and export."""

import html
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QSizePolicy, QStackedLayout, QToolButton, QWidget

from ftirlab.core.arrays import Band
from ftirlab.core.plots import Curve, Plot, colour_of
from ftirlab.report.paper import export
from ftirlab_gui import theme, widgets
from ftirlab_gui.exporting import ask_and_export
from ftirlab_gui.panels import AXIS_WIDTH, add_panel, dress, split_unit
from ftirlab_gui.traces import DrawnCurve

_MOST_HELD = 4  # with a fit's own three curves, that uses up the palette
_MOST_NAMED = 12  # curves in the legend: two or three lines of file names
_STRIP_OF_SIZES = 75  # px at least, with the axis below it
_ROOM_FOR_TEXTS = 0.12  # of the height, for the label of the highest peak


class PlotView(QWidget):
    """It draws only while it can be seen, and then the newest plot.

    One that ``refits`` sets its axes anew for each plot. A live one keeps them steady.
    """

    span_dragged = pyqtSignal(float, float, arguments=["low", "high"])

    def __init__(self, hint: str, *, refits: bool = False) -> None:
        super().__init__()
        self._refits = refits
        self.plot: Plot | None = None
        self._drawn: Plot | None = None
        self._held: list[Curve] = []
        self._traces: list[DrawnCurve] = []
        self._legend_key: object = None
        self._following = True

        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.ci.setContentsMargins(2, 4, 8, 2)
        self.canvas.ci.setSpacing(4)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.setMinimumHeight(90)
        self.main, self._strip = (add_panel(self.canvas, number) for number in (0, 1))
        self._strip.setXLink(self.main)
        self._strip.setYRange(-1e-12, 1e-12)
        self._residual = DrawnCurve(self._strip)
        self.span = pg.LinearRegionItem()
        self.span.setZValue(-10)
        self.main.addItem(self.span, ignoreBounds=True)
        self.span.sigRegionChangeFinished.connect(self._span_moved)
        self.main.vb.sigRangeChangedManually.connect(self._zoomed)
        self._strip.vb.sigRangeChangedManually.connect(self._zoomed)
        self.canvas.scene().sigMouseMoved.connect(self._pointed)

        self.legend, self.readout = widgets.label(size=0.9, wrap=True), widgets.label(size=0.9)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Maximum)
        self.tools = {
            # Those that come and go stand first, so that they move no other.
            "Fit": self._tool("Reset zoom", self.reset_zoom, "Drag to pan, and scroll to zoom"),
            "Clear": self._tool("Clear", self.clear_held, "Remove the held traces"),
            "Hold": self._tool("Hold", self.hold, "Keep this trace for comparison"),
            "Export": self._tool(
                "Export…", self._export, "Save a figure (PDF, SVG, PNG) or its numbers (CSV)"
            ),
        }
        widgets.keep_place(self.tools["Clear"])
        footer = widgets.row(self.readout, *self.tools.values())
        footer.setStretch(0, 1)
        footer.setSpacing(0)
        self.hint = widgets.label(hint, wrap=True)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hint.setMargin(12)
        self.hint.setEnabled(False)
        picture = widgets.column(self.legend, self.canvas)
        picture.setStretch(1, 1)
        picture.setSpacing(2)
        self._picture = widgets.holding(picture)
        whole = widgets.column(self._picture, footer, margin=2)
        whole.setStretch(0, 1)
        whole.setSpacing(0)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.hint)
        self._pages.addWidget(widgets.holding(whole))
        self._dress()

    def show_plot(self, plot: Plot | None) -> None:
        self.plot = plot
        self._pages.setCurrentIndex(int(plot is not None))
        if self.isVisible() and not self.visibleRegion().isEmpty():
            self._draw()

    def hold(self) -> None:
        if self.plot:
            first = self.plot.curves[0]
            held = Curve(f"Held {len(self._held) + 1}", first.x, first.y, "recorded")
            self._held = [*self._held, held][-_MOST_HELD:]
            self._redraw()

    def clear_held(self) -> None:
        self._held = []
        self._redraw()

    def reset_zoom(self) -> None:
        self._following = True
        self._redraw()

    def visible_band(self) -> Band:
        low, high = self.main.vb.viewRange()[0]
        return float(low), float(high)

    def colours(self) -> dict[str, str]:
        """Of the plot's curves, by their labels."""
        curves = list(self.plot.curves) if self.plot else []
        return dict(zip((each.label for each in curves), _colours(curves), strict=True))

    def export(self, path: Path) -> None:
        if self.plot:
            export(self._as_seen(self.plot), path)

    def paintEvent(self, event: Any) -> None:
        self._draw()

    def changeEvent(self, event: QEvent | None) -> None:
        if widgets.theme_changed(event):
            self._dress()
            self._redraw()

    def _tool(self, text: str, action: Any, tip: str) -> QToolButton:
        tool = QToolButton()
        tool.setText(text)
        tool.setToolTip(tip)
        tool.setAutoRaise(True)
        tool.clicked.connect(lambda: action())
        return tool

    def _dress(self) -> None:
        colours = theme.current()
        self.canvas.setBackground(colours.base)
        for panel in (self.main, self._strip):
            dress(panel)
        tint = QColor(colours.curves[0])
        tint.setAlpha(18)
        self.span.setBrush(tint)
        self.span.setHoverBrush(tint)
        for line in self.span.lines:
            line.setPen(colours.curves[0], width=2)
        self._legend_key = None

    def _redraw(self) -> None:
        self._drawn = None
        self._draw()

    def _draw(self) -> None:
        plot = self.plot
        if plot is None or plot is self._drawn:
            return
        before, self._drawn = self._drawn, plot
        curves = [*plot.curves, *self._held]
        colours = _colours(curves)
        if before is None or _frame_of(before) != _frame_of(plot):
            self._label_axes(plot)
        if before and (before.x_label, before.y_label) != (plot.x_label, plot.y_label):
            self._following, self._held = True, []  # both were in the old units
            curves, colours = curves[: len(plot.curves)], colours[: len(plot.curves)]
            before = None
        if self._following:
            fresh = before is None or before.title != plot.title or self._refits
            self._follow(plot, curves, fresh)
        while len(self._traces) < len(curves):
            self._traces.append(DrawnCurve(self.main))
        for place, trace in enumerate(self._traces):
            trace.show(*((curves[place], colours[place]) if place < len(curves) else (None, "")))
        self._residual.show(plot.residual, theme.current().curves[0])
        self._write_legend(curves, colours)
        self.tools["Clear"].setVisible(bool(self._held))
        self.tools["Fit"].setVisible(not self._following)
        self.span.setVisible(plot.span is not None)
        dragging = self.span.moving or any(line.moving for line in self.span.lines)
        if plot.span and not dragging and tuple(self.span.getRegion()) != plot.span:
            self.span.blockSignals(True)
            self.span.setRegion(plot.span)
            self.span.blockSignals(False)

    def _label_axes(self, plot: Plot) -> None:
        self.main.setLabel("left", _in_two_lines(plot.y_label))
        has_strip = plot.residual is not None
        self._strip.setVisible(has_strip)
        self._strip.setMaximumHeight(10_000 if has_strip else 0)
        self._strip.setMinimumHeight(_STRIP_OF_SIZES if plot.strip_holds_sizes else 0)
        named = plot.residual.label if plot.residual and plot.strip_holds_sizes else "Residual"
        self._strip.setLabel("left", _in_two_lines(named))
        self.main.showAxis("bottom", not has_strip)
        (self._strip if has_strip else self.main).setLabel("bottom", html.escape(plot.x_label))
        for panel in (self.main, self._strip):
            panel.getAxis("left").setWidth(AXIS_WIDTH + 18)
            panel.invertX(plot.descending)
        self.canvas.ci.layout.setRowStretchFactor(0, 3)
        self.canvas.ci.layout.setRowStretchFactor(1, 2 if has_strip else 0)
        for panel in (self.main, self._strip):
            panel.setPreferredHeight(10)

    def _follow(self, plot: Plot, curves: list[Curve], fresh: bool) -> None:
        x = plot.x_range or (min(c.x[0] for c in curves), max(c.x[-1] for c in curves))
        growing = curves[0].kind == "points" or plot.x_label.startswith("Time")
        _keep_in_view(self.main.vb, 0, x, fresh, 0.1 if growing else 0.0)
        low, high = plot.y_range or _extent(curves, x)
        if labelled := next((each for each in curves if each.texts), None):
            room = _ROOM_FOR_TEXTS * (high - low)
            low, high = (low - room, high) if labelled.texts_below else (low, high + room)
        _keep_in_view(self.main.vb, 1, (low, high), fresh, 0.08)
        if plot.residual:
            largest = max(map(abs, _extent([plot.residual], x))) or 1.0
            self._scale_strip(largest, plot.strip_holds_sizes)

    def _scale_strip(self, largest: float, from_zero: bool) -> None:
        """The strip is too low for more than a tick on each side of zero."""
        limit = self._strip.vb.viewRange()[1][1]
        if not 1.1 * largest < limit < 4 * largest:
            tick = float(f"{largest:.1g}")
            ticks, lowest = ((0.0, tick), -0.3) if from_zero else ((-tick, tick), -1.9)
            self._strip.getAxis("left").setTicks([[(each, f"{each:g}") for each in ticks]])
            self._strip.setYRange(lowest * largest, 1.9 * largest, padding=0)

    def _write_legend(self, curves: list[Curve], colours: list[str]) -> None:
        named = [(c.label, colour) for c, colour in zip(curves, colours, strict=True) if c.label]
        named = named if len(named) > 1 or curves[0].kind == "points" or self._refits else []
        if named != self._legend_key:
            self._legend_key = named
            entries = [
                f'<span style="color:{colour}">■</span> {html.escape(text)}'
                for text, colour in named[:_MOST_NAMED]
            ]
            if len(named) > _MOST_NAMED:
                entries.append(f"and {len(named) - _MOST_NAMED} more")
            self.legend.setText(" &nbsp; ".join(f"<nobr>{entry}</nobr>" for entry in entries))
            self.legend.setVisible(bool(named))

    def _zoomed(self) -> None:
        self._following = False
        self.tools["Fit"].show()

    def _span_moved(self) -> None:
        self.span_dragged.emit(*self.span.getRegion())

    def _pointed(self, position: QPointF) -> None:
        """Reads the curve that is nearest to the pointer. A fit's model is not a measurement."""
        if self.plot is None:
            return
        point = self.main.vb.mapSceneToView(position)
        curves = [each for each in self.plot.curves if each.kind in ("data", "points")]
        places = {each: _nearest(each, point.x()) for each in curves or self.plot.curves[:1]}

        def distance(curve: Curve) -> tuple[bool, float]:
            beyond = not curve.x[0] <= point.x() <= curve.x[-1]
            return beyond, float(np.nan_to_num(abs(curve.y[places[curve]] - point.y()), nan=np.inf))

        curve = min(places, key=distance)
        x, y = curve.x[places[curve]], curve.y[places[curve]]
        (x_name, x_unit), (_, y_unit) = map(split_unit, (self.plot.x_label, self.plot.y_label))
        value = f"{y:.5g} {y_unit}".rstrip() if np.isfinite(y) else "masked"
        name = f"   {curve.label}" if len(places) > 1 else ""
        self.readout.setText(f"{x:.6g} {x_unit or x_name.lower()}:  {value}{name}")

    def _as_seen(self, plot: Plot) -> Plot:
        """With the held traces, and as it is zoomed."""
        plot = replace(plot, curves=(*plot.curves, *self._held))
        if self._following:
            return plot
        low, high = self.main.vb.viewRange()[1]
        return replace(plot, x_range=self.visible_band(), y_range=(low, high))

    def _export(self) -> None:
        if self.plot:
            ask_and_export(self, self._as_seen(self.plot))


def _in_two_lines(label: str) -> str:
    """A view can be short, so the unit goes on a line of its own."""
    name, unit = split_unit(label)
    lines = "<br>".join(map(html.escape, [name, *([f"({unit})"] if unit else [])]))
    return f'<div align="center">{lines}</div>'


def _nearest(curve: Curve, x: float) -> int:
    return int(np.argmin(np.abs(curve.x - x)))


def _frame_of(plot: Plot) -> tuple[str, str, bool, bool]:
    return plot.x_label, plot.y_label, plot.residual is not None, plot.descending


def _colours(curves: list[Curve]) -> list[str]:
    colours, chosen, used = theme.current(), [], 0
    for curve in curves:
        usual = colours.faint if curve.kind == "context" else colour_of(used, colours.curves)
        chosen.append(curve.colour or usual)
        used += curve.kind != "context"
    return chosen


def _extent(curves: list[Curve], x: tuple[float, float]) -> tuple[float, float]:
    ends = []
    for curve in curves:
        shown = slice(np.searchsorted(curve.x, x[0]), np.searchsorted(curve.x, x[1], "right"))
        y, error = curve.y[shown], 0 if curve.error is None else curve.error[shown]
        if y.size:
            ends += [np.fmin.reduce(y - error), np.fmax.reduce(y + error)]
    finite = [float(end) for end in ends if np.isfinite(end)] or [0.0]
    return min(finite), max(finite)


def _keep_in_view(
    box: Any, axis: int, wanted: tuple[float, float], fresh: bool, room: float
) -> None:
    """Axes move only when they must: that spares the eye, and redrawing them is slow."""
    low, high = wanted
    size = high - low or 1.0
    shown_low, shown_high = box.viewRange()[axis]
    too_wide = shown_high - shown_low > size * (1.01 + 8 * room)
    if fresh or too_wide or low < shown_low or high > shown_high:
        margin = size * room or (high == low) * 0.5
        (box.setXRange, box.setYRange)[axis](low - margin, high + margin, padding=0)
