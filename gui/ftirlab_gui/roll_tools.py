"""The station's tools: what a click on the roll does."""

from collections.abc import Callable

import numpy as np
from PyQt6.QtCore import QEvent, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QButtonGroup, QLineEdit, QPushButton, QWidget

from ftirlab.core.errors import InputError
from ftirlab.core.quantities import parse_number
from ftirlab.display.roll_pictures import reference_line_near
from ftirlab.display.station import Station
from ftirlab_gui import widgets

_ADVICE = {
    "Look": "Drag to move along the roll, and scroll to zoom.",
    "Ink": "Click on the pen's line to pick its colour.",
    "Mask": "Click two corners of what the tracer should ignore.",
    "Correct": "Click along the true line. Press Correct again to begin elsewhere.",
    "Trace": "Click points of the line in any order. They are joined from the first to the last.",
    "Zero": "Click at the height of the zero level.",
    "100 %": "Click on the chart's 100 % line. The spectrum then is a transmittance.",
    "Pair": "Click a reference line below, or type its wavenumber. Then click it on the roll.",
    "Tick": "Type a number of the printed axis, and click its mark. Set the Tick unit on the left.",
    "Remove": "Click near the edit that is to go.",
}
_TAKE_A_VALUE = ("Pair", "Tick")
_UNITS = {"cm-1": "cm⁻¹", "um": "µm"}


class _ValueField(QLineEdit):
    """It keeps the focus from click to click, so it must leave Ctrl+Z and Ctrl+E to the window."""

    def event(self, event: QEvent | None) -> bool:
        is_shortcut = (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and Qt.KeyboardModifier.ControlModifier in event.modifiers()
        )
        return not is_shortcut and super().event(event)


class RollTools(QWidget):
    advised = pyqtSignal(str, arguments=["advice"])
    anchored = pyqtSignal(object, arguments=["place"])
    """With the first of two clicks, or None."""

    def __init__(self, station: Station, button: Callable[..., QPushButton]) -> None:
        super().__init__()
        self._station, self._tool = station, "Look"
        self._anchor: tuple[float, float] | None = None
        self.wavenumber = _ValueField()
        self.wavenumber.setFixedWidth(70)
        widgets.keep_place(self.wavenumber)
        self._group = QButtonGroup(self)
        self._buttons = {
            name: button(name, lambda name=name: self.choose(name)) for name in _ADVICE
        }
        for name, tool in self._buttons.items():
            tool.setFixedWidth(tool.fontMetrics().horizontalAdvance(name) + 18)
            tool.setToolTip(_ADVICE[name])
            widgets.toggle(tool)
            self._group.addButton(tool)
        self.setLayout(widgets.row(*self._buttons.values(), self.wavenumber))

    def show_unit(self) -> None:
        unit = self._station.project.tick_unit if self._tool == "Tick" else "cm-1"
        self.wavenumber.setPlaceholderText(_UNITS[unit])

    def choose(self, name: str) -> None:
        self._tool = name
        self._buttons[name].setChecked(True)
        self.advised.emit(_ADVICE[name])
        self.wavenumber.setVisible(name in _TAKE_A_VALUE)
        self.show_unit()
        if name in _TAKE_A_VALUE:
            self.wavenumber.setFocus()
        self.drop_anchor()

    def drop_anchor(self) -> None:
        self._set_anchor(None)

    def use(self, column: float, row: float, reach: float) -> None:
        """``reach`` is how far the click may have missed, in pixels of the sheet."""
        station, anchor = self._station, self._anchor
        if (sheet := station.state.sheet) is None or self._tool == "Look":
            return
        # A click beside the paper means its edge.
        column = round(min(max(column, 0.0), sheet.width - 1.0), 1)
        row = round(min(max(row, 0.0), sheet.height - 1.0), 1)
        match self._tool:
            case "Ink":
                station.pick_ink(round(column), round(row))
            case "Mask":
                self._set_anchor(None if anchor else (column, row))
                if anchor:
                    corners = np.sort([anchor, (column, row)], axis=0).astype(int)
                    station.append("masks", corners.ravel().tolist())
            case "Correct":
                self._set_anchor((column, row))
                if anchor:
                    station.append("corrections", (*anchor, column, row))
            case "Trace":
                station.append("points", (column, row))
            case "Zero":
                station.pick_level("zero_row", column, row, reach)
            case "100 %":
                station.pick_level("full_row", column, row, reach)
            case "Pair":
                station.append("pairs", (station.line_near(column), self._typed_value()))
                self._ask_for_the_next_value()
            case "Tick":
                station.pick_tick(column, row, reach, self._typed_value())
                self._ask_for_the_next_value()
            case "Remove":
                station.remove_nearest_edit(column, row)

    def use_on_reference(self, wavenumber: float, reach: float) -> None:
        result = self._station.state.result
        if self._tool == "Pair" and result and result.reference:
            line = reference_line_near(result.reference, wavenumber, reach)
            self.wavenumber.setText(f"{line:.3f}")
            self.advised.emit(f"Now click the line at {line:.2f} cm⁻¹ on the roll.")

    def _typed_value(self) -> float:
        if not self.wavenumber.text().strip():
            raise InputError("First type its value, beside the tools.")
        return parse_number(self.wavenumber.text())

    def _ask_for_the_next_value(self) -> None:
        self.wavenumber.clear()
        self.wavenumber.setFocus()

    def _set_anchor(self, place: tuple[float, float] | None) -> None:
        self._anchor = place
        self.anchored.emit(place)
