"""One step of the practical on screen: what to do, the equation, the plot and the verdict."""

import html
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QTextCursor
from PyQt6.QtWidgets import QComboBox, QLabel, QLineEdit, QSplitter, QTextBrowser, QWidget

from ftirlab.core.report_parts import Table
from ftirlab.display.guide import StepResult
from ftirlab.experiment.guide import Asked, GuideStep, temperature_in_name
from ftirlab_gui import theme, widgets
from ftirlab_gui.plot_view import PlotView


class StepPage(QWidget):
    def __init__(self, controls: list[QWidget]) -> None:
        super().__init__()
        self.title = widgets.label(size=1.5, bold=True)
        self.text, self.equation = QLabel(), widgets.label(size=1.3)
        self.text.setWordWrap(True)
        for each in (self.text, self.equation):
            each.setTextFormat(Qt.TextFormat.RichText)
        self.equation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.equation.setMargin(4)
        self.plot, self.outcome = PlotView("The result of this step appears here."), QTextBrowser()
        self._verdict: StepResult | None = None
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.addWidget(self.plot)
        self._splitter.addWidget(self.outcome)
        self._splitter.setChildrenCollapsible(False)
        buttons = widgets.row(*controls[:-2], None, *controls[-2:])
        layout = widgets.column(
            self.title, self.text, self.equation, buttons, self._splitter, margin=10
        )
        layout.setStretch(4, 1)
        self.setLayout(layout)

    def show_step(self, number: int, step: GuideStep, verdict: StepResult | None) -> None:
        self.title.setText(f"{number}. {step.title}")
        self.text.setText(step.text.replace("\n", "<br>"))
        self.equation.setText(step.equation)
        self.plot.show_plot(verdict.plot if verdict else None)
        self._verdict = verdict
        self._write_verdict()
        has_table = step.measure is None
        self._splitter.setSizes([450, 550] if has_table else [800, 200])

    def changeEvent(self, event: QEvent | None) -> None:
        if widgets.theme_changed(event):
            self._write_verdict()

    def _write_verdict(self) -> None:
        verdict = self._verdict
        self.outcome.setVisible(verdict is not None)
        if verdict is None:
            self.outcome.clear()
            return
        tints = theme.current().tints
        notes = [(f"Look again: {text}", "error") for text in verdict.mistakes]
        notes += [(f"Note: {text}", "plain") for text in verdict.remarks]
        boxes = [
            f'<p style="background:{tints[tone]}">{html.escape(text)}</p>' for text, tone in notes
        ]
        parts = [
            _table(p) if isinstance(p, Table) else f"<p>{html.escape(p)}</p>" for p in verdict.parts
        ]
        count = len(verdict.mistakes)
        self.outcome.setHtml("".join([*boxes[:count], *parts, *boxes[count:]]) or "Done.")
        self.outcome.moveCursor(QTextCursor.MoveOperation.Start)


class FileChoice(QWidget):
    """Which file of a folder takes a measurement's place, and the number that it does not hold."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._wants_temperature = folder, False
        self.file, self.caption, self.number = QComboBox(), widgets.label(), QLineEdit()
        self.file.addItems(sorted(path.name for path in folder.iterdir() if path.is_file()))
        self.file.setPlaceholderText("Choose the file")
        self.file.setMinimumWidth(260)
        self.number.setFixedWidth(90)
        self.file.currentTextChanged.connect(self._suggest)
        self.setLayout(widgets.row(self.file, self.caption, self.number))

    @property
    def path(self) -> Path | None:
        return self._folder / self.file.currentText() if self.file.currentText() else None

    def offer(self, asked: Asked | None, earlier: tuple[str, str] | None) -> None:
        caption, usual = (asked.caption, asked.usual) if asked else ("", "")
        self._wants_temperature = not usual
        self.file.setCurrentIndex(self.file.findText(earlier[0]) if earlier else -1)
        self.caption.setText(caption)
        self.number.setText(earlier[1] if earlier else usual)
        self.number.setPlaceholderText(f"like {usual or '40C'}")
        self.number.setVisible(bool(caption))

    def _suggest(self, name: str) -> None:
        if self._wants_temperature:
            self.number.setText(temperature_in_name(name))


def _table(table: Table) -> str:
    def cells(row: object, tag: str) -> str:
        texts = (html.escape(str(cell)) for cell in row)  # type: ignore[attr-defined]
        return (
            "<tr>"
            + "".join(f'<{tag} align="left">{text}&nbsp;&nbsp;&nbsp;</{tag}>' for text in texts)
            + "</tr>"
        )

    heading = cells(table.headings, "th") if all(table.headings) else ""
    return (
        f'<table cellpadding="2">{heading}{"".join(cells(row, "td") for row in table.rows)}</table>'
    )
