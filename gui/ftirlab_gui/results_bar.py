"""The current frame's numbers and warnings, above the views."""

import html
from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QLabel, QSizePolicy, QWidget

from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import NOTE
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.display.snapshots import Snapshot
from ftirlab_gui import widgets

_GAP = ",   "
_FIRST = ("temperature", "mole_fraction")  # what is measured, before what spoils it


def _words(readings: dict[str, Estimate], gases: Sequence[str] = ()) -> list[str]:
    """Several gases go by their names alone, or the line would not hold them."""
    names = {f"mole_fraction of {gas}": gas for gas in gases}
    if len(gases) > 1:
        names["mole_fraction"] = gases[0]
    parts = []
    for name in sorted(readings, key=lambda name: not name.startswith(_FIRST)):
        reading = readings[name]
        celsius = (
            f" ({reading.value - ZERO_CELSIUS:z.{reading.decimals}f} °C)"
            if reading.unit == "K"
            else ""
        )
        parts.append(f"{names.get(name, name).replace('_', ' ')} {reading}{celsius}")
    return parts


class Headline(QLabel):
    """It leaves out whole readings that have no room, since a number that is cut off misleads."""

    def __init__(self) -> None:
        super().__init__("No measurement yet")
        self._name, self._readings = self.text(), list[str]()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFont(widgets.label(size=1.25, bold=True).font())
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, name: str, readings: list[str]) -> None:
        self._name, self._readings = name, readings
        self.setToolTip(html.escape(self._line(name, len(readings)), quote=False))
        self._fit()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()

    def _line(self, name: str, count: int) -> str:
        left_out = len(self._readings) - count
        parts = self._readings[:count] + ([f"and {left_out} more"] if left_out else [])
        return f"{name}:  {_GAP.join(parts)}" if parts else name

    def _fit(self) -> None:
        metrics, count = self.fontMetrics(), len(self._readings)
        name = metrics.elidedText(self._name, Qt.TextElideMode.ElideMiddle, self.width() // 3)
        while count > 1 and metrics.horizontalAdvance(self._line(name, count)) > self.width():
            count -= 1
        whole = self._line(self._name, count)
        fits = metrics.horizontalAdvance(whole) <= self.width()
        self.setText(whole if fits else self._line(name, count))


class ResultsBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.numbers = Headline()
        self.recorded = widgets.label(size=1.1)
        self.warning = widgets.Notes(lines=2)
        top = widgets.row(self.numbers, self.recorded)
        top.setStretch(0, 1)
        layout = widgets.column(top, self.warning, margin=4)
        layout.setSpacing(2)
        self.setLayout(layout)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        frame = snapshot.frame
        name = frame.scene if frame.label == "files" else frame.label
        gases = snapshot.values_used.get("gas", {}).get("reference", ())
        role = [] if name.endswith(frame.role) else [str(frame.role)]
        self.numbers.say(name, _words(snapshot.readings, gases) or role)
        before = _GAP.join(_words(snapshot.recorded or {}, gases)) or "none"
        self.recorded.setText("" if snapshot.recorded is None else f"As recorded: {before}")
        if (count := len(snapshot.warnings)) > 1:
            numbered = (f"({n} of {count}) {text}" for n, text in enumerate(snapshot.warnings, 1))
            self.warning.say("  ".join(numbered), "warning")
        elif count:
            self.warning.say(snapshot.warnings[0], "warning")
        else:
            note = frame.data.metadata.get(NOTE)
            self.warning.say(f"Note: {note}" if note else "")
