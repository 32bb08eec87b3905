"""The window on a bench that measures, fits and records, and a gas fit that starts warm.

Each part has a process of its own. The window is offscreen unless QT_QPA_PLATFORM names a
platform, so it is painted in full, but not sent to a display.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from measuring import Row, resident_megabytes
from PyQt6.QtCore import QEvent, QEventLoop, QObject, QSettings, Qt, QTimer, qInstallMessageHandler
from PyQt6.QtWidgets import QApplication
from ready_made import ready_made_bench, view

import ftirlab
from ftirlab.bench.steps import Acquire
from ftirlab.experiment.demo import run_demo
from ftirlab_gui.application import SWITCH_INTERVAL
from ftirlab_gui.window import MainWindow


def spin(seconds=600.0, until=None):
    """Run the event loop, and return the longest time for which it did not turn."""
    loop, timer = QEventLoop(), QTimer()
    start = last = time.perf_counter()
    longest = 0.0

    def tick():
        nonlocal last, longest
        now = time.perf_counter()
        longest, last = max(longest, now - last), now
        if now > start + seconds or (until and until()):
            loop.quit()

    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start(5)
    loop.exec()
    timer.stop()
    if until and not until():
        raise TimeoutError(f"The window did not get there in {seconds:g} s.")
    return longest


def tell(kind, context, message):
    if "propagateSizeHints" not in message:  # offscreen, Qt says this of every window
        print(message, file=sys.stderr)


@contextmanager
def open_window(folder):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    qInstallMessageHandler(tell)
    sys.setswitchinterval(SWITCH_INTERVAL)
    application = QApplication([])
    window = MainWindow(QSettings(str(folder / "memory.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 700)
    window.show()
    try:
        yield window
    finally:
        window.close_without_asking()
        spin(until=lambda: window.workspace is None)
        application.quit()


@contextmanager
def running(folder, points, rate):
    """A calibrated bench that measures, fits and records without end."""
    ftirlab.calibrate([(view(k, points), k) for k in (280, 320, 350)]).save(folder / "cal.h5")
    path = ready_made_bench(folder, {"calibration": {"file": "cal.h5"}}, points=points, rate=rate)
    with open_window(folder) as window:
        window.open_bench(path)
        bench = window.workspace
        spin(until=lambda: bench.state == "ready")
        bench.live.start_recording(folder / "run.h5")
        spin(until=lambda: bench.recording)
        bench.live.repeating = Acquire(label="wall")
        spin(until=lambda: "temperature" in bench.results.numbers.text())
        yield bench


class Paints(QObject):
    """Counts the paints of a view that show a new frame."""

    def __init__(self, plot_view):
        super().__init__()
        self.count, self._view, self._last = 0, plot_view, None
        plot_view.canvas.viewport().installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint and self._view.plot is not self._last:
            self.count, self._last = self.count + 1, self._view.plot
        return False


def speed(folder, seconds=8):
    with running(folder, 131072, 33) as bench:
        spin(2)
        spectra, fits = (Paints(bench.views.plots[name]) for name in ("transform", "temperature"))
        first, start = bench.live.engine.session.frames, time.perf_counter()
        stall = spin(seconds)
        counts = np.array([bench.live.engine.session.frames - first, spectra.count, fits.count])
        recorded, drawn, fitted = counts / (time.perf_counter() - start)
    return [
        Row(
            "Live view of 128k-point spectra, 33 a second",
            f"{recorded:.1f} recorded, {drawn:.1f} spectra and {fitted:.1f} fits drawn",
            "",
            target="30 recorded and drawn",
            met=min(recorded, drawn) >= 30,
        ),
        Row("Its longest stall", f"{1e3 * stall:.0f} ms", "", target="100 ms", met=stall <= 0.1),
    ]


def memory(folder):
    sizes = []
    with running(folder, 16384, 200) as bench:
        for frames in (2000, 12_000):
            spin(until=lambda frames=frames: bench.live.engine.session.frames >= frames)
            sizes.append(resident_megabytes())
    early, late = sizes
    return [
        Row(
            "Its memory over 10 000 frames of 16k points",
            f"{late:.0f} MB",
            f"before them: {early:.0f} MB",
            f"{late / early:.2f}",
            "flat: 1.05 at most",
            late <= 1.05 * early,
        )
    ]


def gas(folder):
    summary, _ = run_demo(folder / "run.h5", 1)
    with ftirlab.Run(summary.path) as run:
        frames = [run[-1], ftirlab.Frame(run[-2].data, run[-1].label, "sample", run[-2].scene)]
    times = []
    for number in range(21):
        start = time.perf_counter()
        outcome = summary.analysis.pipeline.process(frames[number % 2])[-1]
        times.append(time.perf_counter() - start)
        assert "gas" in outcome.products, outcome.errors
    median = np.median(times)
    work = "A warm gas fit, from the interferogram, median"
    return [Row(work, f"{1e3 * median:.0f} ms", "", target="150 ms", met=median < 0.15)]


def rows():
    spawning = multiprocessing.get_context("spawn")
    for part in (speed, memory, gas):
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawning) as process:
            yield from process.submit(part, Path(folder)).result()
