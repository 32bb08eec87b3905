import pytest
from PyQt6.QtCore import QSettings

from ftirlab_gui import widgets
from ftirlab_gui.window import MainWindow


@pytest.fixture
def open_window(qtbot, tmp_path, monkeypatch):
    """Windows that remember and record within the test's folder."""
    monkeypatch.setattr(widgets, "documents", lambda: tmp_path / "documents")
    windows = []

    def make(**options):
        window = MainWindow(
            QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat), **options
        )
        window.resize(1366, 700)
        window.show()
        windows.append(window)
        return window

    yield make
    for window in windows:
        window.close_without_asking()
        qtbot.waitUntil(lambda window=window: window.workspace is None, timeout=60_000)
        window.close()


@pytest.fixture
def window(open_window):
    return open_window()
