"""The window's menu bar."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar, QMessageBox

from ftirlab_gui import theme
from ftirlab_gui.views import Views

if TYPE_CHECKING:
    from ftirlab_gui.window import MainWindow

_SHORTCUTS = """Esc\tAbort, and make the devices safe
F4, F5\tPrepare, and measure once
F6\tMeasure continuously
F7\tCalibrate
F8, F9\tPause, stop
Ctrl+R\tRecord
Space, ←, →\tPlay and step, in a replay
Alt+←, Alt+→\tBack and next, in the practical
F3, Ctrl+Z\tNext doubtful place, and undo, on a roll
Ctrl+H\tHold the traces
Ctrl+,\tSettings"""


class Menus(QMenuBar):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window = window
        file, view, about = (QMenu(title, self) for title in ("&File", "&View", "&Help"))
        for menu in (file, view, about):
            self.addMenu(menu)
        _add(file, "&Start page", window.go_to_start, "Ctrl+W")
        _add(file, "&Open a run or spectra…", window.choose_files, "Ctrl+O")
        _add(file, "Open a &bench file…", window.choose_bench, "Ctrl+B")
        file.addSeparator()
        _add(file, "&Quit", window.close, "Ctrl+Q")
        dark: QAction = _add(
            view, "&Dark theme", lambda: window.set_dark(dark.isChecked()), "Ctrl+D"
        )
        dark.setCheckable(True)
        dark.setChecked(theme.current() is theme.DARK)
        _add(view, "&Hold the traces", lambda: self._on_views(Views.hold_all), "Ctrl+H")
        _add(view, "&Reset the layout", lambda: self._on_views(Views.restore_layout))
        self._panels = QMenu("&Panels", self)
        self._panels.aboutToShow.connect(self._list_panels)
        view.addMenu(self._panels)
        _add(about, "&Keyboard shortcuts", self._show_shortcuts, "F1")

    def _on_views(self, action: Callable[[Views], object]) -> None:
        if (workspace := self._window.workspace) and workspace.views:
            action(workspace.views)

    def _list_panels(self) -> None:
        self._panels.clear()
        self._on_views(lambda views: self._panels.addActions(views.toggles()))

    def _show_shortcuts(self) -> None:
        QMessageBox.information(self._window, "Shortcuts", _SHORTCUTS)


def _add(menu: QMenu, text: str, action: Callable[[], object], shortcut: str = "") -> QAction:
    made = QAction(text, menu)
    made.setShortcut(QKeySequence(shortcut))
    made.triggered.connect(lambda: action())
    menu.addAction(made)
    return made
