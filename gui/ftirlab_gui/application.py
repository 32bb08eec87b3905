"""Starting and ending the application."""

import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSettings, QTimer
from PyQt6.QtWidgets import QApplication

from ftirlab.workflows.monitoring import explain
from ftirlab_gui.window import MainWindow

# Drawing takes the interpreter's lock back thousands of times, and by default would wait 5 ms
# each time for a thread that is fitting.
SWITCH_INTERVAL = 0.0002


def run(files: Sequence[Path], bench: str | None, guide: str | None) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL)
    application = QApplication(["ftirlab"])
    window = MainWindow(QSettings("ftirlab", "ftirlab"), guide or "ammonia")
    # Without a hook, PyQt ends the process at an exception, with the blackbodies still on.
    sys.excepthook = lambda kind, error, traceback: window.banner.show_error(explain(error))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close_without_asking))
    window.show()
    if files:
        window.open_files(files)
    elif bench:
        window.open_practical_on(bench) if guide else window.open_bench(bench)
    try:
        application.exec()
    finally:
        window.wait_until_safe()
