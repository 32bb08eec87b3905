"""What is to be measured next: the scene, the sample, and the spectrometer's scans."""

from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QGroupBox, QLineEdit

from ftirlab.bench.steps import Acquire
from ftirlab.core.errors import InputError
from ftirlab.core.frame import Role
from ftirlab.core.quantities import parse_number
from ftirlab.core.settings import validate
from ftirlab.display.live_bench import LiveBench
from ftirlab_gui import widgets

_ROLES: dict[str, Role | None] = {
    "Surface": None,
    "Background (empty cell)": "background",
    "Sample (gas)": "sample",
}
_EMPTY, _FILLED = "insert-cell", "fill-cell"
_CELL_BEFORE_A_SCENE = {"Out of the beam": "remove-cell", "Empty": _EMPTY, "With ammonia": _FILLED}
_CELL_AFTER_A_SOURCE = {"Empty": _EMPTY, "With the mixture": _FILLED}
_TRANSMISSION_ADVICE = (
    "With the cell empty, press Background. Then put the sample in, name it, and press Sample."
)


class MeasurePanel(QGroupBox):
    """On a simulated bench it also does what the user's hands would do."""

    changed = pyqtSignal(arguments=[])

    def __init__(self, live: LiveBench) -> None:
        super().__init__("Measure")
        self._live, self.in_transmission = live, False
        file, self._scenes = live.description.file, live.description.scenes()
        self.scene, self.role, self.cell = (QComboBox() for _ in range(3))
        self.scene.addItems(self._scenes or ["scene", *file.blackbodies])
        self.scene.setEditable(not self._scenes)
        self.scene.setCurrentIndex(max(self.scene.findText("wall"), 0))
        self.role.addItems(_ROLES)
        self.sample, self.note = QLineEdit(), QLineEdit()
        self.sample.setPlaceholderText("of the sample")
        self.note.setPlaceholderText("recorded with each frame")
        self.scans, self.resolution = map(self._number_field, ("scans", "resolution"))
        self.scene.activated.connect(self.sample.clear)  # the name was that of another thing
        for choice in (self.scene, self.role):
            choice.activated.connect(self.changed)
        for field in (self.sample, self.note, self.scans, self.resolution):
            field.editingFinished.connect(self.changed)

        has_source = bool(getattr(file.simulation, "source", False))
        fillings = _CELL_AFTER_A_SOURCE if has_source else _CELL_BEFORE_A_SCENE
        for text, action in fillings.items():
            self.cell.addItem(text, action)
        self.cell.setPlaceholderText("as the procedure left it")
        self.cell.activated.connect(self._move_cell)
        self.plate = QCheckBox("Plate")
        self.plate.setToolTip("A plate in the beam makes a fringe, for Channeling to find")
        self.plate.clicked.connect(
            lambda on: self._operate("Moving the plate", "insert-plate" if on else "remove-plate")
        )
        self._advice = widgets.label(_TRANSMISSION_ADVICE, wrap=True)

        form = self._form = QFormLayout(self)
        form.setVerticalSpacing(3)
        form.setContentsMargins(6, 4, 6, 4)
        form.addRow(self._advice)
        form.addRow("Scene", self.scene)
        form.addRow("As", self.role)
        if file.simulation:
            hands = widgets.row(self.cell, self.plate)
            hands.setStretch(0, 1)
            form.addRow("Cell", hands)
        form.addRow("Name", self.sample)
        form.addRow("Note", self.note)
        resolution = widgets.label("Resolution (cm⁻¹)")
        form.addRow("Scans", widgets.row(self.scans, resolution, self.resolution))
        self.show_mode(in_transmission=False)

    def show_mode(self, *, in_transmission: bool) -> None:
        """In transmission the buttons say what a frame is, and only a mirror has scenes."""
        self.in_transmission = in_transmission
        self._form.setRowVisible(self._advice, in_transmission)
        self._form.setRowVisible(self.role, not in_transmission)
        self._form.setRowVisible(self.scene, not in_transmission or bool(self._scenes))

    def step(self, role: Role | None = None) -> Acquire:
        """By default in the chosen role. Raises `InputError` for a field that cannot be used."""
        role = role or ("sample" if self.in_transmission else _ROLES[self.role.currentText()])
        has_scene = self._scenes or not self.in_transmission
        scene = (self.scene.currentText().strip() or "scene") if has_scene else None
        label = ", ".join(filter(None, (scene, role))) if role else None
        is_reference = role == "background" or scene in self._live.description.file.blackbodies
        if not is_reference:
            label = self.sample.text().strip() or label
        self._live.bench.spectrometer.check_label(label or "")
        keys = {"scene": scene, "role": role, "label": label, "note": self.note.text().strip()}
        return validate(Acquire, keys | self.instrument_keys(), "Measure")

    def instrument_keys(self) -> dict[str, Any]:
        """The scans and the resolution, where they are typed in."""
        keys = {}
        for key, field in (("scans", self.scans), ("resolution", self.resolution)):
            if text := field.text().strip():
                try:
                    keys[key] = parse_number(text)
                except InputError as error:
                    raise InputError(f"{key.capitalize()}: {error}") from None
        return validate(Acquire, keys, "Measure").model_dump(include=set(keys))

    def fill_cell(self) -> None:
        self.cell.setCurrentIndex(self.cell.findData(_FILLED))
        self._move_cell()

    def _number_field(self, key: str) -> QLineEdit:
        spectrometer, field = self._live.bench.spectrometer, QLineEdit()
        stated = getattr(spectrometer.settings, key, None)
        field.setPlaceholderText(f"{stated:g}" if stated else "as set")
        field.setEnabled(key in spectrometer.adjustable)
        field.setToolTip(
            "If it is empty, the bench file or the instrument decides"
            if field.isEnabled()
            else "This spectrometer cannot be told that from here"
        )
        field.setMinimumWidth(44)
        return field

    def _move_cell(self) -> None:
        action, repeating = self.cell.currentData(), self._live.repeating
        if action == _FILLED and repeating and repeating.role == "background":
            self.role.setCurrentText("Sample (gas)")  # or the gas would become the background
            self.changed.emit()
        self._operate("Moving the cell", action)

    def _operate(self, title: str, action: str) -> None:
        self._live.submit(title, lambda lab: lab.prompt(title, action))
