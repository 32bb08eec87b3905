"""Starting and ending the application."""

import sys
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QSettings, QTimer
from PyQt6.QtGui import QIcon, QPixmap
from PyQt6.QtWidgets import QApplication

from ftirlab.bench.control import Control, signals_handled
from ftirlab.core.writing import guarded
from ftirlab.display.worker import explain
from ftirlab_gui.icon import icon
from ftirlab_gui.window import MainWindow

# Drawing takes the interpreter's lock back thousands of times, and by default would wait 5 ms
# each time for a thread that is fitting.
SWITCH_INTERVAL = 0.0002
_SIGNAL_POLL = 100  # ms; Python sees a signal only while it runs, and Qt may leave it idle


def run(files: Sequence[Path], bench: str | None, guide: str | None) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL)
    application = QApplication(["ftirlab"])
    picture = QPixmap()
    picture.loadFromData(icon())
    application.setWindowIcon(QIcon(picture))
    window = MainWindow(QSettings("ftirlab", "ftirlab"), guide or "ammonia")
    # Without a hook, PyQt ends the process at an exception, with the blackbodies still on.
    sys.excepthook = lambda kind, error, traceback: window.banner.show_error(explain(error))
    # At a log-off, Windows may end the process before exec returns.
    application.aboutToQuit.connect(window.wait_until_done)
    signalled, poll = Control(), QTimer(window)

    def close_if_signalled() -> None:
        if signalled.stopping:
            poll.stop()
            window.close_without_asking()

    poll.timeout.connect(close_if_signalled)
    poll.start(_SIGNAL_POLL)
    with signals_handled(signalled, lambda message: None), guarded(tell=window.banner.show_notice):
        try:
            window.show()
            if files:
                window.open_files(files)
            elif bench and guide:
                window.open_practical_on(bench)
            elif bench:
                window.open_bench(bench)
            application.exec()
        finally:
            window.wait_until_done()
