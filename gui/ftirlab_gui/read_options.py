"""Asks what a file leaves open, as the flags of ``ftirlab convert`` do."""

from PyQt6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QWidget

_QUESTIONS = {
    "axis": ("The axis is in", {"cm⁻¹": "cm-1", "µm": "um", "nm": "nm"}),
    "unit": (
        "The values are",
        {
            "Absorbance": "absorbance",
            "Transmittance, 0 to 1": "transmittance",
            "Transmittance, %": "%T",
        },
    ),
    "decimal": ("The decimal mark is", {"A point, as in 0.5": ".", "A comma, as in 0,5": ","}),
    "encoding": (
        "The letters are",
        {
            "Western European": "cp1252",
            "Central European": "cp1250",
            "Cyrillic": "cp1251",
            "Chinese": "gb18030",
            "Japanese": "cp932",
        },
    ),
}


class ReadOptionsDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Open with options")
        form = QFormLayout(self)
        self.choices = {key: QComboBox() for key in _QUESTIONS}
        for key, (question, answers) in _QUESTIONS.items():
            self.choices[key].addItem("As the file says")
            for text, value in answers.items():
                self.choices[key].addItem(text, value)
            form.addRow(question, self.choices[key])
        button = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(button.Open | button.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def options(self) -> dict[str, str]:
        return {key: box.currentData() for key, box in self.choices.items() if box.currentIndex()}
