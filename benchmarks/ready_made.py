"""A bench whose spectrometer gives ready-made data, so that only ftirlab's own work is measured."""

import itertools
import math
import time
from importlib.metadata import EntryPoint

import numpy as np
import tomli_w

import ftirlab
from ftirlab.bench import DeviceSettings, Spectrometer
from ftirlab.core.plugins import registered


def view(kelvin, points):
    x = np.linspace(500, 2500, points)
    signal = np.exp(-(((x - 1300) / 800) ** 4)) * (ftirlab.planck(x, kelvin) + 5)
    return ftirlab.Spectrum(x, signal + np.random.default_rng().normal(0, 0.05, points), "signal")


def scan(points):
    return ftirlab.Interferogram(np.sinc(np.linspace(-900, 900, points)).astype("f4"), 1e-4)


class ReadyMadeSettings(DeviceSettings):
    points: int
    rate: float = math.inf
    interferograms: bool = False


class ReadyMade(Spectrometer):
    settings_model = ReadyMadeSettings

    def open(self):
        points = self.settings.points
        if self.settings.interferograms:
            self._data = itertools.repeat(scan(points))
        else:
            self._data = itertools.cycle([view(300 + k / 10, points) for k in range(5)])
        self._due = time.monotonic()
        return "ready-made"

    def acquire(self, label, scans=None):
        self._due = max(self._due + 1 / self.settings.rate, time.monotonic() - 0.1)
        if (early := self._due - time.monotonic()) > 0:
            time.sleep(early)
        return next(self._data)


def ready_made_bench(folder, analysis, **settings):
    """Writes the bench's file, and gives its path."""
    registered("drivers")["ready"] = EntryPoint("ready", f"{__name__}:ReadyMade", "ftirlab.drivers")
    content = {"spectrometer": {"driver": "ready", **settings}, "analysis": analysis}
    (path := folder / "bench.toml").write_text(tomli_w.dumps(content))
    return path
