"""The scanner station: scan a roll, check and correct its trace, and export."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QPushButton, QSizePolicy, QSplitter, QWidget

from ftirlab.core.errors import FtirlabError
from ftirlab.core.events import Event
from ftirlab.core.notice import notices
from ftirlab.display.roll_pictures import Place, axis_in_words, spectrum_plot
from ftirlab.display.station import (
    PhotographRead,
    PictureRead,
    ProjectChanged,
    ResultsChecked,
    ScanEnded,
    StageBegun,
    StateChanged,
    Station,
    TileChecked,
)
from ftirlab.rolls.project import EDITS
from ftirlab_gui import widgets
from ftirlab_gui.exporting import ask_for_figure_file, export_from
from ftirlab_gui.plot_view import PlotView
from ftirlab_gui.roll_form import RollForm
from ftirlab_gui.roll_places import RollPlaces
from ftirlab_gui.roll_tools import RollTools
from ftirlab_gui.roll_view import RollView
from ftirlab_gui.workspace import Workspace

_IMAGES = "Images (*.tif *.tiff *.png *.jpg *.jpeg);;All files (*)"
_PANEL_WIDTH = 350  # px; a time with its zone fits in its field
_REACH_OF_A_CLICK = 8  # px on the screen


class StationWorkspace(Workspace):
    name = "station"

    def __init__(self, folder: Path, banner: widgets.Banner, scanner: str = "") -> None:
        self.station = Station(folder)
        super().__init__(self.station, banner)
        self._doubted: Path | None = None
        self._has_results = False
        self._refusal = ""
        self.buttons: dict[str, QPushButton] = {}
        self.form = RollForm(self.station.configure, banner)
        self.tools, self.places = RollTools(self.station, self._button), RollPlaces()
        self.roll, self.spectrum = RollView(), PlotView("The spectrum appears here.")
        self.status, self.results = widgets.Badge("Opening…"), widgets.Badge()
        self.tiles, self.advice = widgets.label(), widgets.label()
        self.findings = widgets.Notes(lines=2)
        self.scanner = QComboBox()
        self.scanner.setEditable(True)
        self.scanner.addItems(["sane", "sim"])
        self.scanner.setCurrentText(scanner)
        self.scanner.setToolTip("sim, sane, an eSCL address (http://…), or the folder to watch")
        self.roll.wants_picture.connect(self.station.show)
        self.roll.clicked.connect(self._roll_clicked)
        self.spectrum.canvas.scene().sigMouseClicked.connect(self._spectrum_clicked)
        self.tools.advised.connect(self.advice.setText)
        self.tools.anchored.connect(self.roll.show_anchor)
        self.places.visited.connect(self._visit)
        self._lay_out(folder)
        self._show_project()
        self.tools.choose("Look")

    def wait_until_safe(self) -> None:
        """The last edit may still be on its way into the results."""
        self.station.close()
        self.station.thread.join()

    def add_images(self, paths: Sequence[Path]) -> None:
        self._guarded(lambda: self.station.append("tiles", *paths))

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        match event:
            case ProjectChanged():
                self._show_project()
                if self._has_results:
                    self.results.say("Updating the results…")
            case StageBegun(title):
                self.status.say(f"{title}…")
                self.findings.say("")  # they are those of the last result
            case StateChanged():
                self._show_state()
            case PictureRead(area, pixels):
                self.roll.show_picture(area, pixels)
            case PhotographRead(photograph, path):
                export_from(self, photograph, path)
            case ResultsChecked(exist, doubt):
                self._show_results(exist, doubt)
            case ScanEnded():
                self._show_scanning(False)
                self._show_state()
            case TileChecked(path, good, message):
                self._doubt(None if good else path)
                say = self.banner.show_notice if good else self.banner.show_error
                say(f"{path.name}: {message}")

    def _lay_out(self, folder: Path) -> None:
        saved = widgets.Badge(f"The project is saved as you go, in {folder}")
        export = self._button("Export results", self.station.export, "Ctrl+E")
        top = widgets.row(saved, self.status, None, self.results, export, margin=4)
        body = widgets.row(self._side_panel(), self._views())
        body.setStretch(1, 1)
        self.setLayout(widgets.column(top, body))
        self._show_scanning(False)
        self._doubt(None)

    def _side_panel(self) -> QWidget:
        station, add = self.station, self._button
        scanning = widgets.column(
            widgets.row(widgets.label("Scanner"), self.scanner, self.tiles),
            widgets.row(
                add("Scan the next tile", self._scan, "F5"),
                add("Cancel the scan", station.cancel_scan, "Esc"),
            ),
            widgets.row(
                add("Add images…", self._choose_images),
                add("Drop the last tile", lambda: station.change(tiles=station.project.tiles[:-1])),
            ),
            add("Use that tile all the same", self._use_doubted),
            margin=4,
        )
        self.scanner.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        widgets.keep_place(self.buttons["Use that tile all the same"])
        panel = widgets.holding(widgets.column(scanning, self.form))
        panel.setFixedWidth(max(self.form.minimumWidth(), _PANEL_WIDTH))
        return panel

    def _views(self) -> QWidget:
        station, add = self.station, self._button
        above = widgets.row(
            self.tools,
            None,
            add("Undo", self._undo, "Ctrl+Z"),
            add("Clear edits", lambda: station.change(**dict.fromkeys((*EDITS, "edited_on")))),
        )
        below = widgets.row(
            self.places,
            add("Previous doubt", lambda: self.places.next_doubt(backward=True), "Shift+F3"),
            add("Next doubt", self.places.next_doubt, "F3"),
            add("Whole roll", self.roll.show_all, "Ctrl+0"),
            add("Export…", self._export_picture),
        )
        below.setStretch(0, 1)
        self.buttons["Export…"].setToolTip("Save a figure (PDF, SVG, PNG) or its numbers (CSV)")
        # Neither a long legend nor long advice may widen the window.
        for each in (self.places, self.advice):
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        views = QSplitter(Qt.Orientation.Vertical)
        views.addWidget(widgets.holding(widgets.column(self.roll, below)))
        views.addWidget(self.spectrum)
        views.setSizes([550, 450])
        main = widgets.column(above, self.advice, views, self.findings, margin=4)
        main.setStretch(2, 1)
        return widgets.holding(main)

    def _button(self, text: str, action: Callable[[], object], shortcut: str = "") -> QPushButton:
        self.buttons[text] = widgets.button(text, lambda: self._guarded(action), shortcut)
        return self.buttons[text]

    def _guarded(self, action: Callable[[], object]) -> None:
        try:
            action()
        except FtirlabError as error:
            self._refusal = str(error)
            self.banner.show_error(self._refusal)
        else:
            self.banner.withdraw(self._refusal)

    def _scan(self) -> None:
        self.banner.clear()
        self._show_scanning(True)
        self.station.scan(self.scanner.currentText().strip())

    def _show_scanning(self, scanning: bool) -> None:
        self.buttons["Scan the next tile"].setEnabled(not scanning)
        self.buttons["Cancel the scan"].setEnabled(scanning)

    def _doubt(self, tile: Path | None) -> None:
        self._doubted = tile
        self.buttons["Use that tile all the same"].setVisible(tile is not None)

    def _use_doubted(self) -> None:
        self.station.append("tiles", self._doubted)
        self.banner.clear()
        self._doubt(None)

    def _choose_images(self) -> None:
        self.add_images(widgets.ask_files(self, "Tiles, in scanning order", _IMAGES))

    def _undo(self) -> None:
        self.tools.drop_anchor()  # or the next segment would begin at the click that is undone
        self.station.undo()

    def _roll_clicked(self, column: float, row: float) -> None:
        reach = _REACH_OF_A_CLICK * self.roll.panel.vb.viewPixelSize()[0]
        self._guarded(lambda: self.tools.use(column, row, reach))

    def _spectrum_clicked(self, event: Any) -> None:
        box = self.spectrum.main.vb
        wavenumber = box.mapSceneToView(event.scenePos()).x()
        reach = _REACH_OF_A_CLICK * box.viewPixelSize()[0]
        if event.button() == Qt.MouseButton.LeftButton:
            self._guarded(lambda: self.tools.use_on_reference(wavenumber, reach))

    def _visit(self, place: Place, words: str) -> None:
        self.roll.show_place(place.area)
        self.advice.setText(words)

    def _export_picture(self) -> None:
        if path := ask_for_figure_file(self, f"{self.station.project.title or 'Roll'} scan"):
            self.station.photograph(self.roll.area(), path)

    def _show_results(self, exist: bool, doubt: str | None) -> None:
        self._has_results = exist
        if not exist:
            self.results.say("No spectrum is exported yet")
        elif doubt:
            self.results.say("The exported results are out of date", "warning")
            self.results.setToolTip(doubt)
        else:
            self.results.say("The exported results are current", "good")

    def _show_project(self) -> None:
        project = self.station.project
        self.form.show_project(project)
        self.tools.show_unit()
        self.roll.show_edits(project)
        count = len(project.tiles)
        self.tiles.setText(f"{count} tile" + ("s" if count != 1 else ""))
        self.buttons["Drop the last tile"].setEnabled(count > 0)
        self.buttons["Undo"].setEnabled(self.station.can_undo)
        self.buttons["Clear edits"].setEnabled(project.is_edited)

    def _show_state(self) -> None:
        state = self.station.state
        result = state.result
        self.roll.show_state(state)
        self.spectrum.show_plot(spectrum_plot(result) if result else None)
        self.places.show_trace(result.trace if result else None)
        for name in ("Previous doubt", "Next doubt"):
            widgets.enable(self.buttons[name], bool(self.places.doubts))
        widgets.enable(self.buttons["Export results"], result is not None)
        widgets.enable(self.buttons["Export…"], state.sheet is not None)
        if result and result.axis:
            self.status.say(*axis_in_words(result.axis))
        else:
            self.status.say("Not calibrated", "warning")
        doubts = [each.for_the_window() for each in notices(result.warnings if result else ())]
        self.findings.say("\n".join(filter(None, (state.problem, *doubts))), "warning")
