"""The dockable views that the bench and the replay share."""

from itertools import chain

from PyQt6.QtCore import QByteArray, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QAction, QShowEvent
from PyQt6.QtWidgets import QDockWidget, QMainWindow, QTabBar, QTabWidget, QWidget

from ftirlab.display.snapshots import Snapshot
from ftirlab.pipeline import Stage
from ftirlab.pipeline.settings import stage_classes
from ftirlab.pipeline.stages.calibration import CalibrationStage
from ftirlab_gui import widgets
from ftirlab_gui.plot_view import PlotView
from ftirlab_gui.settings_form import SettingsForm
from ftirlab_gui.table_view import TableView
from ftirlab_gui.waterfall_view import WaterfallView

# Views that are no stage's own: their titles, and what they say while they are empty.
_OTHER_VIEWS = {
    "interferogram": ("Interferogram", "Interferograms appear here, if the instrument gives them."),
    "brightness": ("Brightness temperature", CalibrationStage.hint),
    "trend temperature": ("Temperature trend", "Temperatures appear here over time."),
    "trend mole_fraction": ("Gas trend", "Amounts of gas appear here over time."),
}
_IN_TRANSMISSION = {
    "background": ("Background", "With the cell empty, press Background."),
    "transform": ("Sample", "Put the sample in, and press Sample."),
    "absorbance": ("Absorbance", "It appears once there are a background and a sample."),
    "gas": ("Gas fit", "A sample's gases appear here, if Gas fit is ticked in Settings."),
}
# The tabs of the four quarters: top left, top right, bottom left, bottom right. The first of each
# is in front. A view that is not named gets a tab once it has something to show.
_EMISSION_TABS = (
    ("transform", "interferogram", "calibration"),
    ("temperature", "gas", "emissivity", "channeling", "cleaning"),
    ("trend temperature", "trend mole_fraction"),
    ("waterfall", "brightness"),
)
_TRANSMISSION_TABS = (
    ("background", "waterfall"),
    ("transform", "interferogram"),
    ("absorbance", "trend mole_fraction"),
    ("gas",),
)
_TRANSMISSION_STAGES = ("transform", "absorbance", "gas", "channeling")
_GRIP_HEIGHT = 6  # px; enough to take hold of
_SMALLEST = (700, 360)  # px; four plots whose axes can still be read
_LAYOUT_VERSION = 2


class Views(QMainWindow):
    """One view per stage, trend and table, made as they are needed, and the settings beside them.

    With a ``panel`` of controls, the settings share its place, and so take none from the plots.
    """

    settings_changed = pyqtSignal(str, dict, arguments=["stage", "changes"])

    def __init__(self, panel: QWidget | None = None, *, transmission: bool = False) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setDockNestingEnabled(True)
        self.setMinimumSize(*_SMALLEST)  # or a new tab could push the window off a small screen
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self.plots: dict[str, PlotView] = {}
        self.tables: dict[str, TableView] = {}
        self.docks: dict[str, QDockWidget] = {}
        self._transmission = transmission
        self._tabs = _TRANSMISSION_TABS if transmission else _EMISSION_TABS
        self._placed = {"panel", "settings", *chain(*self._tabs)}
        self._frame_kind: tuple[str, str] | None = None
        self._original: QByteArray | None = None
        self._remembered: QByteArray | None = None
        self._tidying = QTimer(self)
        self._tidying.setSingleShot(True)
        self._tidying.timeout.connect(self._tidy_titles)
        left, right = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
        self._plot_area, side = (right, left) if panel else (left, right)

        stages = stage_classes()
        views = {name: (stage.title, stage.hint) for name, stage in stages.items()} | _OTHER_VIEWS
        for key, (title, hint) in (views | _IN_TRANSMISSION if transmission else views).items():
            self._add_plot(key, title, hint)
        for name in stages:
            self.plots[name].span_dragged.connect(
                lambda low, high, name=name: self.settings_changed.emit(
                    name, {"range": f"{max(low, 0):.1f}:{high:.1f}"}
                )
            )
        self.waterfall = WaterfallView()
        self.form = SettingsForm(first=_TRANSMISSION_STAGES if transmission else ())
        self._add_dock("waterfall", "Waterfall", self.waterfall)
        self._add_dock("settings", "Settings", self.form, side)
        self.form.changed.connect(self.settings_changed)
        if panel:
            self._add_dock("panel", "Bench", panel, side)
            width = max(panel.minimumWidth(), self.form.minimumWidth())
            for key in ("panel", "settings"):
                self.docks[key].setFixedWidth(width)
                self.docks[key].setFeatures(QDockWidget.DockWidgetFeature.NoDockWidgetFeatures)

    def showEvent(self, event: QShowEvent | None) -> None:
        # Docks that are arranged while hidden leave stray tab bars behind.
        if self._original is None:
            self._original = QByteArray()
            QTimer.singleShot(0, self._arrange)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        plots = dict(snapshot.plots)
        if self._transmission and "background" in plots and snapshot.frame.role == "background":
            plots.pop("transform", None)  # it is no sample
        for key, plot in plots.items():
            if key not in self.plots:
                self._add_plot(key, plot.title.removeprefix("Mole fraction of "))
        for title in snapshot.tables.keys() - self.tables.keys():
            self.tables[title] = TableView()
            self._add_dock(title, title, self.tables[title])
        for key, view in self.plots.items():
            view.show_plot(plots.get(key))
        for title, table in self.tables.items():
            table.show_table(snapshot.tables.get(title))
        if snapshot.waterfall:
            self.waterfall.show_waterfall(snapshot.waterfall)
        self.form.show_snapshot(snapshot)
        self._place_newcomers()
        fit = next((key for key in ("gas", "temperature") if key in plots), None)
        if fit and (kind := (snapshot.frame.role, fit)) != self._frame_kind:
            self._frame_kind = kind
            if not self._transmission:
                self.docks[fit].raise_()
                self.docks["trend mole_fraction" if fit == "gas" else "trend temperature"].raise_()

    def toggle_settings(self) -> None:
        settings = self.docks["settings"]
        if panel := self.docks.get("panel"):
            (settings if settings.visibleRegion().isEmpty() else panel).raise_()
        else:
            settings.setVisible(settings.isHidden())

    def hold_all(self) -> None:
        for key, view in self.plots.items():
            if not key.startswith("trend"):
                view.hold()

    def toggles(self) -> list[QAction]:
        actions = (dock.toggleViewAction() for dock in self.docks.values())
        return [action for action in actions if action and action.isEnabled()]

    def layout_state(self) -> QByteArray:
        return self.saveState(_LAYOUT_VERSION)

    def restore_layout(self, state: QByteArray | None = None) -> None:
        """A remembered layout, or with none the original."""
        if self._original:
            self.restoreState(state or self._original, _LAYOUT_VERSION)
            self._placed = {"panel", "settings", *chain(*self._tabs)}
            self._place_newcomers()
            if panel := self.docks.get("panel"):
                panel.raise_()  # work begins there, even if it ended in the settings
        else:
            self._remembered = state

    def _add_plot(self, key: str, title: str, hint: str = Stage.hint) -> None:
        self.plots[key] = PlotView(hint)
        self._add_dock(key, title, self.plots[key])

    def _add_dock(
        self, key: str, title: str, widget: QWidget, area: Qt.DockWidgetArea | None = None
    ) -> None:
        dock = self.docks[key] = QDockWidget(title)
        dock.setObjectName(key)
        dock.setWidget(widget)
        self.addDockWidget(area or self._plot_area, dock)
        dock.hide()  # one above the other, they would not fit the screen
        for signal in (dock.visibilityChanged, dock.topLevelChanged, dock.dockLocationChanged):
            signal.connect(lambda _: self._tidying.start(0))

    def _place_newcomers(self) -> None:
        if not self._original:
            return
        shown = [key for key, view in self.plots.items() if view.plot] + list(self.tables)
        for key in (each for each in shown if each not in self._placed):
            self._placed.add(key)
            is_trend = key.startswith("trend")
            neighbour = self.docks["trend mole_fraction" if is_trend else "waterfall"]
            if key == "Gases" and self._transmission:
                neighbour = self.docks["gas"]
            group = [neighbour, *self.tabifiedDockWidgets(neighbour)]
            front = [each for each in group if not each.visibleRegion().isEmpty()]
            self.tabifyDockWidget(neighbour, self.docks[key])
            self.docks[key].show()
            for each in [self.docks[key]] if key == "Beams" else front:
                each.raise_()

    def _tidy_titles(self) -> None:
        """A tab names its view in full, so the title bar beneath it is only a grip."""
        for bar in self.findChildren(QTabBar):
            bar.setElideMode(Qt.TextElideMode.ElideNone)
            bar.setUsesScrollButtons(True)
        for dock in self.docks.values():
            has_tab = not dock.isFloating() and any(
                not other.isHidden() for other in self.tabifiedDockWidgets(dock)
            )
            grip = dock.titleBarWidget()
            if has_tab and grip is None:
                dock.setTitleBarWidget(_grip())
            elif grip and not has_tab:
                dock.setTitleBarWidget(None)
                grip.deleteLater()

    def _arrange(self) -> None:
        groups = [[self.docks[key] for key in keys] for keys in self._tabs]
        first = [group[0] for group in groups]
        for dock in first:
            dock.show()
        self.splitDockWidget(first[0], first[1], Qt.Orientation.Horizontal)
        self.splitDockWidget(first[0], first[2], Qt.Orientation.Vertical)
        self.splitDockWidget(first[1], first[3], Qt.Orientation.Vertical)
        if "panel" in self.docks:
            groups.append([self.docks["panel"], self.docks["settings"]])
            self.docks["panel"].show()
        for front, *others in groups:
            for dock in others:
                self.tabifyDockWidget(front, dock)
                dock.show()
            front.raise_()
        upper, lower = (800, 1200) if self._transmission else (1200, 900)
        self.resizeDocks(first[:2], [1000, 1000], Qt.Orientation.Horizontal)
        self.resizeDocks(first, [upper, upper, lower, lower], Qt.Orientation.Vertical)
        self._original, self._frame_kind = self.layout_state(), None
        if self._remembered:
            self.restore_layout(self._remembered)
        self._place_newcomers()


def _grip() -> QWidget:
    layout = widgets.column()
    layout.addSpacing(_GRIP_HEIGHT)
    grip = widgets.holding(layout)
    grip.setCursor(Qt.CursorShape.OpenHandCursor)
    grip.setToolTip("Drag to move this view")
    return grip
