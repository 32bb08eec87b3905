"""The first thing that a user sees."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGroupBox, QListWidget, QPushButton, QSpinBox, QWidget

from ftirlab.core.names import readable
from ftirlab.experiment.guide import MOST_GROUPS
from ftirlab_gui import widgets

if TYPE_CHECKING:
    from ftirlab_gui.window import MainWindow

_RECENT_IN_SIGHT = 6  # lines; what a screen 768 pixels high has room for


class StartPage(QWidget):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self._window = window
        self.recent = QListWidget()
        self.recent.setAccessibleName("Recent files")
        self.recent.setFrameShape(QListWidget.Shape.NoFrame)
        self.recent.setFixedHeight(_RECENT_IN_SIGHT * (self.fontMetrics().height() + 4))
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.itemActivated.connect(self._open_recent)
        self._recent = widgets.holding(
            widgets.column(widgets.label("Recent files", bold=True), self.recent)
        )
        widgets.keep_place(self._recent)
        self.group = QSpinBox()
        self.group.setRange(1, MOST_GROUPS)
        self.group.setPrefix("Group ")
        self.group.setToolTip("Each group has its own unknowns")
        self.group.setMinimumHeight(38)
        cards = widgets.row(
            self._card(
                "Live bench",
                "Control the instruments, and watch spectra, temperatures and gas live.",
                self._button("Simulated bench", lambda: window.open_bench("simulated")),
                self._button("Simulated gas cell", lambda: window.open_bench("simulated-cell")),
                self._button("Open a bench file…", window.choose_bench),
            ),
            self._card(
                "Guided practical",
                "Calibrate, measure surfaces and find ammonia, step by step. No experience needed.",
                widgets.row(
                    self._button(
                        "On the simulated bench", lambda: window.open_practical_on("simulated")
                    ),
                    self.group,
                ),
                self._button("On a real bench…", window.choose_practical_bench),
                self._button("From a folder of spectra…", window.choose_practical_folder),
                self._button("Resume a practical…", window.choose_saved_practical),
            ),
            self._card(
                "Spectra and runs",
                "Overlay, subtract and export spectra, or replay a run. You can also drop files "
                "here.",
                self._button("Open spectra…", window.choose_files),
                self._button("Replay a run…", window.choose_run),
            ),
            self._card(
                "Scanner station",
                "Scan a paper roll, and turn it into a calibrated spectrum.",
                self._button("Simulated scanner", window.open_simulated_station),
                self._button("Open or start a roll…", window.choose_station_folder),
            ),
        )
        cards.setSpacing(18)
        heading = widgets.label("ftirlab", size=2.6, bold=True)
        subtitle = widgets.label(
            "An infrared lab: from interferogram to temperature and gas.", size=1.2
        )
        content = widgets.column(heading, subtitle, widgets.label(), cards, self._recent)
        self.setLayout(
            widgets.column(None, widgets.row(None, content, None), None, None, margin=20)
        )
        self.show_recent()

    def show_recent(self) -> None:
        self._recent_paths = self._window.recent.paths()
        self.recent.clear()
        self.recent.addItems(
            readable(f"{path.name}    in {path.parent}") for path in self._recent_paths
        )
        self._recent.setVisible(bool(self._recent_paths))

    def _open_recent(self) -> None:
        self._window.open_files([self._recent_paths[self.recent.currentRow()]])

    def _button(self, text: str, action: Callable[[], object]) -> QPushButton:
        made = self.buttons[text] = widgets.button(text, action)
        made.setMinimumHeight(38)
        return made

    def _card(self, title: str, text: str, *parts: widgets.Part) -> QGroupBox:
        card, description = QGroupBox(), widgets.label(text, wrap=True)
        description.setMinimumHeight(60)
        card.setFixedWidth(296)
        card.setLayout(
            widgets.column(
                widgets.label(title, size=1.4, bold=True), description, *parts, None, margin=16
            )
        )
        return card
