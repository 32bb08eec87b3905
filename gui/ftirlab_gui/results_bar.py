"""The current frame's numbers and warnings, above the views."""

import html
from collections.abc import Sequence

from PyQt6.QtWidgets import QSizePolicy, QWidget

from ftirlab.core.estimate import Estimate
from ftirlab.core.frame import NOTE
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.display.snapshots import Snapshot
from ftirlab_gui import widgets


def _words(readings: dict[str, Estimate], gases: Sequence[str] = ()) -> str:
    """Several gases go by their names alone, or the line would not hold them."""
    names = {f"mole_fraction of {gas}": gas for gas in gases}
    if len(gases) > 1:
        names["mole_fraction"] = f"mole fraction of {gases[0]}"
    parts = []
    for name, reading in readings.items():
        celsius = (
            f" ({reading.value - ZERO_CELSIUS:z.{reading.decimals}f} °C)"
            if reading.unit == "K"
            else ""
        )
        parts.append(f"{names.get(name, name).replace('_', ' ')} {reading}{celsius}")
    return ",   ".join(parts)


class ResultsBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.numbers = widgets.label("No measurement yet", size=1.25, bold=True)
        self.recorded = widgets.label(size=1.1)
        self.warning = widgets.Notes(lines=2)
        self.numbers.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        top = widgets.row(self.numbers, self.recorded)
        top.setStretch(0, 1)
        layout = widgets.column(top, self.warning, margin=4)
        layout.setSpacing(2)
        self.setLayout(layout)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        frame = snapshot.frame
        name = frame.scene if frame.label == "files" else frame.label
        gases = snapshot.values_used.get("gas", {}).get("reference", ())
        self.numbers.setText(f"{name}:  {_words(snapshot.readings, gases) or frame.role}")
        self.numbers.setToolTip(html.escape(self.numbers.text(), quote=False))
        before = snapshot.recorded
        self.recorded.setText("" if before is None else f"As recorded: {_words(before) or 'none'}")
        if (count := len(snapshot.warnings)) > 1:
            numbered = (f"({n} of {count}) {text}" for n, text in enumerate(snapshot.warnings, 1))
            self.warning.say("  ".join(numbered), "warning")
        elif count:
            self.warning.say(snapshot.warnings[0], "warning")
        else:
            note = frame.data.metadata.get(NOTE)
            self.warning.say(f"Note: {note}" if note else "")
