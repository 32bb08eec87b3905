"""Small parts that several workspaces use."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QEvent, QSize, QStandardPaths, Qt
from PyQt6.QtGui import QColor, QKeySequence, QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ZERO_CELSIUS, parse_number, parse_temperature
from ftirlab_gui import theme

_PRESSED = "background: #0072B2; color: white;"

Part = QWidget | QLayout | None


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


def row(*parts: Part, margin: int = 0) -> QBoxLayout:
    """Side by side; None stretches."""
    return _filled(QHBoxLayout(), parts, margin)


def column(*parts: Part, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def button(
    text: str, action: Callable[[], object], shortcut: str = "", tip: str = ""
) -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda: action())
    if shortcut:
        made.setShortcut(QKeySequence(shortcut))
    made.setToolTip(f"{tip} ({shortcut})".strip() if shortcut else tip)
    return made


def toggle(made: QPushButton) -> None:
    """Make a button stay down, and show it in either theme."""
    made.setCheckable(True)
    made.toggled.connect(lambda on: made.setStyleSheet(_PRESSED if on else ""))


def label(text: str = "", *, size: float = 1.0, bold: bool = False, wrap: bool = False) -> QLabel:
    """Plain text, whatever a file or a device has put into it."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    font = made.font()
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    made.setFont(font)
    return made


class Badge(QWidget):
    """One line on a tinted ground. It shortens in the middle before it widens the window."""

    def __init__(self, text: str = "", tone: str = "plain") -> None:
        super().__init__()
        self.text, self.tone = "", tone
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.say(text, tone)

    def say(self, text: str, tone: str = "plain") -> None:
        if (text, tone) != (self.text, self.tone):
            resized = len(text) != len(self.text)
            self.text, self.tone = text, tone
            self.setAccessibleName(text)
            self.setToolTip(text.replace("<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}"))
            if resized:
                self.updateGeometry()
            self.update()

    def sizeHint(self) -> QSize:
        metrics = self.fontMetrics()
        return QSize(
            metrics.horizontalAdvance(self.text) + 22 * bool(self.text), metrics.height() + 8
        )

    def minimumSizeHint(self) -> QSize:
        return QSize(min(self.sizeHint().width(), 130), self.sizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, colours = QPainter(self), theme.current()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours.tints[self.tone]))
        painter.drawRoundedRect(self.rect(), 4, 4)
        painter.setPen(QColor(colours.text))
        text = self.fontMetrics().elidedText(
            self.text, Qt.TextElideMode.ElideMiddle, self.width() - 12
        )
        painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)


class Banner(QWidget):
    """Errors and notices, in words. It blocks nothing, so Abort stays within reach."""

    _MOST = 3

    def __init__(self) -> None:
        super().__init__()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._lines: list[str] = []
        self._tone = "plain"
        layout = row(self.message, button("Dismiss", self.clear), margin=6)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def show_error(self, text: str) -> None:
        self._tone = "error"
        self.show_notice(text)

    def show_notice(self, text: str) -> None:
        if self._tone != "error":
            self._lines = []
        if text not in self._lines:
            self._lines = [*self._lines[1 - self._MOST :], text]
        self.message.setText("\n".join(self._lines))
        self.show()
        self.update()

    def clear(self) -> None:
        self._lines, self._tone = [], "plain"
        self.message.clear()
        self.hide()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        QPainter(self).fillRect(self.rect(), QColor(theme.current().tints[self._tone]))


class CelsiusField(QLineEdit):
    """Qt's spin box reads 35.5 as 355 in some locales, so the text is parsed by our own rules."""

    def __init__(self, kelvin: float) -> None:
        super().__init__(f"{kelvin - ZERO_CELSIUS:g}")
        self.setMaximumWidth(64)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)

    def kelvin(self) -> float:
        """The field is labelled °C, but a typed unit counts."""
        try:
            return parse_temperature(f"{parse_number(self.text()):f}C")
        except InputError:
            return parse_temperature(self.text())


def theme_changed(event: QEvent | None) -> bool:
    return event is not None and event.type() == QEvent.Type.PaletteChange


def documents() -> Path:
    """Where recordings and reports go unless the user says otherwise."""
    location = QStandardPaths.StandardLocation.DocumentsLocation
    return Path(QStandardPaths.writableLocation(location) or Path.home(), "ftirlab")


def ask_files(parent: QWidget, title: str, kinds: str = "All files (*)") -> list[Path]:
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, "", kinds)[0]]


def ask_file(parent: QWidget, title: str, kinds: str = "All files (*)") -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, "", kinds)[0]
    return Path(name) if name else None


def ask_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def ask_new_file(parent: QWidget, title: str, suggestion: Path, kinds: str) -> Path | None:
    name = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds)[0]
    if not name:
        return None
    return Path(name) if Path(name).suffix else Path(name).with_suffix(suggestion.suffix)
