"""The workspaces that are open, as tabs. None is closed before its devices are safe."""

import logging
import threading
from collections.abc import Callable, Sequence
from enum import Enum, auto

from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtWidgets import QMessageBox, QStackedWidget, QTabBar, QWidget

from ftirlab_gui import widgets
from ftirlab_gui.live_workspace import LiveWorkspace
from ftirlab_gui.workspace import Workspace


class Place(Enum):
    """Each holds one workspace, so that only a bench ever takes the place of a bench."""

    BENCH = auto()
    VIEWER = auto()
    REPLAY = auto()
    PRACTICAL = auto()
    STATION = auto()


class Tabs(QTabBar):
    """The first is the start page. ``pages`` shows the one that is chosen."""

    def __init__(self, start: QWidget, banner: widgets.Banner, memory: QSettings) -> None:
        super().__init__()
        self.asking = True
        self.open: dict[Place, Workspace] = {}
        self._banner, self._memory = banner, memory
        self._after_closing: dict[Workspace, Callable[[], object]] = {}
        self._finishing: list[threading.Thread] = []
        self.pages = QStackedWidget()
        self.pages.addWidget(start)
        self.addTab("Start")
        self.setFixedHeight(self.sizeHint().height() + 2)  # a closable tab would be higher
        self.setTabsClosable(True)
        self.setExpanding(False)
        self.setDrawBase(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for side in QTabBar.ButtonPosition:
            self.setTabButton(0, side, None)
        self.currentChanged.connect(self.pages.setCurrentIndex)
        self.tabCloseRequested.connect(self.close_tab)

    @property
    def front(self) -> Workspace | None:
        page = self.pages.currentWidget()
        return page if isinstance(page, Workspace) else None

    @property
    def bench(self) -> LiveWorkspace | None:
        workspace = self.open.get(Place.BENCH)
        return workspace if isinstance(workspace, LiveWorkspace) else None

    def add(self, place: Place, workspace: Workspace) -> None:
        self.open[place] = workspace
        workspace.closed.connect(lambda unsafe: self._closed(place, unsafe))
        self.pages.addWidget(workspace)
        self.addTab(workspace.name.capitalize())
        self.bring_forward(workspace)
        if workspace.views and (state := self._memory.value(f"layout/{workspace.name}")):
            workspace.views.restore_layout(state)

    def bring_forward(self, workspace: Workspace) -> None:
        self.setCurrentIndex(self.pages.indexOf(workspace))

    def show_next(self) -> None:
        self.setCurrentIndex((self.currentIndex() + 1) % self.count())

    def close_tab(self, index: int) -> None:
        if isinstance(page := self.pages.widget(index), Workspace):
            self.leave([page], lambda: None)

    def leave(
        self, workspaces: Sequence[Workspace], then: Callable[[], object], reason: str = ""
    ) -> None:
        """Close them if the user agrees. ``reason`` is one to ask, beside their own."""
        fresh = [each for each in workspaces if each not in self._after_closing]
        if fresh and not self._agreed(fresh, reason):
            return

        def once_all_are_closed() -> None:
            if not any(each in self.open.values() for each in workspaces):
                then()

        self._after_closing |= dict.fromkeys(workspaces, once_all_are_closed)
        for workspace in fresh:
            if workspace.views:
                self._memory.setValue(f"layout/{workspace.name}", workspace.views.layout_state())
            workspace.begin_closing()
        if not workspaces:
            then()

    def clear_banner(self) -> None:
        """What a bench has reported stays until it is dismissed."""
        if self.bench is None:
            self._banner.clear()

    def wait_until_done(self) -> None:
        """The devices are safe, and what was being saved is saved."""
        for workspace in self.open.values():
            workspace.wait_until_safe()
        for thread in self._finishing:
            thread.join()

    def _agreed(self, workspaces: Sequence[Workspace], reason: str) -> bool:
        reasons = " ".join(filter(None, (reason, *(each.reason_to_ask() for each in workspaces))))
        if not (reasons and self.asking):
            return True
        at_the_bench = self.bench in workspaces
        step = "the bench, and make the devices safe" if at_the_bench else "all the same"
        yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
        # With No as the default, a stray Enter or space loses nothing.
        question = f"{reasons}\n\nClose {step}?"
        return QMessageBox.question(self.window(), "ftirlab", question, yes | no, no) == yes

    def _closed(self, place: Place, unsafe: list[str]) -> None:
        workspace = self.open.pop(place)
        self._finishing.append(workspace.worker.thread)
        index = self.pages.indexOf(workspace)
        self.pages.removeWidget(workspace)
        self.removeTab(index)
        self.pages.setCurrentIndex(self.currentIndex())
        workspace.deleteLater()
        self.clear_banner()
        if unsafe and self.asking:
            QMessageBox.critical(self.window(), "ftirlab", "\n\n".join(unsafe))
        elif unsafe:
            logging.getLogger("ftirlab").error("\n".join(unsafe))
        self._after_closing.pop(workspace)()
