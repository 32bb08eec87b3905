"""The application under load: frames per second, stalls, a warm gas fit, memory, a huge run.

Arguments name the parts: speed, gas, memory, opening. Run it on a display, or with
QT_QPA_PLATFORM=offscreen.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

import sys
import tempfile
import time
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
from measuring import resident_megabytes
from PyQt6.QtCore import QEvent, QEventLoop, QObject, QSettings, Qt, QTimer
from PyQt6.QtWidgets import QApplication

import ftirlab
from ftirlab.bench import DeviceSettings, Spectrometer
from ftirlab.bench.steps import Acquire
from ftirlab.core.plugins import registered
from ftirlab.runs import Recorder
from ftirlab.workflows.demo import run_demo
from ftirlab_gui.application import SWITCH_INTERVAL
from ftirlab_gui.window import MainWindow


class FastSettings(DeviceSettings):
    points: int
    rate: float


class Fast(Spectrometer):
    """Gives ready-made spectra at a fixed rate, so that only ftirlab's own work is measured."""

    settings_model = FastSettings

    def open(self):
        self._spectra = [view(300 + k / 10, self.settings.points) for k in range(5)]
        self._count, self._due = 0, time.monotonic()
        return "fast"

    def acquire(self, label, scans=None):
        self._due = max(self._due + 1 / self.settings.rate, time.monotonic() - 0.1)
        time.sleep(max(self._due - time.monotonic(), 0))
        self._count += 1
        return self._spectra[self._count % 5]


def view(kelvin, points):
    x = np.linspace(500, 2500, points)
    signal = np.exp(-(((x - 1300) / 800) ** 4)) * (ftirlab.planck(x, kelvin) + 5)
    return ftirlab.Spectrum(x, signal + np.random.default_rng().normal(0, 0.05, points), "signal")


def spin(seconds=600.0, until=lambda: False):
    """Run the event loop, and return the longest time for which it did not turn."""
    loop, timer, moments = QEventLoop(), QTimer(), [time.perf_counter()]
    longest = [0.0]
    end = moments[0] + seconds

    def tick():
        now = time.perf_counter()
        longest[0], moments[0] = max(longest[0], now - moments[0]), now
        if now > end or until():
            loop.quit()

    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start(5)
    loop.exec()
    return longest[0]


def make_window(folder):
    window = MainWindow(QSettings(str(folder / "memory.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 700)
    window.show()
    return window


def running(folder, points, rate):
    """A calibrated bench that measures, fits and records without end."""
    ftirlab.calibrate([(view(k, points), k) for k in (280, 320, 350)]).save(folder / "cal.h5")
    (folder / "bench.toml").write_text(
        f"spectrometer = {{ driver = 'fast', points = {points}, rate = {rate} }}\n"
        "analysis.calibration.file = 'cal.h5'\n"
    )
    window = make_window(folder)
    window.open_bench(folder / "bench.toml")
    bench = window.workspace
    spin(until=lambda: bench.state == "ready")
    bench.live.start_recording(folder / "run.h5")
    bench.live.repeating = Acquire(label="wall")
    spin(until=lambda: "temperature" in bench.results.numbers.text())
    return window, bench


def close(window):
    window.close_without_asking()
    spin(until=lambda: window.workspace is None)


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
    window, bench = running(folder, 131072, 33)
    spin(2)
    paints, first = Paints(bench.views.plots["transform"]), bench.live.session.frames
    fits = Paints(bench.views.plots["temperature"])
    stall = spin(seconds)
    recorded = (bench.live.session.frames - first) / seconds
    print(
        f"128k points, per second: {recorded:.1f} recorded, {paints.count / seconds:.1f} spectra "
        f"and {fits.count / seconds:.1f} fits drawn; longest stall {1e3 * stall:.0f} ms"
    )
    close(window)


def memory(folder):
    window, bench = running(folder, 16384, 200)
    sizes = []
    for frames in (2000, 6000, 10_000):
        spin(until=lambda frames=frames: bench.live.session.frames >= frames)
        sizes.append(f"{resident_megabytes():.0f} after {frames}")
    print(f"MB with 16k-point frames: {', '.join(sizes)}")
    close(window)


def gas(folder):
    summary, _ = run_demo(folder / "run.h5", 1)
    with ftirlab.Run(summary.path) as run:
        frames = [run[-1], ftirlab.Frame(run[-2].data, run[-1].label, "sample", run[-2].scene)]
    times = []
    for number in range(21):
        start = time.perf_counter()
        summary.analysis.pipeline.process(frames[number % 2])
        times.append(time.perf_counter() - start)
    print(f"Warm gas fit, from the interferogram: median {1e3 * np.median(times):.0f} ms")


def opening(folder, gigabytes=10):
    data = ftirlab.Interferogram(np.sinc(np.linspace(-900, 900, 32768)).astype("f4"), 1e-4)
    settings = {"bench": {}, "procedure": {"name": "long"}, "analysis": {}}
    with Recorder(folder / "run.h5", settings) as recorder:
        for index in range(int(gigabytes * 1e9 / data.sweeps.nbytes)):
            recorder.add(ftirlab.Frame(data, "wall", index=index, time=float(index)))
    window, start = make_window(folder), time.perf_counter()
    window.open_files([folder / "run.h5"])
    replay = window.workspace
    spin(until=lambda: replay.position.text().startswith("1 /"))
    opened = time.perf_counter()
    replay.slider.setValue(replay.slider.maximum())
    spin(until=lambda: replay.position.text().startswith(f"{index + 1} /"))
    print(
        f"A {gigabytes} GB run: first frame shown after {opened - start:.2f} s, "
        f"the last {time.perf_counter() - opened:.2f} s later"
    )
    close(window)


if __name__ == "__main__":
    sys.setswitchinterval(SWITCH_INTERVAL)
    registered("drivers")["fast"] = EntryPoint("fast", "__main__:Fast", "ftirlab.drivers")
    application = QApplication([])
    for name in sys.argv[1:] or ["speed", "gas", "memory", "opening"]:
        with tempfile.TemporaryDirectory() as scratch:
            globals()[name](Path(scratch))
