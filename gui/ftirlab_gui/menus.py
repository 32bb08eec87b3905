"""The window's menu bar."""

import platform
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtCore import qVersion
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar, QMessageBox, QSizePolicy

from ftirlab import __version__
from ftirlab.core.names import readable
from ftirlab_gui import theme
from ftirlab_gui.manual import Manual
from ftirlab_gui.views import Views

if TYPE_CHECKING:
    from ftirlab_gui.window import MainWindow

_SHORTCUTS = """Esc\tAbort, and make the devices safe
Shift+Esc\tThe same, from within a text field
F4, F5\tPrepare, and measure once
F6\tMeasure continuously
F7\tCalibrate
F8, F9\tPause, stop
Ctrl+R\tRecord
Space, ←, →\tPlay and step, in a replay
Alt+←, Alt+→\tBack and next, in the practical
F3, Ctrl+Z\tNext doubtful place, and undo, on a roll
Ctrl+H\tHold the traces
Ctrl+,\tSettings
Ctrl+Tab, Ctrl+W\tThe next tab, and close this one
Space, F2, Delete\tTick, rename and remove, in the viewer's list"""
_SECTIONS = {
    "bench": "live-bench",
    "practical": "guided-practical",
    "replay": "replay",
    "viewer": "viewer",
}


class Menus(QMenuBar):
    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window = window
        self.manual: Manual | None = None
        self.setNativeMenuBar(False)  # it shares its line with the tabs
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        file, view, about = (QMenu(title, self) for title in ("&File", "&View", "&Help"))
        for menu in (file, view, about):
            self.addMenu(menu)
        tabs = window.tabs
        _add(file, "&Open spectra or a run…", window.choose_files, "Ctrl+O")
        self.recent = QMenu("Open &recent", self)
        self.recent.aboutToShow.connect(self._list_recent)
        file.addMenu(self.recent)
        _add(file, "Open &with options…", window.choose_files_and_options)
        _add(file, "&Play spectra as a series…", window.choose_series)
        _add(file, "Open a &bench file…", window.choose_bench, "Ctrl+B")
        file.addSeparator()
        _add(file, "&Close this tab", lambda: tabs.close_tab(tabs.currentIndex()), "Ctrl+W")
        _add(file, "Close &all tabs", window.go_to_start)
        file.addSeparator()
        _add(file, "&Quit", window.close, "Ctrl+Q")
        _add(view, "&Next tab", tabs.show_next, "Ctrl+Tab")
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
        _add(about, "&Manual", self.show_manual, "F1")
        _add(about, "&Keyboard shortcuts", self._show_shortcuts)
        _add(about, f"&About ftirlab {__version__}", self._show_version)

    def show_manual(self) -> None:
        """At the part about the tab that is in front."""
        self.manual = self.manual or Manual(self._window)
        name = front.name if (front := self._window.tabs.front) else ""
        page = "scanner" if name == "station" else "application"
        self.manual.open_page(page, _SECTIONS.get(name, ""))

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._window.recent.paths():
            text = readable(str(path)).replace("&", "&&")
            _add(self.recent, text, partial(self._window.open_files, [path]))
        if self.recent.isEmpty():
            _add(self.recent, "Nothing yet", lambda: None).setEnabled(False)

    def _show_version(self) -> None:
        text = (
            f"ftirlab {__version__}\n\n"
            f"Python {platform.python_version()}, Qt {qVersion()}, {platform.platform()}"
        )
        QMessageBox.about(self._window, "About ftirlab", text)

    def _on_views(self, action: Callable[[Views], object]) -> None:
        if (workspace := self._window.tabs.front) and workspace.views:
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
