"""The current frame's numbers and warnings, above the views."""

from PyQt6.QtWidgets import QSizePolicy, QWidget

from ftirlab.core.estimate import Estimate
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.display.snapshots import Snapshot
from ftirlab_gui import widgets


def _words(readings: dict[str, Estimate]) -> str:
    parts = []
    for name, reading in readings.items():
        celsius = (
            f" ({reading.value - ZERO_CELSIUS:z.{reading.decimals}f} °C)"
            if reading.unit == "K"
            else ""
        )
        parts.append(f"{name.replace('_', ' ')} {reading}{celsius}")
    return ",   ".join(parts)


class ResultsBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.numbers = widgets.label("No measurement yet", size=1.25, bold=True)
        self.recorded = widgets.label(size=1.1)
        self.warning = widgets.Badge()
        self.numbers.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        top = widgets.row(self.numbers, self.recorded)
        top.setStretch(0, 1)
        self.setLayout(widgets.column(top, widgets.row(self.warning, None), margin=4))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        frame = snapshot.frame
        name = frame.scene if frame.label == "files" else frame.label
        self.numbers.setText(f"{name}:  {_words(snapshot.readings) or frame.role}")
        before = snapshot.recorded
        self.recorded.setText("" if before is None else f"As recorded: {_words(before) or 'none'}")
        more = f"  (+{len(snapshot.warnings) - 1} more)" if len(snapshot.warnings) > 1 else ""
        self.warning.say(snapshot.warnings[0] + more if snapshot.warnings else "", "warning")
        self.warning.setToolTip("\n".join(snapshot.warnings).replace("<", " "))
