"""The viewer: spectrum files over one another, and what is done to them every day."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QEvent, QSettings, Qt, QTimer
from PyQt6.QtWidgets import QBoxLayout, QCheckBox, QComboBox, QSplitter, QTabBar, QTabWidget

from ftirlab.core.errors import FtirlabError
from ftirlab.core.events import Event
from ftirlab.core.names import safe_name
from ftirlab.core.quantities import parse_number
from ftirlab.display.events import SettingsInForce
from ftirlab.display.viewer.entries import STATABLE_UNITS, divided, subtracted
from ftirlab.display.viewer.overlay import RATIO_CHOICES, as_wavenumbers
from ftirlab.display.viewer.picture import Choices, Picture
from ftirlab.display.viewer.worker import BlocksRead, EntriesAdded, FactorFound, Viewer
from ftirlab.display.worker import explain
from ftirlab_gui import theme, viewer_tools, widgets
from ftirlab_gui.file_list import FileList
from ftirlab_gui.plot_view import PlotView
from ftirlab_gui.settings_form import SettingsForm
from ftirlab_gui.workspace import Workspace

T = TypeVar("T")

_SPECTRUM_FILES = "CSV (*.csv);;JCAMP-DX (*.jdx);;netCDF (*.nc);;SPC (*.spc);;Data points (*.dpt)"
_PREPARING = ("transform", "calibration")
# Fusion draws no edge around an empty box in the dark theme.
_EMPTY_BOX = "::indicator:unchecked { border: 1px solid #8a929b; width: 12px; height: 12px; }"
_SIDE_WIDTH = 400  # pixels: a file's name beside what it holds


class ViewerWorkspace(Workspace):
    """The controls are the state. Any change sends all of it, and a picture comes back."""

    name = "viewer"

    def __init__(
        self, banner: widgets.Banner, memory: QSettings, choose_files: Callable[[], object]
    ) -> None:
        self.viewer = Viewer()
        super().__init__(self.viewer, banner)
        self.shown, self._memory = self.viewer.latest, memory
        self.files, self.form = FileList(), SettingsForm()
        self.view = PlotView("Tick a spectrum in the list, or drop files here.", refits=True)
        self.notes = widgets.Notes(lines=2)
        self.form.hide()
        self.view.tools["Hold"].hide()  # the list holds every trace

        whole = QSplitter()
        for part in (self._side(choose_files), widgets.holding(self._middle()), self.form):
            whole.addWidget(part)
        whole.setChildrenCollapsible(False)
        whole.setStretchFactor(1, 1)
        whole.setSizes([_SIDE_WIDTH, 2 * _SIDE_WIDTH, _SIDE_WIDTH - 60])
        self.setLayout(widgets.column(whole, margin=4))
        self._connect()
        self._dress()

    def open(self, paths: Sequence[Path], **options: str) -> None:
        self.viewer.open(paths, self.files.names(), **options)

    def reason_to_ask(self) -> str | None:
        made = (each for each in self.files.entries() if each.file is None)
        if not (names := [each.name for each in made if each not in self.viewer.saved]):
            return None
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        return f"In the viewer you have made, and not saved, {names[0]}{others}."

    def on_event(self, event: Event) -> None:
        super().on_event(event)
        match event:
            case EntriesAdded(entries, made_from):
                if made_from:  # or the stage would now be applied to its own results
                    self.analyse.stage.setCurrentIndex(0)
                self.files.add(entries, instead_of=made_from)
            case BlocksRead():
                self.files.add_blocks(event)
            case FactorFound(factor):
                self.combine.factor.setText(f"{factor:.4g}")
            case SettingsInForce(settings):
                self.form.show_settings(settings)
                self._show_stages_in_use()
                file = settings["calibration"].get("file")
                self.analyse.calibration.say(*((Path(file).name, "good") if file else ("None",)))

    def refresh(self) -> None:
        if (latest := self.viewer.latest) is not self.shown:
            before, self.shown = self.shown, latest
            self._show(latest, before)
        waiting = f", {self.shown.waiting} to go" if self.shown.waiting else ""
        self.working.setText("" if self.viewer.idle else f"Working{waiting}…")

    def changeEvent(self, event: QEvent | None) -> None:
        if widgets.theme_changed(event):
            QTimer.singleShot(0, self._dress)  # once the new colours have reached the children

    def _dress(self) -> None:
        """A style sheet holds on to the colours that it found, so only the dark theme has one."""
        self.files.show_colours(self.view.colours())
        for boxed in (self.files, *self.findChildren(QCheckBox)):
            boxed.setStyleSheet(_EMPTY_BOX if theme.current() is theme.DARK else "")

    def _side(self, choose_files: Callable[[], object]) -> QSplitter:
        self.buttons = {
            text: widgets.button(text, action, tip=tip)
            for text, action, tip in (
                ("Open…", choose_files, "Add files to the list"),
                ("Show all", self.files.tick_files, "Tick every file"),
                ("Show only", self.files.tick_selected_only, "Tick only the highlighted rows"),
                ("Remove", self.files.remove_selected, "From the list, and not from the disk"),
            )
        }
        self.details = viewer_tools.DetailsPage(self._save_spectrum)
        self.combine = viewer_tools.CombinePage()
        self.peaks, self.areas = viewer_tools.PeaksPage(), viewer_tools.AreasPage()
        self.analyse = viewer_tools.AnalysePage(self.viewer.keep_results, self._open_calibration)
        self.tools = QTabWidget()
        for title, page in {
            "Details": self.details,
            "Combine": self.combine,
            "Peaks": self.peaks,
            "Areas": self.areas,
            "Analyse": self.analyse,
        }.items():
            self.tools.addTab(page, title)
            page.changed.connect(self._choose)
            page.table_to_save.connect(self.viewer.save)
        side = QSplitter(Qt.Orientation.Vertical)
        side.addWidget(
            widgets.holding(widgets.column(widgets.row(*self.buttons.values()), self.files))
        )
        side.addWidget(self.tools)
        side.setChildrenCollapsible(False)
        side.setSizes([1000, 1100])
        return side

    def _middle(self) -> QBoxLayout:
        self.quantities, self.unit, self.working = QTabBar(), QComboBox(), widgets.label()
        self.quantities.setExpanding(False)
        self.quantities.setDrawBase(False)
        self.quantities.setElideMode(Qt.TextElideMode.ElideRight)
        self.unit.addItems(RATIO_CHOICES)
        self.unit.setToolTip("Absorbance and transmittance can be shown as one another")
        self.quantities.setFixedHeight(self.unit.sizeHint().height() + 2)  # also with no tab
        self.micrometres, self.descending = QCheckBox("µm"), QCheckBox("Reverse axis")
        self.micrometres.setToolTip("Wavelength in micrometres, in place of wavenumber")
        for key, box in self._axis_boxes().items():
            box.setChecked(self._memory.value(key, False, bool))
            box.toggled.connect(partial(self._memory.setValue, key))
            box.toggled.connect(self._choose)
        top = widgets.row(
            self.quantities, None, self.working, self.unit, self.micrometres, self.descending
        )
        middle = widgets.column(top, self.view, self.notes)
        middle.setStretch(1, 1)
        middle.setSpacing(2)
        return middle

    def _axis_boxes(self) -> dict[str, QCheckBox]:
        return {"viewer/micrometres": self.micrometres, "viewer/descending": self.descending}

    def _connect(self) -> None:
        self.files.changed.connect(self._choose)
        self.files.blocks_wanted.connect(self.viewer.read_blocks)
        self.unit.activated.connect(self._choose)
        self.quantities.currentChanged.connect(self._show_tab)
        self.view.span_dragged.connect(self._span_dragged)
        self.form.changed.connect(self.viewer.configure)
        self.form.said.connect(self.banner.show_notice)
        self.form.failed.connect(self.banner.show_error)
        self.analyse.settings.toggled.connect(self.form.setVisible)
        self.details.unit.textActivated.connect(self._state_unit)
        self.combine.divide.clicked.connect(self._divide)
        self.combine.subtract.clicked.connect(self._subtract)
        self.combine.find_factor.clicked.connect(self._find_factor)

    def _choose(self) -> None:
        self.banner.withdraw_slips()
        entries = self.files.entries()
        for choice in (self.combine.background, self.combine.reference, self.analyse.background):
            choice.offer(entries)
        self.details.show_entry(self.files.current())
        if self.areas.lacks_band and self.view.plot:
            low, high = self.view.visible_band()
            middle = (0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high)
            if band := as_wavenumbers(self.view.plot, middle):
                self.areas.show_band(band)
        choices = Choices(
            ticked=self.files.ticked(),
            current=self.files.current(),
            unit=RATIO_CHOICES[self.unit.currentText()],
            micrometres=self.micrometres.isChecked(),
            descending=self.descending.isChecked(),
            least_peak=self._typed(self.peaks.least_peak),
            dips=self.peaks.dips(),
            band=self._typed(self.areas.band),
            baseline=self.areas.baseline.isChecked(),
            stage=self.analyse.stage.currentData(),
            background=self.analyse.background.entry,
        )
        self.viewer.show(choices)

    def _typed(self, read: Callable[[], T]) -> T | None:
        """After a mistyped number there is no result, rather than that of the number before."""
        try:
            return read()
        except FtirlabError as error:
            self.banner.show_slip(explain(error))
            return None

    def _show(self, picture: Picture, before: Picture) -> None:
        titles, tabs = list(picture.plots), self.quantities
        chosen = tabs.tabData(tabs.currentIndex())
        moved = (picture.front, picture.choices.subject) != (before.front, before.choices.subject)
        if moved or chosen not in titles:
            chosen = picture.front
        tabs.blockSignals(True)
        if titles != list(before.plots):
            while tabs.count():
                tabs.removeTab(0)
            for title in titles:
                tabs.setTabData(tabs.addTab(title.replace("&", "&&")), title)
        if titles:
            tabs.setCurrentIndex(titles.index(chosen))
        tabs.blockSignals(False)
        self._show_tab()
        self.peaks.table.show_listing(picture.peaks)
        self.areas.table.show_listing(picture.areas)
        self.analyse.table.show_listing(picture.results)
        self.notes.say("\n".join(picture.warnings), "warning")

    def _show_stages_in_use(self) -> None:
        """The chosen stage, and those that prepare its spectrum."""
        stage = self.analyse.stage.currentData()
        for name, group in self.form.groups.items():
            group.setVisible(stage in (None, name) or name in _PREPARING)

    def _show_tab(self) -> None:
        title = self.quantities.tabData(self.quantities.currentIndex())
        self.view.show_plot(self.shown.plots.get(title))
        self.files.show_colours(self.view.colours())

    def _span_dragged(self, low: float, high: float) -> None:
        plot, stage = self.view.plot, self.shown.choices.stage
        if not (plot and (band := as_wavenumbers(plot, (low, high)))):
            return
        if stage and self.quantities.tabData(self.quantities.currentIndex()) in self.shown.fits:
            self.viewer.configure(stage, {"range": f"{max(band[0], 0):.1f}:{band[1]:.1f}"})
        else:
            self.areas.show_band(band)
            self._choose()

    def _state_unit(self, text: str) -> None:
        if entry := self.files.current():
            self.files.exchange_current(entry.with_unit(STATABLE_UNITS[text]))

    def _divide(self) -> None:
        if background := self.combine.background.entry:
            self.viewer.combine(self.files.ticked(), background, divided)

    def _subtract(self) -> None:
        factor = self._typed(lambda: parse_number(self.combine.factor.text()))
        if factor is not None and (reference := self.combine.reference.entry):
            self.viewer.combine(self.files.ticked(), reference, partial(subtracted, factor=factor))

    def _find_factor(self) -> None:
        reference, plot = self.combine.reference.entry, self.view.plot
        samples = [each for each in self.files.ticked() if each is not reference]
        if not (reference and plot and samples):
            self.banner.show_error("Tick the spectrum that the reference is to be taken out of.")
            return
        current = self.files.current()
        sample = current if current and current in samples else samples[0]
        self.viewer.find_factor(sample, reference, as_wavenumbers(plot, self.view.visible_band()))

    def _open_calibration(self) -> None:
        if path := widgets.ask_file(self, "Open a calibration", "Calibrations (*.h5)"):
            self.viewer.configure("calibration", {"file": str(path), "enabled": True})

    def _save_spectrum(self) -> None:
        if entry := self.files.current():
            suggestion = Path(safe_name(entry.name) + ".csv")
            if path := widgets.ask_new_file(self, "Save the spectrum", suggestion, _SPECTRUM_FILES):
                self.viewer.save(entry, path)
