"""The tests that every driver passes, ours and anyone's.

Subclass the contract of the driver's kind in a pytest file, and give it a fixture ``device``
that returns the driver, not yet opened, pointed at an instrument or a simulator.
"""

from typing import Any

import numpy as np

from ftirlab.analysis.fourier import transform
from ftirlab.bench.devices import Blackbody, Device, SceneSelector, Spectrometer
from ftirlab.core.errors import DeviceError
from ftirlab.core.interferogram import Interferogram


class DeviceContract:
    def test_says_what_it_is(self, device: Device[Any]) -> None:
        assert device.open().strip()
        assert all(isinstance(value, str) for value in device.status().values())

    def test_closing_is_always_harmless(self, device: Device[Any]) -> None:
        device.close()
        identity = device.open()
        device.close()
        device.close()
        assert device.open() == identity

    def test_can_be_made_safe_twice_and_used_again(self, device: Device[Any]) -> None:
        identity = device.open()
        device.start()
        device.make_safe()
        device.make_safe()
        assert device.open() == identity

    def test_errors_name_the_device_and_the_command(self, device: Device[Any]) -> None:
        error = device.error("a command", "a problem")
        assert isinstance(error, DeviceError)
        assert device.name in str(error)
        assert "a command" in str(error)


class BlackbodyContract(DeviceContract):
    set_point = 313.15
    """In K. Choose one that is safe for the instrument, and above the room's temperature."""

    timeout = 1800.0

    def test_reads_in_kelvin(self, device: Blackbody[Any]) -> None:
        device.open()
        assert 200 < device.temperature() < 800

    def test_reaches_its_set_point_and_leaves_it_when_safe(self, device: Blackbody[Any]) -> None:
        device.open()
        device.start()
        try:
            device.set_temperature(self.set_point)
            assert any(device.read().is_near(self.set_point, 0.2) for _ in self._polls(device))
        finally:
            device.make_safe()
        assert any(device.temperature() < self.set_point - 3 for _ in self._polls(device))

    def _polls(self, device: Blackbody[Any]) -> Any:
        return device.context.polls(self.timeout, 10.0)


class SpectrometerContract(DeviceContract):
    def test_measures_something_that_makes_a_spectrum(self, device: Spectrometer[Any]) -> None:
        device.open()
        device.start()
        first, second = (device.acquire(label) for label in ("first", "second"))
        spectra = [transform(m) if isinstance(m, Interferogram) else m for m in (first, second)]
        assert spectra[0].wavenumber.shape == spectra[1].wavenumber.shape
        assert spectra[0].valid.any()
        assert not np.array_equal(spectra[0].values, spectra[1].values), "the same data twice"

    def test_estimates_its_time(self, device: Spectrometer[Any]) -> None:
        assert device.duration(None) > 0


class SelectorContract(DeviceContract):
    def test_reaches_every_scene_and_accepts_the_same_twice(
        self, device: SceneSelector[Any]
    ) -> None:
        device.open()
        device.start()
        scenes = device.scenes()
        assert scenes is None or len(scenes) > 0
        for scene in scenes or ["wall"]:
            device.select(scene)
            device.select(scene)
