"""One step of the practical on screen: what to do, the plot, the verdict and the question."""

import html
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QEvent, QSignalBlocker, Qt, pyqtSignal
from PyQt6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QSplitter,
    QStackedWidget,
    QTextBrowser,
    QWidget,
)

from ftirlab.core.report_parts import Table
from ftirlab.display.guide import StepResult
from ftirlab.experiment.guide import Asked, GuideFile, GuideStep, temperature_in_name
from ftirlab.experiment.guide_progress import SUFFIX, Progress, Source
from ftirlab_gui import theme, widgets
from ftirlab_gui.plot_view import PlotView

# The longest step of the shipped guide fits on a screen 1366 wide. Longer ones scroll.
_LINES_OF_INSTRUCTIONS = 7


class StepPage(QWidget):
    """The instructions have the same height in every step, so that the buttons below stay put."""

    def __init__(self, controls: QLayout, progress: Progress, open_report: QPushButton) -> None:
        super().__init__()
        self._progress, self._number = progress, 0
        self._shown: tuple[int, StepResult | None, str] | None = None
        self.title, self.text = widgets.label(size=1.5, bold=True), QTextBrowser()
        self.text.setFixedHeight(_LINES_OF_INSTRUCTIONS * self.fontMetrics().lineSpacing() + 4)
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.text.setOpenExternalLinks(True)
        if ground := self.text.viewport():
            ground.setAutoFillBackground(False)
        self.plot, self.outcome = PlotView(""), QTextBrowser()
        self.plot.hint.setEnabled(True)  # here it is an instruction, and must not look faint
        self.question, self.answer = widgets.label(bold=True, wrap=True), QPlainTextEdit()
        self.answer.setPlaceholderText("Type your answer here. It goes into the report.")
        self.answer.setAccessibleName("Your answer")
        self.answer.setTabChangesFocus(True)
        self._asking = widgets.holding(widgets.column(self.question, self.answer))
        below = widgets.row(self.outcome, self._asking)
        below.setStretch(0, 5)
        below.setStretch(1, 3)
        self._results = QSplitter(Qt.Orientation.Vertical)
        self._results.addWidget(self.plot)
        self._results.addWidget(widgets.holding(below))
        self._results.setChildrenCollapsible(False)
        self.hand_in, self._pages = HandIn(progress, open_report), QStackedWidget()
        self._pages.addWidget(self._results)
        self._pages.addWidget(self.hand_in)
        layout = widgets.column(self.title, self.text, controls, self._pages, margin=6)
        layout.setStretch(3, 1)
        self.setLayout(layout)

    def show_step(self, number: int) -> None:
        guide = self._progress.guide
        self._number, step = number, guide.steps[number]
        self.title.setText(f"{number + 1}. {step.title}")
        self.text.setHtml(_instructions(step, guide))
        self.question.setText(step.asks)
        with QSignalBlocker(self.answer):
            self.answer.setPlainText(self._progress.answers.get(number, ""))
        self._asking.setVisible(bool(step.asks))
        self._pages.setCurrentWidget(self.hand_in if step.show == "report" else self._results)
        has_table = step.measure is None
        self._results.setSizes([550, 450] if has_table else [700, 300])

    def show_result(self, verdict: StepResult | None, hint: str) -> None:
        """What is on show already is left alone, with its zoom and its scrolling."""
        if (wanted := (self._number, verdict, "" if verdict else hint)) == self._shown:
            return
        if self._shown and self._shown[0] != self._number:
            self.plot.reset_zoom()
        self._shown = wanted
        self.plot.hint.setText("There is no result to plot." if verdict else hint)
        self.plot.show_plot(verdict.plot if verdict else None)
        self._write_verdict()

    def changeEvent(self, event: QEvent | None) -> None:
        if widgets.theme_changed(event):
            self._write_verdict()

    def _write_verdict(self) -> None:
        verdict = self._shown and self._shown[1]
        if not verdict:
            self.outcome.clear()
            return
        blocks = [
            *(_box(f"Look again: {text}", "error") for text in verdict.mistakes),
            *(_table(each) if isinstance(each, Table) else _box(each) for each in verdict.parts),
            *(_box(f"Note: {text}", "plain") for text in verdict.remarks),
        ]
        source = self._progress.sources.get(self._number)
        if source and source.frame is None:
            blocks.append(_box(f"From {', '.join(filter(None, [source.name, source.typed]))}."))
        self.outcome.setHtml("".join(blocks) or "Done.")


class HandIn(QWidget):
    """The last step's page: who did the work, and what is still missing from it."""

    signed = pyqtSignal(str, str, arguments=["names", "group"])

    def __init__(self, progress: Progress, open_report: QPushButton) -> None:
        super().__init__()
        self.names, self.group = QLineEdit(progress.names), QLineEdit(progress.group)
        self.names.setPlaceholderText("Everyone who took part")
        self.group.setMaximumWidth(160)
        self.group.setEnabled(progress.seed is None)  # it has chosen the unknowns
        form = QFormLayout()
        for caption, field in (("Names", self.names), ("Group", self.group)):
            form.addRow(caption, field)
            field.textEdited.connect(lambda: self.signed.emit(self.names.text(), self.group.text()))
        self.status, self.left = widgets.label(wrap=True), QTextBrowser()
        self.status.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        saved = widgets.row(self.status, open_report)
        saved.setStretch(0, 1)
        self.setLayout(widgets.column(form, saved, self.left, margin=4))

    def show_state(self, left_to_do: Sequence[str], status: str) -> None:
        self.status.setText(status)
        lead = "<b>You can save now, but the report will say this:</b>"
        lines = "".join(map(_box, left_to_do))
        self.left.setHtml(lead + lines if lines else "Every step is done and answered.")


class FileChoice(QWidget):
    """Which file of a folder takes a measurement's place, and the number that it does not hold."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._wants_temperature = folder, False
        self.file, self.caption, self.number = QComboBox(), widgets.label(), QLineEdit()
        self.file.setFixedWidth(290)
        self.caption.setFixedWidth(self.fontMetrics().horizontalAdvance("Path through the cell "))
        self.caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.number.setFixedWidth(80)
        widgets.keep_place(self.number)
        self.file.currentTextChanged.connect(self._suggest)
        self.setLayout(widgets.row(self.file, self.caption, self.number))

    @property
    def path(self) -> Path | None:
        return self._folder / self.file.currentText() if self.file.currentText() else None

    def offer(self, asked: Asked | None, earlier: Source | None) -> None:
        caption, usual = (asked.caption, asked.usual) if asked else ("", "")
        self._wants_temperature = not usual
        self._list_files()
        self.file.setCurrentIndex(self.file.findText(earlier.name) if earlier else -1)
        self.caption.setText(caption)
        self.number.setText(earlier.typed if earlier else usual)
        self.number.setPlaceholderText(f"like {usual or '40C'}")
        self.number.setVisible(bool(caption))

    def _list_files(self) -> None:
        try:
            files = [path for path in self._folder.iterdir() if path.is_file()]
            self.file.setPlaceholderText("Choose the file" if files else "The folder has no files")
        except OSError:  # as on a stick that was left behind; the answers are still of use
            files = []
            self.file.setPlaceholderText("The folder cannot be read")
        self.file.clear()
        self.file.addItems(sorted(path.name for path in files if path.suffix != SUFFIX))

    def _suggest(self, name: str) -> None:
        if self._wants_temperature:
            self.number.setText(temperature_in_name(name))


def _instructions(step: GuideStep, guide: GuideFile) -> str:
    symbols = guide.symbols_in(step.equation)
    meanings = "; &nbsp;".join(f"<b>{name}</b>&nbsp;{meaning}" for name, meaning in symbols.items())
    text = step.text.replace("\n", "<br>")
    return (
        f"<div>{text}</div>"
        f'<div align="center" style="font-size:large; margin:3px">{step.equation}</div>'
        f'<div align="center">{meanings}</div>'
    )


def _box(text: str, tone: str | None = None) -> str:
    ground = f" background:{theme.current().tints[tone]};" if tone else ""
    return f'<p style="margin:3px 0;{ground}">{html.escape(text)}</p>'


def _table(table: Table) -> str:
    def line(row: Sequence[object], tag: str) -> str:
        texts = (html.escape(str(cell)) for cell in row)
        cells = (f'<{tag} align="left">{text}&nbsp;&nbsp;&nbsp;</{tag}>' for text in texts)
        return f"<tr>{''.join(cells)}</tr>"

    heading = line(table.headings, "th") if all(table.headings) else ""
    rows = "".join(line(row, "td") for row in table.rows)
    return f'<table cellpadding="1">{heading}{rows}</table>'
