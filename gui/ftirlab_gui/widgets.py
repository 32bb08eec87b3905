"""Small parts that several workspaces use."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import QEvent, QObject, QPoint, QSize, QStandardPaths, Qt
from PyQt6.QtGui import QColor, QKeySequence, QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ZERO_CELSIUS, parse_number, parse_temperature
from ftirlab_gui import theme

_PRESSED = "background: #0072B2; color: white;"

_last_folder: Path | None = None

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


def enable(widget: QWidget, enabled: bool) -> None:
    """Qt would hand the focus of a disabled button to the next, which a key might then press."""
    if not enabled and widget.hasFocus():
        widget.clearFocus()
    widget.setEnabled(enabled)


def keep_place(widget: QWidget) -> None:
    """While it is hidden, its neighbours stay where they are."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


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
    """One line on a tinted ground. It shortens in the middle before it widens the window.

    One that is ``whole`` never does, since its middle may be a number.
    """

    def __init__(self, text: str = "", tone: str = "plain", *, whole: bool = False) -> None:
        super().__init__()
        self.text, self.tone, self._whole = "", tone, whole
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
            metrics.horizontalAdvance(self.text) + 22 if self.text else 0, metrics.height() + 8
        )

    def minimumSizeHint(self) -> QSize:
        size = self.sizeHint()
        return size if self._whole else QSize(min(size.width(), 130), size.height())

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


class Notes(QScrollArea):
    """Whole sentences on a tinted ground, in a room that never changes. What is more scrolls."""

    def __init__(self, lines: int) -> None:
        super().__init__()
        self.tone, self._label = "plain", label(wrap=True)
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._label.setContentsMargins(6, 1, 6, 1)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWidget(self._label)
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(lines * (self.fontMetrics().lineSpacing() + 1) + 4)

    @property
    def text(self) -> str:
        return self._label.text()

    def say(self, text: str, tone: str = "plain") -> None:
        if (text, tone) != (self.text, self.tone):
            self.tone = tone
            self._label.setText(text)
            self._tint()

    def changeEvent(self, event: QEvent | None) -> None:
        if theme_changed(event):
            self._tint()

    def _tint(self) -> None:
        colours = theme.current()
        ground = colours.tints[self.tone] if self.text else colours.window
        if (style := f"background: {ground}; color: {colours.text};") != self._label.styleSheet():
            self._label.setStyleSheet(style)


class Overlay(QWidget):
    """A message that comes and goes over a place that is kept for it, so that nothing moves.

    If its words need more room, it covers what is next to that place.
    """

    def __init__(self, *, grows_upward: bool) -> None:
        super().__init__()
        self.tone, self._grows_upward = "plain", grows_upward
        self._place: QWidget | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.hide()

    def lie_over(self, place: QWidget, page: QWidget) -> None:
        """``page`` holds the place, and all that may be covered."""
        self._place = place
        QWidget.setParent(self, page)
        place.installEventFilter(self)

    def appear(self) -> None:
        self.show()
        self._fit()
        self.raise_()
        self.update()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.Move, QEvent.Type.Resize):
            self._fit()
        return False

    def paintEvent(self, event: QPaintEvent | None) -> None:
        QPainter(self).fillRect(self.rect(), QColor(theme.current().tints[self.tone]))

    def _fit(self) -> None:
        place, page = self._place, self.parentWidget()
        if place and page and QWidget.isAncestorOf(page, place):
            corner = place.mapTo(page, QPoint())
            height = max(place.height(), self.heightForWidth(place.width()))
            top = corner.y() + place.height() - height if self._grows_upward else corner.y()
            self.setGeometry(corner.x(), top, place.width(), height)


class Banner(Overlay):
    """Errors and notices, in words. It blocks nothing, so Abort stays within reach."""

    _MOST = 3  # a failure, and what it did to two blackbodies

    def __init__(self) -> None:
        super().__init__(grows_upward=True)
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.dismiss = button("Dismiss", self.clear)
        self.dismiss.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a hidden button passes the focus on
        self._lines: dict[str, str] = {}  # each with its tone
        self._slips: set[str] = set()
        layout = row(self.message, self.dismiss)
        layout.setContentsMargins(8, 2, 4, 2)
        layout.setStretch(0, 1)
        layout.setAlignment(self.dismiss, Qt.AlignmentFlag.AlignBottom)
        self.setLayout(layout)

    def below(self, content: QWidget) -> QWidget:
        """The content with a strip beneath it, so that a second click on Dismiss hits nothing."""
        strip = QWidget()
        strip.setFixedHeight(self.dismiss.sizeHint().height() + 4)
        layout = column(content, strip)
        layout.setSpacing(0)
        page = holding(layout)
        self.lie_over(strip, page)
        return page

    def show_error(self, text: str) -> None:
        self._show(self._lines | {text: "error"})

    def show_notice(self, text: str) -> None:
        """It takes the place of another notice, but never of an error."""
        kept = self._lines if self.tone == "error" else {}
        self._show(kept | {text: kept.get(text, "plain")})

    def show_slip(self, text: str) -> None:
        """An error in a field, which holds only until `withdraw_slips`."""
        self._slips.add(text)
        self.show_error(text)

    def withdraw_slips(self) -> None:
        """Before the fields are read again."""
        while self._slips:
            self.withdraw(self._slips.pop())

    def withdraw(self, text: str) -> None:
        """A message that no longer holds. The others stay."""
        if text in self._lines:
            self._show({line: tone for line, tone in self._lines.items() if line != text})

    def clear(self) -> None:
        self._show({})

    def _show(self, lines: dict[str, str]) -> None:
        self._lines = dict(list(lines.items())[-self._MOST :])
        self.tone = "error" if "error" in lines.values() else "plain"
        self.message.setText("\n".join(self._lines))
        if self._lines:
            self.appear()
        else:
            self.hide()


class CelsiusField(QLineEdit):
    """Qt's spin box reads 35.5 as 355 in some locales, so the text is parsed by our own rules."""

    def __init__(self, kelvin: float) -> None:
        super().__init__(f"{kelvin - ZERO_CELSIUS:g}")
        self.setMaximumWidth(64)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)

    def show_kelvin(self, kelvin: float) -> None:
        self.setText(f"{round(kelvin - ZERO_CELSIUS, 2):zg}")

    def kelvin(self) -> float:
        """The field is labelled °C, but a typed unit counts."""
        try:
            return parse_temperature(f"{parse_number(self.text()):f}C")
        except InputError:
            return parse_temperature(self.text())


def typeset(text: str) -> str:
    """Units as the plots write them."""
    return text.replace("cm-1", "cm⁻¹").replace("per mille", "‰").replace("+-", "±")


def theme_changed(event: QEvent | None) -> bool:
    return event is not None and event.type() == QEvent.Type.PaletteChange


def documents() -> Path:
    """Where recordings and reports go unless the user says otherwise."""
    location = QStandardPaths.StandardLocation.DocumentsLocation
    return Path(QStandardPaths.writableLocation(location) or Path.home(), "ftirlab")


def ask_files(parent: QWidget, title: str, kinds: str = "All files (*)") -> list[Path]:
    return [_chosen(name) for name in QFileDialog.getOpenFileNames(parent, title, "", kinds)[0]]


def ask_file(
    parent: QWidget, title: str, kinds: str = "All files (*)", folder: Path | None = None
) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, str(folder or ""), kinds)[0]
    return _chosen(name) if name else None


def ask_folder(parent: QWidget, title: str, folder: Path | None = None) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(folder or ""))
    return Path(name) if name else None


def ask_new_file(parent: QWidget, title: str, suggestion: Path, kinds: str) -> Path | None:
    """A bare name is suggested beside the file that was chosen last, or else among the documents.

    A name with no ending gets that of the kind which was chosen.
    """
    if suggestion.parent == Path():
        suggestion = (_last_folder or documents()) / suggestion
    if suggestion.parent == documents():
        with suppress(OSError):  # the dialog then begins elsewhere
            suggestion.parent.mkdir(parents=True, exist_ok=True)
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds)
    if not name:
        return None
    ending = found[1] if (found := re.search(r"\*(\.\w+)", kind)) else suggestion.suffix
    path = _chosen(name)
    return path if path.suffix else path.with_suffix(ending)


def _chosen(name: str) -> Path:
    """Qt remembers the folder too, but not for a dialog that suggests a name."""
    global _last_folder
    _last_folder = Path(name).parent
    return Path(name)
