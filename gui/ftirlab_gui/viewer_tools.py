"""The pages beneath the viewer's list. They hold controls and tables, and compute nothing."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent, QKeySequence
from PyQt6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import parse_number
from ftirlab.display.viewer.entries import STATABLE_UNITS, Entry
from ftirlab.display.viewer.tables import Listing
from ftirlab.pipeline.settings import stage_classes
from ftirlab_gui import widgets

_DIRECTIONS = {"As suits the unit": None, "Maxima": False, "Minima": True}
_WIDEST_COLUMN = 190  # pixels, so that the second column is always in sight


class Table(QTreeWidget):
    """Ctrl+C copies the selected rows, for a spreadsheet."""

    filled = pyqtSignal(bool, arguments=["has_rows"])

    def __init__(self) -> None:
        super().__init__()
        self.listing = Listing()
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setHeaderHidden(True)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)

    def show_listing(self, listing: Listing) -> None:
        if listing == self.listing:
            return
        self.listing = listing
        self.filled.emit(bool(listing.rows))
        self.clear()
        self.setColumnCount(len(listing.headings))
        self.setHeaderLabels(listing.headings)
        self.setHeaderHidden(not listing.headings)
        for texts in listing.texts():
            row = QTreeWidgetItem(self, texts)
            for column, text in enumerate(texts):
                row.setToolTip(column, text.replace("<", " "))
        if header := self.header():
            header.resizeSections(QHeaderView.ResizeMode.ResizeToContents)
            header.resizeSection(0, min(header.sectionSize(0), _WIDEST_COLUMN))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        clipboard = QApplication.clipboard()
        if event and clipboard and event.matches(QKeySequence.StandardKey.Copy):
            rows = sorted(self.selectedItems(), key=self.indexOfTopLevelItem)
            columns = range(self.columnCount())
            clipboard.setText("\n".join("\t".join(map(row.text, columns)) for row in rows))
        else:
            super().keyPressEvent(event)


class EntryChoice(QComboBox):
    """One row of the list, or none."""

    def __init__(self, nothing: str) -> None:
        super().__init__()
        self._entries: list[Entry] = []
        self.addItem(nothing)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)

    @property
    def entry(self) -> Entry | None:
        return [None, *self._entries][self.currentIndex()]

    def offer(self, entries: Sequence[Entry]) -> None:
        if list(entries) == self._entries:
            return
        chosen, place = self.entry, self.currentIndex()
        if len(entries) != len(self._entries):  # else a row was only renamed
            place = entries.index(chosen) + 1 if chosen in entries else 0
        self._entries, nothing = list(entries), self.itemText(0)
        self.clear()
        self.addItems([nothing, *(each.name for each in entries)])
        self.setCurrentIndex(place)


class Page(QWidget):
    changed = pyqtSignal(arguments=[])
    table_to_save = pyqtSignal(object, Path, arguments=["listing", "path"])

    def __init__(self) -> None:
        super().__init__()
        self.form = QFormLayout()
        self.form.setVerticalSpacing(4)

    def _with_table(self, name: str, *buttons: QWidget) -> Table:
        table = Table()

        def save() -> None:
            suggestion = Path(f"{name}.csv")
            if path := widgets.ask_new_file(self, "Save the table", suggestion, "Numbers (*.csv)"):
                self.table_to_save.emit(table.listing, path)

        self.save = widgets.button("Save table…", save)
        self.save.setEnabled(False)
        table.filled.connect(self.save.setEnabled)
        footer = widgets.row(*buttons, None, self.save)
        self.setLayout(widgets.column(self.form, table, footer, margin=6))
        return table

    def _number(self, text: str, name: str) -> QLineEdit:
        field = QLineEdit(text)
        field.setAccessibleName(name)
        field.setAlignment(Qt.AlignmentFlag.AlignRight)
        field.setMaximumWidth(72)
        field.editingFinished.connect(self.changed)
        return field


class DetailsPage(Page):
    def __init__(self, save_spectrum: Callable[[], object]) -> None:
        super().__init__()
        self._entry: Entry | None = None
        self.unit = QComboBox()
        self.unit.addItems(STATABLE_UNITS)
        self.unit.setPlaceholderText("As the file says")
        self.unit.setToolTip("For a file that does not say what its values are")
        self.form.addRow("Values are", self.unit)
        self.save_spectrum = widgets.button(
            "Save spectrum…", save_spectrum, tip="The highlighted row, as CSV, JCAMP-DX and so on"
        )
        self.table = self._with_table("parameters", self.save_spectrum)
        self._enable()

    def show_entry(self, entry: Entry | None) -> None:
        if entry is not self._entry:
            self._entry = entry
            rows = tuple(entry.details()) if entry else ()
            self.table.show_listing(Listing(("Parameter", "Value"), rows) if rows else Listing())
            self._enable()

    def _enable(self) -> None:
        entry = self._entry
        unit = entry.spectrum().unit if entry and entry.lacks_unit else None
        self.unit.setEnabled(unit is not None)
        self.unit.setCurrentIndex(-1 if unit is None else [*STATABLE_UNITS.values()].index(unit))
        self.save_spectrum.setEnabled(entry is not None)


class CombinePage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.background, self.reference = EntryChoice("Choose…"), EntryChoice("Choose…")
        self.factor = self._number("1", "Factor")
        self.divide = QPushButton("Make absorbance")
        self.find_factor = QPushButton("Find")
        self.find_factor.setToolTip("The factor that cancels the reference in the visible range")
        self.subtract = QPushButton("Subtract")
        self.form.addRow(widgets.label("Each ticked sample over a background", bold=True))
        self.form.addRow("Background", self.background)
        self.form.addRow(widgets.row(None, self.divide))
        self.form.addRow(widgets.label("Each ticked spectrum less a reference", bold=True))
        self.form.addRow("Reference", self.reference)
        self.form.addRow("Factor", widgets.row(self.factor, self.find_factor, None, self.subtract))
        self.setLayout(widgets.column(self.form, None, margin=6))
        for choice in (self.background, self.reference):
            choice.currentIndexChanged.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        self.divide.setEnabled(self.background.currentIndex() > 0)
        for button in (self.find_factor, self.subtract):
            button.setEnabled(self.reference.currentIndex() > 0)


class PeaksPage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.on, self.direction = QCheckBox("Find peaks"), QComboBox()
        self.on.setToolTip("Of the highlighted spectrum")
        self.least = self._number("5", "Least prominence")
        self.direction.addItems(_DIRECTIONS)
        self.on.clicked.connect(self.changed)
        self.direction.activated.connect(self.changed)
        self.form.addRow(self.on, self.direction)
        self.form.addRow("At least", widgets.row(self.least, widgets.label("% of the height")))
        self.table = self._with_table("peaks")

    def least_peak(self) -> float | None:
        if not self.on.isChecked():
            return None
        if not 0 <= (percent := parse_number(self.least.text())) <= 100:
            raise InputError("A peak's least height is a percentage, from 0 to 100.")
        return percent / 100

    def dips(self) -> bool | None:
        return _DIRECTIONS[self.direction.currentText()]


class AreasPage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.on, self.baseline = QCheckBox("Integrate"), QCheckBox("Above a line between the ends")
        self.on.setToolTip("Every spectrum in the plot. Drag the band's edges there, or type them.")
        self.baseline.setChecked(True)
        self.ends = self._number("", "From"), self._number("", "To")
        for box in (self.on, self.baseline):
            box.clicked.connect(self.changed)
        ends = (self.ends[0], widgets.label("to"), self.ends[1], widgets.label("cm⁻¹"), None)
        self.form.addRow(self.on, widgets.row(*ends))
        self.form.addRow(self.baseline)
        self.table = self._with_table("areas")

    @property
    def lacks_band(self) -> bool:
        return self.on.isChecked() and not any(field.text().strip() for field in self.ends)

    def band(self) -> Band | None:
        if not (self.on.isChecked() and all(field.text().strip() for field in self.ends)):
            return None
        low, high = sorted(parse_number(field.text()) for field in self.ends)
        return low, high

    def show_band(self, band: Band) -> None:
        for field, end in zip(self.ends, band, strict=True):
            field.setText(f"{end:.6g}")


class AnalysePage(Page):
    def __init__(self, keep: Callable[[], object], open_calibration: Callable[[], object]) -> None:
        super().__init__()
        self.stage, self.background = QComboBox(), EntryChoice("None")
        self.stage.addItem("Nothing")
        for name, stage in stage_classes().items():
            self.stage.addItem(stage.title, name)
        self.background.setToolTip("The empty cell, for absorbance and for a gas")
        for choice in (self.stage, self.background):
            choice.activated.connect(self.changed)
        self.calibration = widgets.Badge("None")
        self.open_calibration = widgets.button("Open…", open_calibration)
        self.settings = QPushButton("Settings")
        widgets.toggle(self.settings)
        self.keep = widgets.button("List the results", keep, tip="The spectra that it has made")
        applying = widgets.row(self.stage, self.settings)
        applying.setStretch(0, 1)
        self.form.addRow("Apply", applying)
        self.form.addRow("Background", self.background)
        self.form.addRow("Calibration", widgets.row(self.calibration, None, self.open_calibration))
        self.table = self._with_table("results", self.keep)
