"""A roll of any width with its trace. Only what is in view is read, and no finer than it shows."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QRectF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QPainter

from ftirlab.core.arrays import Array
from ftirlab.display.roll_pictures import Area, rows_flagged
from ftirlab.display.station import StationState
from ftirlab.rolls.digitized import Digitized
from ftirlab.rolls.edits import segments_through
from ftirlab.rolls.overlay import FLAG_COLOURS
from ftirlab.rolls.project import RollProject
from ftirlab.rolls.trace import Flag
from ftirlab_gui import theme, widgets
from ftirlab_gui.panels import add_panel, dress

_SETTLED = 80  # ms
_OVERVIEW_WIDTH = 4000  # px
_MARGIN_OF_A_PLACE = 1 / 8  # of the sheet's height: near enough to see the pen's own line


class RollView(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    clicked = pyqtSignal(float, float, arguments=["column", "row"])
    wants_picture = pyqtSignal(int, int, int, arguments=["left", "right", "step"])

    def __init__(self) -> None:
        super().__init__()
        self.panel = add_panel(self)
        self.panel.invertY(True)
        self.panel.setAspectLocked(True)
        self.panel.disableAutoRange()
        # Averaged and not picked, or thin lines of the ruling would come and go.
        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.image.setZValue(-10)
        self.panel.addItem(self.image)
        self.curves = {
            flag: self.panel.plot(
                pen=pg.mkPen(colour, width=1 if flag == Flag.SEEN else 2), connect="finite"
            )
            for flag, colour in FLAG_COLOURS.items()
        }
        self.anchor = self.panel.plot(pen=None, symbol="+", symbolSize=18, symbolBrush="k")
        self._tint = pg.LinearRegionItem(
            movable=False, brush=(0, 114, 178, 40), pen=(0, 114, 178, 90)
        )
        self._tint.setZValue(-5)
        self._tint.hide()
        self.panel.addItem(self._tint, ignoreBounds=True)
        self._result_marks: list[Any] = []
        self._edit_marks: list[Any] = []
        self._size = (0, 0)
        self._settled = QTimer(self)
        self._settled.setSingleShot(True)
        self._settled.setInterval(_SETTLED)
        self._settled.timeout.connect(self._ask)
        self.panel.vb.sigRangeChanged.connect(lambda: self._settled.start())
        self.scene().sigMouseClicked.connect(self._click)
        self._dress()

    def show_state(self, state: StationState) -> None:
        size = (state.sheet.width, state.sheet.height) if state.sheet else (0, 0)
        self.image.setVisible(state.sheet is not None)
        if size != self._size:
            self._size = size
            self.show_all()
        self._settled.start()
        for flag, curve in self.curves.items():
            if state.result is None:
                curve.clear()
                continue
            trace = state.result.trace
            curve.setData(trace.column, rows_flagged(trace, flag))
            curve.setZValue(flag != Flag.SEEN)
        marks = _marks_of_result(state.result) if state.result else []
        self._result_marks = self._replace(self._result_marks, marks)

    def show_edits(self, project: RollProject) -> None:
        """At once, since the stages may take seconds or give no trace at all."""
        self._edit_marks = self._replace(self._edit_marks, _marks_of_edits(project))

    def show_anchor(self, place: tuple[float, float] | None) -> None:
        self.anchor.setData(*(([place[0]], [place[1]]) if place else ([], [])))

    def area(self) -> Area:
        (left, right), (top, bottom) = self.panel.vb.viewRange()
        return Area(left, right, top, bottom)

    def show_picture(self, area: Area, pixels: Array) -> None:
        self.image.setImage(pixels, levels=(0, 255))
        self.image.setRect(_rectangle(area))

    def show_all(self) -> None:
        self._tint.hide()
        self.panel.vb.setRange(QRectF(0, 0, *(side or 1 for side in self._size)), padding=0.01)

    def show_place(self, area: Area) -> None:
        """Go there, and tint its columns."""
        margin = _MARGIN_OF_A_PLACE * self._size[1]
        self.panel.vb.setRange(_rectangle(area).adjusted(-margin, -margin, margin, margin))
        self._tint.setRegion((area.left - 1, area.right + 1))
        self._tint.show()

    def changeEvent(self, event: QEvent | None) -> None:
        if widgets.theme_changed(event) and hasattr(self, "anchor"):
            self._dress()

    def _dress(self) -> None:
        self.setBackground(theme.current().base)
        dress(self.panel)

    def _replace(self, old: list[Any], new: list[Any]) -> list[Any]:
        for mark in old:
            self.panel.removeItem(mark)
        for mark in new:
            self.panel.addItem(mark, ignoreBounds=True)
        return new

    def _ask(self) -> None:
        left, right = self.panel.vb.viewRange()[0]
        shown = right - left
        step = max(1, int(shown / min(max(self.width(), 1) * 1.5, _OVERVIEW_WIDTH)))
        self.wants_picture.emit(int(left - shown / 4), int(right + shown / 4), step)

    def _click(self, event: Any) -> None:
        inside = self.panel.vb.sceneBoundingRect().contains(event.scenePos())
        if inside and event.button() == Qt.MouseButton.LeftButton:
            place = self.panel.vb.mapSceneToView(event.scenePos())
            self.clicked.emit(place.x(), place.y())


def _rectangle(area: Area) -> QRectF:
    return QRectF(area.left, area.top, area.right - area.left, area.bottom - area.top)


def _dashed(flag: Flag) -> Any:
    return pg.mkPen(FLAG_COLOURS[flag], style=Qt.PenStyle.DashLine)


def _marks_of_result(result: Digitized) -> list[Any]:
    """The levels, and the branches that the trace did not take."""
    columns = result.trace.column[::20]
    not_taken = pg.mkPen("k", width=2, style=Qt.PenStyle.DotLine)  # it lies on ink of any colour
    return [
        pg.PlotCurveItem(columns, result.zero.on_sheet(columns), pen=_dashed(Flag.EDITED)),
        *(
            pg.PlotCurveItem(branch.column, branch.row, pen=not_taken)
            for branch in result.trace.branches
        ),
    ]


def _marks_of_edits(project: RollProject) -> list[Any]:
    label, drawn = {"position": 0.06, "color": "k", "fill": "w"}, FLAG_COLOURS[Flag.EDITED]
    marks = [
        pg.BarGraphItem(x0=[left], y0=[top], x1=[right], y1=[bottom], brush=(60, 60, 60, 90))
        for left, top, right, bottom in project.masks
    ]
    marks += [
        pg.InfiniteLine(column, pen="k", label=f"{wavenumber:.2f}", labelOpts=label)
        for column, wavenumber in project.pairs
    ]
    marks += [
        pg.InfiniteLine(column, pen=drawn, label=f"{printed:g}", labelOpts=label)
        for column, printed in project.ticks
    ]
    if project.full_row is not None:
        marks.append(pg.InfiniteLine(project.full_row, angle=0, pen=_dashed(Flag.EDITED)))
    if segments := (*segments_through(project.points), *project.corrections):
        columns, rows = np.reshape(segments, (-1, 2)).T
        marks.append(pg.PlotCurveItem(columns, rows, connect="pairs", pen=drawn))
    if project.points:
        marks.append(pg.ScatterPlotItem(pos=project.points, size=6, pen="k", brush=drawn))
    return marks
