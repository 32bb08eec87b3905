"""The scanner station: scan a roll, check and correct its trace, and export."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QButtonGroup, QComboBox, QLineEdit, QPushButton, QSplitter

from ftirlab.core.errors import FtirlabError, InputError
from ftirlab.core.events import Event
from ftirlab.core.quantities import parse_number
from ftirlab.display.station import (
    PictureRead,
    ProjectChanged,
    ScanEnded,
    StageBegun,
    StateChanged,
    Station,
    TileChecked,
    spectrum_plot,
)
from ftirlab.rolls.edits import doubtful_places
from ftirlab.rolls.project import EDITS
from ftirlab_gui import widgets
from ftirlab_gui.plot_view import PlotView
from ftirlab_gui.roll_form import RollForm
from ftirlab_gui.roll_view import RollView
from ftirlab_gui.workspace import Workspace

_IMAGES = "Images (*.tif *.tiff *.png *.jpg *.jpeg);;All files (*)"
_TOOLS = {
    "Look": "Drag to move along the roll, and scroll to zoom.",
    "Ink": "Click on the pen's line to pick its colour.",
    "Mask": "Click two corners of what the tracer should ignore.",
    "Correct": "Click along the true line. Press Correct again to begin elsewhere.",
    "Zero": "Click at the height of the zero level.",
    "Pair": "Type a line's wavenumber, then click that line on the roll.",
    "Remove": "Click near a mask, a correction or a pair.",
}


class StationWorkspace(Workspace):
    name = "station"

    def __init__(self, folder: Path, banner: widgets.Banner, scanner: str = "") -> None:
        self.station = Station(folder)
        super().__init__(self.station, banner)
        self._anchor: tuple[float, float] | None = None
        self._doubted: Path | None = None
        self._places: list[tuple[int, int]] = []
        self._place = -1
        self.buttons: dict[str, QPushButton] = {}
        self.form = RollForm(self.station.change, banner)
        self.roll, self.spectrum = RollView(), PlotView("The spectrum appears here.")
        self.roll.wants_picture.connect(self.station.show)
        self.roll.clicked.connect(lambda *place: self._guarded(lambda: self._use_tool(*place)))
        self.status, self.tiles = widgets.Badge("Opening…"), widgets.label()
        self.advice, self.findings = widgets.label(), widgets.Notes(lines=2)
        self.scanner = QComboBox()
        self.scanner.setEditable(True)
        self.scanner.addItems(["sane", "sim"])
        self.scanner.setCurrentText(scanner)
        self.scanner.setToolTip("sim, sane, an eSCL address (http://…), or the folder to watch")
        self.wavenumber = QLineEdit()
        self.wavenumber.setPlaceholderText("cm⁻¹")
        self.wavenumber.setMaximumWidth(80)
        self._lay_out(folder)
        self._show_project()
        self._choose_tool("Look")

    def add_images(self, paths: Sequence[Path]) -> None:
        self._guarded(lambda: self.station.append("tiles", *paths))

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        match event:
            case ProjectChanged():
                self._show_project()
            case StageBegun(title):
                self.status.say(f"{title}…")
                self.findings.say("")  # they are those of the last result
            case StateChanged():
                self._show_state()
            case PictureRead(left, step, pixels):
                self.roll.show_picture(left, step, pixels)
            case ScanEnded():
                self._show_scanning(False)
                self._show_state()
            case TileChecked(path, good, message):
                self._doubt(None if good else path)
                say = self.banner.show_notice if good else self.banner.show_error
                say(f"{path.name}: {message}")

    def _lay_out(self, folder: Path) -> None:
        station, add = self.station, self._button
        side = widgets.column(
            widgets.row(widgets.label("Scanner"), self.scanner),
            widgets.row(
                add("Scan the next tile", self._scan, "F5"),
                add("Cancel the scan", station.cancel_scan, "Esc"),
            ),
            add("Use that tile all the same", self._use_doubted),
            widgets.row(
                add("Add images…", self._choose_images),
                add("Drop the last tile", lambda: station.change(tiles=station.project.tiles[:-1])),
            ),
            self.tiles,
            self.form,
            None,
            margin=4,
        )
        for each in (self.buttons["Use that tile all the same"], self.wavenumber):
            widgets.keep_place(each)
        self._tools = QButtonGroup(self)
        for name in _TOOLS:
            tool = add(name, lambda name=name: self._choose_tool(name))  # type: ignore[misc]
            tool.setMaximumWidth(70)
            widgets.toggle(tool)
            self._tools.addButton(tool)
        tools = widgets.row(
            *self._tools.buttons(),
            self.wavenumber,
            None,
            add("Undo", station.undo, "Ctrl+Z"),
            add("Clear edits", lambda: station.change(**dict.fromkeys((*EDITS, "edited_on")))),
            add("Next doubt", self._next_place, "F3"),
            add("Whole roll", self.roll.show_all, "Ctrl+0"),
        )
        views = QSplitter(Qt.Orientation.Vertical)
        views.addWidget(self.roll)
        views.addWidget(self.spectrum)
        views.setSizes([620, 380])
        main = widgets.column(tools, self.advice, views, self.findings, margin=4)
        main.setStretch(2, 1)
        panel = widgets.holding(side)
        panel.setFixedWidth(300)
        saved = widgets.Badge(f"Saved as you go, in {folder}")
        top = widgets.row(
            saved, self.status, None, add("Export", station.export, "Ctrl+E"), margin=4
        )
        self.setLayout(widgets.column(top, widgets.row(panel, main)))
        self._show_scanning(False)
        self._doubt(None)

    def _button(self, text: str, action: Callable[[], object], shortcut: str = "") -> QPushButton:
        self.buttons[text] = widgets.button(text, lambda: self._guarded(action), shortcut)
        return self.buttons[text]

    def _guarded(self, action: Callable[[], object]) -> None:
        try:
            action()
        except FtirlabError as error:
            self.banner.show_error(str(error))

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

    def _choose_tool(self, name: str) -> None:
        self._tool = name
        self.buttons[name].setChecked(True)
        self.advice.setText(_TOOLS[name])
        self.wavenumber.setVisible(name == "Pair")
        self._set_anchor(None)

    def _set_anchor(self, place: tuple[float, float] | None) -> None:
        self._anchor = place
        self.roll.anchor.setData(*(([place[0]], [place[1]]) if place else ([], [])))

    def _use_tool(self, column: float, row: float) -> None:
        station, anchor = self.station, self._anchor
        column, row = round(column, 1), round(row, 1)
        match self._tool:
            case "Ink":
                station.pick_ink(round(column), round(row))
            case "Mask":
                self._set_anchor(None if anchor else (column, row))
                if anchor:
                    corners = np.sort([anchor, (column, row)], axis=0).clip(0).astype(int)
                    station.append("masks", corners.ravel().tolist())
            case "Correct":
                self._set_anchor((column, row))
                if anchor:
                    station.append("corrections", (*anchor, column, row))
            case "Zero":
                station.change(zero_row=row)
            case "Pair":
                if not self.wavenumber.text().strip():
                    raise InputError("First type the line's wavenumber, beside the tools.")
                wavenumber = parse_number(self.wavenumber.text())
                station.append("pairs", (station.line_near(column), wavenumber))
                self.wavenumber.clear()
            case "Remove":
                station.remove_nearest_edit(column, row)

    def _next_place(self) -> None:
        if self._places and (result := self.station.state.result):
            self._place = (self._place + 1) % len(self._places)
            first, last = self._places[self._place]
            row = np.interp((first + last) / 2, result.trace.column, result.trace.row)
            self.roll.show_place(first, last, float(row))
            self.advice.setText(f"Doubtful place {self._place + 1} of {len(self._places)}.")

    def _show_project(self) -> None:
        project = self.station.project
        self.form.show_project(project)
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
        self._places = doubtful_places(result.trace) if result else []
        self.buttons["Next doubt"].setEnabled(bool(self._places))
        self.buttons["Export"].setEnabled(result is not None)
        if result and result.axis:
            error = f"{result.axis.held_out_rms:.3f} cm⁻¹ rms on lines left out of the fit"
            self.status.say(f"Calibrated: {error}", "good")
        else:
            self.status.say("Not calibrated", "warning")
        notes = (state.problem, *(result.warnings if result else ()))
        self.findings.say("\n".join(filter(None, notes)), "warning")
