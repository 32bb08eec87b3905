"""How fluent the viewer is with fifty files open: python benchmarks/viewer.py OPUS_FOLDER

The times are the processor's, of all threads, from an action until the window is painted.
"""

import itertools
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtWidgets import QApplication

import ftirlab
from ftirlab_gui.window import MainWindow

FILES = 50
REPEATS = 6


def copies(source: Path, folder: Path) -> list[Path]:
    originals = sorted(source.glob("*.[0-9]*"))
    alike = [path for path in originals if getattr(ftirlab.read(path), "unit", "") == "absorbance"]
    return [
        Path(shutil.copy(path, folder / f"{number:02} {path.name}"))
        for number, path in zip(range(FILES), itertools.cycle(alike))
    ]


def measure(window: MainWindow, paths: list[Path]) -> None:
    def timed(action) -> float:
        start = time.process_time()
        action()
        viewer = window.workspace
        for _ in range(2):  # a result can set off one more change
            while not (viewer.viewer.idle and viewer.viewer.events.empty()):
                QApplication.processEvents()
                time.sleep(0.005)
            viewer.refresh()
            QApplication.processEvents()
        return 1000 * (time.process_time() - start)

    print(f"Open {FILES} files: {timed(lambda: window.open_files(paths)):.0f} ms")
    viewer, zoom = window.workspace, itertools.cycle((0.8, 1.25))
    assert len(viewer.view.plot.curves) == FILES
    row, rows = viewer.files.topLevelItem(3), itertools.count(1)
    ticks = itertools.cycle((Qt.CheckState.Unchecked, Qt.CheckState.Checked))
    for name, action in {
        "Tick a file": lambda: row.setCheckState(0, next(ticks)),
        "Highlight a file": lambda: viewer.files.setCurrentItem(
            viewer.files.topLevelItem(next(rows))
        ),
        "Zoom": lambda: viewer.view.main.vb.scaleBy(x=next(zoom)),
        "Micrometres": viewer.micrometres.click,
        "Areas of all": viewer.areas.on.click,
    }.items():
        times = [timed(action) for _ in range(REPEATS)]
        print(f"{name}: {statistics.median(times):.0f} ms, at worst {max(times):.0f}")


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as name:
        window = MainWindow(QSettings(f"{name}/memory.ini", QSettings.Format.IniFormat))
        window.resize(1920, 1020)
        window.show()
        measure(window, copies(Path(sys.argv[1]), Path(name)))
        window.close_without_asking()
