"""The window: it opens each kind of work in a tab of its own."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import QSettings, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QMainWindow

from ftirlab.bench.description import BenchDescription
from ftirlab.core.errors import FtirlabError
from ftirlab.core.names import PathLike
from ftirlab.core.stored import stored_kind
from ftirlab.display.live_bench import LiveBench
from ftirlab.display.worker import explain
from ftirlab.experiment.guide import Guide
from ftirlab.experiment.guide_progress import SUFFIX as SAVED_PRACTICAL
from ftirlab.experiment.guide_progress import Progress
from ftirlab_gui import theme, widgets
from ftirlab_gui.bench_behind import BenchBehind
from ftirlab_gui.bench_workspace import BenchWorkspace
from ftirlab_gui.exporting import Exporter
from ftirlab_gui.input_guard import InputGuard
from ftirlab_gui.menus import Menus
from ftirlab_gui.practical_workspace import BenchPractical, FilePractical, resumed
from ftirlab_gui.read_options import ReadOptionsDialog
from ftirlab_gui.recent import RecentFiles
from ftirlab_gui.replay_workspace import ReplayWorkspace
from ftirlab_gui.start_page import StartPage
from ftirlab_gui.tabs import Place, Tabs
from ftirlab_gui.viewer_workspace import ViewerWorkspace
from ftirlab_gui.workspace import Workspace

_FASTEST_TO_WATCH = 100.0  # times real time: a blackbody then settles in a few seconds
_BENCH_FILES = "Bench files (*.toml)"
_IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
_ROLL_FILE = "roll.toml"
_ONE_BENCH = "Only one bench can be open at a time."


class MainWindow(QMainWindow):
    def __init__(self, memory: QSettings, guide: PathLike = "ammonia") -> None:
        super().__init__()
        self._memory, self._guide = memory, guide
        self.recent = RecentFiles(memory)
        theme.apply(theme.DARK if memory.value("theme") == "dark" else theme.LIGHT)
        self.banner, self.start = widgets.Banner(), StartPage(self)
        self.tabs = Tabs(self.start, self.banner, memory)
        self.exporter = Exporter(self, self.banner)
        self.menus, self.bench_behind = Menus(self), BenchBehind(self.tabs)
        top = widgets.row(self.menus, self.tabs, self.bench_behind)
        top.setStretch(2, 1)
        self.setMenuWidget(widgets.holding(top))
        self.setCentralWidget(self.banner.below(self.tabs.pages))
        InputGuard(self.start)
        self.setWindowTitle("ftirlab")
        self.setAcceptDrops(True)
        self.resize(1300, 690)
        if geometry := memory.value("geometry"):
            self.restoreGeometry(geometry)

    @property
    def workspace(self) -> Workspace | None:
        """The one in front, or behind the start page the last that was opened."""
        return self.tabs.front or next(reversed(self.tabs.open.values()), None)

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
        self._switch(
            lambda: FilePractical(Guide.load(self._guide), folder, self.banner), Place.PRACTICAL
        )

    def resume_practical(self, path: Path) -> None:
        place = Place.PRACTICAL if Progress.load(path).folder else Place.BENCH
        # It is read again once that place is free: a practical that closes saves its last words.
        self._switch(lambda: resumed(path, self.banner, _watchable), place)

    def open_station(self, folder: Path, scanner: str = "", images: Sequence[Path] = ()) -> None:
        def make() -> Workspace:
            from ftirlab_gui.station_workspace import StationWorkspace  # OpenCV loads slowly

            workspace = StationWorkspace(folder, self.banner, scanner)
            workspace.add_images(images)
            return workspace

        self._switch(make, Place.STATION)

    def open_simulated_station(self) -> None:
        self.open_station(_new_folder("simulated roll"), "sim")

    def choose_station_folder(self) -> None:
        if folder := widgets.ask_folder(self, "A roll's folder, or an empty one for a new roll"):
            self.open_station(folder)

    def open_files(self, paths: Sequence[Path]) -> None:
        """Whatever was dropped: a roll, a folder of spectra, a bench file, a run or spectra."""
        try:
            self._open_by_kind(paths)
        except (FtirlabError, OSError) as error:
            self.banner.show_error(explain(error))
        else:
            self._note_recent(*(path for path in paths if path.exists()))

    def view(self, paths: Sequence[Path], **options: str) -> None:
        """Add them to the viewer's list."""
        if Place.VIEWER not in self.tabs.open:
            self._switch(
                lambda: ViewerWorkspace(self.banner, self._memory, self.choose_files), Place.VIEWER
            )
        viewer = self.tabs.open[Place.VIEWER]
        assert isinstance(viewer, ViewerWorkspace)
        self.tabs.clear_banner()
        self.tabs.bring_forward(viewer)
        viewer.open(paths, **options)

    def play(self, paths: Sequence[Path]) -> None:
        """A run, or spectra as the frames of one."""
        self._switch(lambda: ReplayWorkspace(paths, self.banner), Place.REPLAY)

    def choose_bench(self) -> None:
        if path := widgets.ask_file(self, "Open a bench file", _BENCH_FILES):
            self.open_bench(path)

    def choose_practical_bench(self) -> None:
        if path := widgets.ask_file(self, "Open a bench file", _BENCH_FILES):
            self.open_practical_on(path)

    def choose_practical_folder(self) -> None:
        if folder := widgets.ask_folder(self, "The folder with your spectra"):
            self.open_practical_from(folder)

    def choose_saved_practical(self) -> None:
        kinds = f"Saved practicals (*{SAVED_PRACTICAL})"
        if path := widgets.ask_file(self, "Resume a practical", kinds, widgets.documents()):
            self.open_files([path])

    def choose_files(self) -> None:
        if paths := widgets.ask_files(self, "Open spectra, or a run"):
            self.open_files(paths)

    def choose_files_and_options(self) -> None:
        if paths := widgets.ask_files(self, "Open spectra"):
            dialog = ReadOptionsDialog(self)
            if dialog.exec():
                self.view(paths, **dialog.options())
            dialog.deleteLater()

    def choose_run(self) -> None:
        kinds = "Runs (*.h5);;All files (*)"
        if path := widgets.ask_file(self, "Open a run", kinds, widgets.documents()):
            self.open_files([path])

    def choose_series(self) -> None:
        if paths := widgets.ask_files(self, "Spectra to play, perhaps with a calibration"):
            self.play(paths)

    def go_to_start(self) -> None:
        """Close every tab."""
        self.tabs.leave([*self.tabs.open.values()], self.banner.clear)

    def close_without_asking(self) -> None:
        self.tabs.asking = False
        self.close()

    def wait_until_done(self) -> None:
        """Before the process ends: the devices are safe, and what was being saved is saved."""
        self.tabs.wait_until_done()
        self.exporter.finish()

    def set_dark(self, dark: bool) -> None:
        theme.apply(theme.DARK if dark else theme.LIGHT)
        self._memory.setValue("theme", theme.current().name)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        self._memory.setValue("geometry", self.saveGeometry())
        if self.workspace:
            event.ignore()
            self.tabs.leave([*self.tabs.open.values()], lambda: QTimer.singleShot(0, self.close))

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped(event)):
            self.open_files(paths)

    def _note_recent(self, *paths: Path) -> None:
        self.recent.note(paths)
        self.start.show_recent()

    def _open_by_kind(self, paths: Sequence[Path]) -> None:
        first = paths[0]
        if first.suffix.lower() in _IMAGE_SUFFIXES:
            self._open_images(paths)
        elif first.name == _ROLL_FILE or (first / _ROLL_FILE).is_file():
            self.open_station(first if first.is_dir() else first.parent)
        elif first.is_dir():
            self.open_practical_from(first)
        elif first.suffix.lower() == SAVED_PRACTICAL:
            self.resume_practical(first)
        elif first.suffix.lower() == ".toml":
            BenchDescription.load(first)  # a file that is no bench must not cost the open one
            self.open_bench(first)
        elif _is_to_be_played(paths):
            self.play(paths)
        else:
            self.view(paths)

    def _open_images(self, paths: Sequence[Path]) -> None:
        station = self.tabs.open.get(Place.STATION)
        if station and (add := getattr(station, "add_images", None)):
            self.tabs.bring_forward(station)
            add(paths)
        else:
            self.open_station(_new_folder(paths[0].stem), images=paths)

    def _switch(self, make: Callable[[], Workspace], place: Place = Place.BENCH) -> None:
        def enter() -> None:
            self.tabs.clear_banner()
            try:
                workspace = make()
            except (FtirlabError, OSError) as error:
                self.banner.show_error(explain(error))
            else:
                workspace.wrote.connect(self._note_recent)
                self.tabs.add(place, workspace)

        there = self.tabs.open.get(place)
        reason = _ONE_BENCH if place is Place.BENCH else ""
        self.tabs.leave([there] if there else [], enter, reason)


def _is_to_be_played(paths: Sequence[Path]) -> bool:
    """A run is, and so are spectra that come together with their calibration."""
    kinds = []
    for path in paths:
        with suppress(FtirlabError, OSError):  # the viewer says what is wrong with it
            kinds.append(stored_kind(path))
    return kinds == ["run"] or ("calibration" in kinds and len(kinds) > 1)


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
