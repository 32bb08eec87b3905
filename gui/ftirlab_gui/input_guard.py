"""Keeps a key or the wheel from doing what was not meant."""

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSlot
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QTextEdit,
    QWidget,
)

_TURNED_BY_THE_WHEEL = (QComboBox, QAbstractSpinBox)
_INPUTS = (*_TURNED_BY_THE_WHEEL, QLineEdit, QTextEdit, QPlainTextEdit)
_BEFORE = "text before the edit"


class InputGuard(QObject):
    """Within ``page``, the wheel changes no choice, and Esc in a text field only undoes the typing.

    It watches the inputs alone: a filter on the whole application would slow the live views.
    """

    def __init__(self, page: QWidget) -> None:
        QObject.__init__(self, page)
        self._page = page
        QObject.installEventFilter(page, self)
        application: QObject | None = QApplication.instance()
        if isinstance(application, QApplication):
            application.focusChanged.connect(self._watch_a_newcomer)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        assert event
        if not isinstance(watched, _INPUTS):
            if watched and event.type() == QEvent.Type.Show:
                for each in watched.findChildren(QWidget):
                    self._watch(each)
        elif event.type() == QEvent.Type.Wheel and isinstance(watched, _TURNED_BY_THE_WHEEL):
            event.ignore()  # so that it scrolls the page instead
            return True
        elif event.type() == QEvent.Type.FocusOut:
            watched.setProperty(_BEFORE, None)
        elif isinstance(event, QKeyEvent) and _takes_text(watched):
            return _handle_key(watched, event)
        return False

    @pyqtSlot(QWidget, QWidget)
    def _watch_a_newcomer(self, _: QWidget | None, focused: QWidget | None) -> None:
        if focused and self._page.isAncestorOf(focused):
            self._watch(focused)

    def _watch(self, widget: QWidget) -> None:
        if isinstance(widget, _INPUTS):
            QObject.installEventFilter(widget, self)
        if isinstance(widget, _TURNED_BY_THE_WHEEL):
            widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # nor does the wheel take the focus


def _takes_text(widget: QWidget) -> bool:
    return widget.isEditable() if isinstance(widget, QComboBox) else not widget.property("readOnly")


def _handle_key(widget: QWidget, event: QKeyEvent) -> bool:
    """Whether the key is used up."""
    escape = event.key() == Qt.Key.Key_Escape and not event.modifiers().value
    line = widget if isinstance(widget, QLineEdit) else widget.findChild(QLineEdit)
    if line and event.type() == QEvent.Type.KeyPress:
        before = widget.property(_BEFORE)
        if escape and before is not None:
            line.setText(before)
        if escape or event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            widget.setProperty(_BEFORE, None)
        elif before is None:
            widget.setProperty(_BEFORE, line.text())
    if escape:
        event.accept()  # which overrides the shortcut
    return escape
