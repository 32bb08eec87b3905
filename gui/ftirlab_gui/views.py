"""The dockable views that the bench and the replay share."""

from PyQt6.QtCore import QByteArray, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QShowEvent
from PyQt6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from ftirlab.display.snapshots import Snapshot
from ftirlab.pipeline import Stage
from ftirlab.pipeline.settings import stage_classes
from ftirlab.pipeline.stages.calibration import CalibrationStage
from ftirlab_gui.plot_view import PlotView
from ftirlab_gui.settings_form import SettingsForm
from ftirlab_gui.waterfall_view import WaterfallView

# Views that belong to no stage: their titles, and what they say while they are empty.
_OTHER_VIEWS = {
    "interferogram": ("Interferogram", "Interferograms appear here, if the instrument gives them."),
    "brightness": ("Brightness temperature", CalibrationStage.hint),
    "trend temperature": ("Temperature trend", "Temperatures appear here over time."),
    "trend mole_fraction": ("Gas trend", "Amounts of gas appear here over time."),
}
# The first of each group is in front.
_LEFT_TOP = ("transform", "interferogram", "calibration", "absorbance", "cleaning", "channeling")
_LEFT_BOTTOM = ("trend temperature", "trend mole_fraction")
_RIGHT_BOTTOM = ("waterfall", "brightness")
_LAYOUT_VERSION = 1


class Views(QMainWindow):
    """One view per stage and per trend, made as they are needed, and the settings beside them."""

    settings_changed = pyqtSignal(str, dict, arguments=["stage", "changes"])

    def __init__(self) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockNestingEnabled(True)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self.plots: dict[str, PlotView] = {}
        self.docks: dict[str, QDockWidget] = {}
        self._frame_kind: tuple[str, str] | None = None
        stages = stage_classes()
        for name, stage in stages.items():
            self._add_plot(name, stage.title, stage.hint)
        for key, (title, hint) in _OTHER_VIEWS.items():
            self._add_plot(key, title, hint)
        for name in stages:
            self.plots[name].span_dragged.connect(
                lambda low, high, name=name: self.settings_changed.emit(
                    name, {"range": f"{max(low, 0):.1f}:{high:.1f}"}
                )
            )
        self.waterfall, self.form = WaterfallView(), SettingsForm()
        self._add_dock("waterfall", "Waterfall", self.waterfall)
        self._add_dock("settings", "Settings", self.form)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.docks["settings"])
        self.form.changed.connect(self.settings_changed)
        self._original: QByteArray | None = None
        self._remembered: QByteArray | None = None

    def showEvent(self, event: QShowEvent | None) -> None:
        # Docks that are arranged while hidden leave stray tab bars behind.
        if self._original is None:
            self._original = QByteArray()
            QTimer.singleShot(0, self._arrange)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        for key, plot in snapshot.plots.items():
            if key not in self.plots:
                self._add_plot(key, plot.title)
                self.tabifyDockWidget(self.docks[_LEFT_BOTTOM[0]], self.docks[key])
                self.docks[key].show()
        for key, view in self.plots.items():
            view.show_plot(snapshot.plots.get(key))
        if snapshot.waterfall:
            self.waterfall.show_waterfall(snapshot.waterfall)
        fit = next((key for key in ("gas", "temperature") if key in snapshot.plots), None)
        if fit and (kind := (snapshot.frame.role, fit)) != self._frame_kind:
            self._frame_kind = kind
            self.docks[fit].raise_()
            self.docks[_LEFT_BOTTOM[fit == "gas"]].raise_()

    def toggle_settings(self) -> None:
        self.docks["settings"].setVisible(self.docks["settings"].isHidden())

    def hold_all(self) -> None:
        for key, view in self.plots.items():
            if not key.startswith("trend"):
                view.hold()

    def toggles(self) -> list[QAction]:
        return [action for dock in self.docks.values() if (action := dock.toggleViewAction())]

    def layout_state(self) -> QByteArray:
        return self.saveState(_LAYOUT_VERSION)

    def restore_layout(self, state: QByteArray | None = None) -> None:
        """A remembered layout, or with none the original."""
        if self._original:
            self.restoreState(state or self._original, _LAYOUT_VERSION)
        else:
            self._remembered = state

    def _add_plot(self, key: str, title: str, hint: str = Stage.hint) -> None:
        self.plots[key] = PlotView(hint)
        self._add_dock(key, title, self.plots[key])

    def _add_dock(self, key: str, title: str, widget: QWidget) -> None:
        dock = self.docks[key] = QDockWidget(title)
        dock.setObjectName(key)
        dock.setWidget(widget)
        self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
        dock.hide()  # one above the other, they would not fit the screen

    def _arrange(self) -> None:
        placed = {*_LEFT_TOP, *_LEFT_BOTTOM, *_RIGHT_BOTTOM, "settings"}
        right_top = tuple(key for key in self.docks if key not in placed)
        groups = [
            [self.docks[key] for key in keys]
            for keys in (_LEFT_TOP, right_top, _LEFT_BOTTOM, _RIGHT_BOTTOM)
        ]
        first = [group[0] for group in groups]
        for dock in first:
            dock.show()
        self.splitDockWidget(first[0], first[1], Qt.Orientation.Horizontal)
        self.splitDockWidget(first[0], first[2], Qt.Orientation.Vertical)
        self.splitDockWidget(first[1], first[3], Qt.Orientation.Vertical)
        for front, *others in groups:
            for dock in others:
                self.tabifyDockWidget(front, dock)
                dock.show()
            front.raise_()
        self.resizeDocks(first[:2], [1000, 1000], Qt.Orientation.Horizontal)
        self.resizeDocks(first, [1200, 1200, 900, 900], Qt.Orientation.Vertical)
        self._original, self._frame_kind = self.layout_state(), None
        if self._remembered:
            self.restore_layout(self._remembered)
