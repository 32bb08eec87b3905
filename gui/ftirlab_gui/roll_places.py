"""The legend of a roll's flags, which also leads to each place that deserves a look."""

import math

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QIcon, QPixmap
from PyQt6.QtWidgets import QToolButton, QWidget

from ftirlab.display.roll_pictures import (
    FLAG_MEANINGS,
    Place,
    place_after,
    places_flagged,
    places_to_check,
)
from ftirlab.rolls.overlay import flag_colour
from ftirlab.rolls.trace import Flag, Trace
from ftirlab_gui import widgets


class RollPlaces(QWidget):
    visited = pyqtSignal(object, str, arguments=["place", "words"])

    def __init__(self) -> None:
        super().__init__()
        self.doubts: list[Place] = []
        self._flagged: dict[Flag, list[Place]] = {}
        self._column = -math.inf
        self.flags = {flag: self._flag_button(flag) for flag in FLAG_MEANINGS if flag != Flag.SEEN}
        self.setLayout(widgets.row(*self.flags.values(), None))
        self.show_trace(None)

    def show_trace(self, trace: Trace | None) -> None:
        self.doubts = places_to_check(trace) if trace else []
        for flag, button in self.flags.items():
            places = self._flagged[flag] = places_flagged(trace, flag) if trace else []
            button.setText(f"{len(places)} {flag.name.lower()}")
            button.setVisible(bool(places))

    def next_doubt(self, backward: bool = False) -> None:
        self._visit(self.doubts, "Doubtful place", backward)

    def _next_flagged(self, flag: Flag) -> None:
        self._visit(self._flagged[flag], f"{flag.name.capitalize()},")

    def _visit(self, places: list[Place], kind: str, backward: bool = False) -> None:
        if places:
            number = place_after(places, self._column, backward)
            self._column = (place := places[number]).area.left
            self.visited.emit(place, f"{kind} {number + 1} of {len(places)}. {place.reason}")

    def _flag_button(self, flag: Flag) -> QToolButton:
        button, swatch = QToolButton(), QPixmap(10, 10)
        swatch.fill(QColor(flag_colour(flag)))
        button.setIcon(QIcon(swatch))
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        button.setAutoRaise(True)
        button.setToolTip(f"{FLAG_MEANINGS[flag]} Click to go to the next.")
        button.clicked.connect(lambda: self._next_flagged(flag))
        return button
