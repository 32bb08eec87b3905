"""Works the application as a user would. The tests and the screenshots share it."""

import time

from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication


def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "The window never got there."
        QApplication.processEvents()
        time.sleep(0.005)
    QApplication.processEvents()


def linger(seconds):
    end = time.monotonic() + seconds
    until(lambda: time.monotonic() > end)


def click(button):
    def ready():
        return button.isEnabled() and button.isVisible()

    until(ready)
    while not ready():  # the last events of the wait may have disabled it
        until(ready)
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    linger(0.03)


def type_into(field, text):
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def choose(combo, text):
    index = combo.findText(text)
    assert index >= 0, text
    combo.setCurrentIndex(index)
    combo.activated.emit(index)
    combo.textActivated.emit(text)


def finish_step(practical):
    """Press the step's main button, and return what the page then says."""
    steps = practical.steps
    click(steps.go)
    until(lambda: not steps.busy)
    return steps.page.outcome.toPlainText()


def do_step(practical):
    """As a careful student would, on a bench."""
    step = practical.steps.step
    if step.prepare:
        click(practical.prepare)
        if name := getattr(step.prepare[-1], "blackbody", None):
            celsius = f"{step.prepare[-1].temperature - 273.15:.1f} °C, stable"
            until(lambda: practical.blackbodies.states[name].text == celsius)
    return finish_step(practical)
