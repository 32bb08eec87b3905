"""The pyqtgraph panels that every kind of view draws on."""

from typing import Any

import pyqtgraph as pg

from ftirlab_gui import theme

AXIS_WIDTH = 58  # pixels: a label, and ticks of five digits


def split_unit(axis: str) -> tuple[str, str]:
    """``Radiance`` and ``mW/(m² sr cm⁻¹)`` from an axis label."""
    name, _, unit = axis.partition(" (")
    return name, unit[:-1]


class PlainAxis(pg.AxisItem):  # type: ignore[misc]
    """pyqtgraph scales small values by 1000 for an SI prefix, even with the prefix switched off."""

    def updateAutoSIPrefix(self) -> None:
        self.picture = None  # a new range is drawn only through this call
        self.update()


def add_panel(canvas: Any, row: int = 0) -> Any:
    return canvas.addPlot(row, 0, axisItems={side: PlainAxis(side) for side in ("left", "bottom")})


def dress(panel: Any) -> None:
    """A pyqtgraph panel in the current theme."""
    panel.setMenuEnabled(False)
    panel.hideButtons()
    panel.getAxis("left").setWidth(AXIS_WIDTH)
    for side in ("left", "bottom"):
        axis = panel.getAxis(side)
        axis.setPen(theme.current().faint)
        axis.setTextPen(theme.current().text)
        axis.setStyle(maxTickLevel=1, maxTextLevel=1)
