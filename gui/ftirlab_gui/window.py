"""The window: it holds one workspace at a time, and closes none before its devices are safe."""

import itertools
import logging
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import QSettings, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QMainWindow, QMessageBox, QStackedWidget

from ftirlab.bench.description import BenchDescription
from ftirlab.core.errors import FtirlabError
from ftirlab.core.names import PathLike
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.worker import explain
from ftirlab.experiment.guide import Guide
from ftirlab_gui import theme, widgets
from ftirlab_gui.bench_workspace import BenchWorkspace
from ftirlab_gui.input_guard import InputGuard
from ftirlab_gui.menus import Menus
from ftirlab_gui.practical_workspace import BenchPractical, FilePractical
from ftirlab_gui.replay_workspace import ReplayWorkspace
from ftirlab_gui.start_page import StartPage
from ftirlab_gui.workspace import Workspace

_FASTEST_TO_WATCH = 100.0  # times real time
_BENCH_FILES = "Bench files (*.toml)"
_IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
_ROLL_FILE = "roll.toml"


class MainWindow(QMainWindow):
    def __init__(self, memory: QSettings, guide: PathLike = "ammonia") -> None:
        super().__init__()
        self._memory, self._guide = memory, guide
        self._after_closing: Callable[[], object] | None = None
        self._asking = True
        self._finishing: list[threading.Thread] = []
        self.workspace: Workspace | None = None
        theme.apply(theme.DARK if memory.value("theme") == "dark" else theme.LIGHT)
        self.banner, self.start, self._pages = widgets.Banner(), StartPage(self), QStackedWidget()
        self._pages.addWidget(self.start)
        self.setCentralWidget(self.banner.below(self._pages))
        InputGuard(self.start)
        self.setWindowTitle("ftirlab")
        self.setAcceptDrops(True)
        self.setMenuBar(Menus(self))
        self.resize(1300, 690)
        if geometry := memory.value("geometry"):
            self.restoreGeometry(geometry)

    def open_bench(self, name: PathLike) -> None:
        def make() -> Workspace:
            description = _watchable(BenchDescription.load(name))
            workspace = BenchWorkspace(LiveBench(description), self.banner)
            if description.file.simulation:
                workspace.start_showing()
            return workspace

        self._switch(make)

    def open_practical_on(self, bench: PathLike) -> None:
        def make() -> Workspace:
            guide, description = Guide.load(self._guide), BenchDescription.load(bench)
            if description.file.simulation:
                description = _watchable(guide.bench_for(description, self.start.group.value()))
            return BenchPractical(
                guide, LiveBench(description, guide.analysis, guide.file.name), self.banner
            )

        self._switch(make)

    def open_practical_from(self, folder: Path) -> None:
        self._switch(lambda: FilePractical(Guide.load(self._guide), folder, self.banner))

    def open_station(self, folder: Path, scanner: str = "", images: Sequence[Path] = ()) -> None:
        def make() -> Workspace:
            from ftirlab_gui.station_workspace import StationWorkspace  # OpenCV loads slowly

            workspace = StationWorkspace(folder, self.banner, scanner)
            workspace.add_images(images)
            return workspace

        self._switch(make)

    def open_simulated_station(self) -> None:
        self.open_station(_new_folder("simulated roll"), "sim")

    def choose_station_folder(self) -> None:
        if folder := widgets.ask_folder(self, "A roll's folder, or an empty one for a new roll"):
            self.open_station(folder)

    def open_files(self, paths: Sequence[Path]) -> None:
        """Whatever was dropped: a roll, a folder of spectra, a bench file, a run or spectra."""
        first = paths[0]
        if first.suffix.lower() in _IMAGE_SUFFIXES:
            self._open_images(paths)
        elif first.name == _ROLL_FILE or (first / _ROLL_FILE).is_file():
            self.open_station(first if first.is_dir() else first.parent)
        elif first.is_dir():
            self.open_practical_from(first)
        elif first.suffix.lower() == ".toml":
            self.open_bench(first)
        else:
            self._switch(lambda: ReplayWorkspace(paths, self.banner))

    def choose_bench(self) -> None:
        if path := widgets.ask_file(self, "Open a bench file", _BENCH_FILES):
            self.open_bench(path)

    def choose_practical_bench(self) -> None:
        if path := widgets.ask_file(self, "Open a bench file", _BENCH_FILES):
            self.open_practical_on(path)

    def choose_practical_folder(self) -> None:
        if folder := widgets.ask_folder(self, "The folder with your spectra"):
            self.open_practical_from(folder)

    def choose_files(self) -> None:
        if paths := widgets.ask_files(self, "Open a run, or spectra"):
            self.open_files(paths)

    def go_to_start(self) -> None:
        self._leave(lambda: None)

    def close_without_asking(self) -> None:
        self._asking = False
        self.close()

    def wait_until_done(self) -> None:
        """Before the process ends: the devices are safe, and what was being saved is saved."""
        if self.workspace:
            self.workspace.wait_until_safe()
        for thread in self._finishing:
            thread.join()

    def set_dark(self, dark: bool) -> None:
        theme.apply(theme.DARK if dark else theme.LIGHT)
        self._memory.setValue("theme", theme.current().name)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        self._memory.setValue("geometry", self.saveGeometry())
        if self.workspace:
            event.ignore()
            self._leave(lambda: QTimer.singleShot(0, self.close))

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped(event)):
            self.open_files(paths)

    def _open_images(self, paths: Sequence[Path]) -> None:
        if add := getattr(self.workspace, "add_images", None):
            add(paths)
        else:
            self.open_station(_new_folder(paths[0].stem), images=paths)

    def _switch(self, make: Callable[[], Workspace]) -> None:
        def enter() -> None:
            try:
                workspace = self.workspace = make()
            except (FtirlabError, OSError) as error:
                self.banner.show_error(explain(error))
                return
            workspace.closed.connect(self._closed)
            self._pages.addWidget(workspace)
            self._pages.setCurrentWidget(workspace)
            if workspace.views and (state := self._memory.value(f"layout/{workspace.name}")):
                workspace.views.restore_layout(state)

        self._leave(enter)

    def _leave(self, then: Callable[[], object]) -> None:
        workspace = self.workspace
        if workspace is None:
            self.banner.clear()
            then()
            return
        if self._after_closing is None:
            reason = workspace.reason_to_ask() if self._asking else None
            question = f"{reason} End it, and make the devices safe?"
            if (
                reason
                and QMessageBox.question(self, "ftirlab", question)
                != QMessageBox.StandardButton.Yes
            ):
                return
            if workspace.views:
                self._memory.setValue(f"layout/{workspace.name}", workspace.views.layout_state())
            self._after_closing = then
            workspace.begin_closing()
        else:
            self._after_closing = then

    def _closed(self, unsafe: list[str]) -> None:
        workspace, self.workspace = self.workspace, None
        then, self._after_closing = self._after_closing, None
        assert workspace
        assert then
        self._finishing.append(workspace.worker.thread)
        self._pages.removeWidget(workspace)
        workspace.deleteLater()
        self.banner.clear()
        if unsafe and self._asking:
            QMessageBox.critical(self, "ftirlab", "\n\n".join(unsafe))
        elif unsafe:
            logging.getLogger("ftirlab").error("\n".join(unsafe))
        then()


def _watchable(description: BenchDescription) -> BenchDescription:
    """At the command line's speed, a blackbody would settle before anyone saw it move."""
    simulation = description.file.simulation
    if simulation is None or simulation.speed == float("inf"):
        return description
    return description.simulated(speed=min(simulation.speed, _FASTEST_TO_WATCH))


def _new_folder(name: str) -> Path:
    folders = (widgets.documents() / f"{name} {number}" for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def _dropped(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in (data.urls() if data else []) if url.isLocalFile()]
