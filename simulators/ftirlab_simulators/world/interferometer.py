"""A Michelson interferometer with a cooled detector, and the faults that those have."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ftirlab.core.arrays import Array
from ftirlab.physics.radiation import planck
from ftirlab_simulators.world.air import (
    FINE_STEP,
    FIRST_BIN,
    LASER,
    WAVENUMBER,
    band,
    lab_air_transmittance,
)

FIELD_OF_VIEW_SCALE = 1 - 5e-5
"""Off-axis rays see a shorter path, so every line appears at this part of its wavenumber."""

_BEAMSPLITTER_EMISSIVITY = 0.04  # modulated in quadrature
_MODULATION = 0.8
_REFERENCE_TEMPERATURE = 353.0
_NESR_PER_SCAN = 0.2  # mW/(m2 sr cm-1), at 1 cm-1


@dataclass(frozen=True)
class Adjustment:
    """The state that the instrument is in.

    Attributes
    ----------
    own_emissivity
        Of the second port, whose light is modulated in opposite phase.
    gain, throughput
        Factors after the detector and before it.
    stretch
        The part by which every wavenumber appears too high.
    wander
        The most samples by which a sweep starts early or late.
    jitter
        Of the phase from view to view, in radians.
    air
        How much the air in the beam absorbs, as a multiple of the usual.
    """

    own_emissivity: float = 0.6
    gain: float = 1.0
    throughput: float = 1.0
    stretch: float = 0.0
    wander: int = 0
    jitter: float = 0.0
    air: float = 1.0


class Interferometer:
    """Signals are in units in which an 80 C blackbody has a centre burst of about one."""

    def __init__(self, random: np.random.Generator, nonlinearity: float, noise: float) -> None:
        self._random = random
        self.adjustment = Adjustment()
        edge = 1 / (1 + np.exp((650 - WAVENUMBER) / 14)) / (1 + np.exp((WAVENUMBER - 2200) / 35))
        fringes = 1 + 0.003 * np.cos(2 * np.pi * WAVENUMBER / 2.7 + random.uniform(0, 2 * np.pi))
        response = edge * (0.45 + 0.55 * band(850, 550)) * fringes
        burst = np.sum(response * planck(WAVENUMBER, _REFERENCE_TEMPERATURE)) * FINE_STEP
        self._response = response / burst
        x = WAVENUMBER / 1000
        optical = random.normal(0, 0.3) * x + 0.25 * (x - 1) ** 2
        # The electronics delay the signal, which shifts it in path by the sweep's direction.
        self._phased_responses = [
            self._response * np.exp(1j * (optical + sign * 0.2 * x)) for sign in (1, -1)
        ]
        self._quadratic = -nonlinearity * _MODULATION / 2
        self._noise = noise * _NESR_PER_SCAN * float(self._response.max())

    def sweeps(
        self,
        radiance: Array,
        temperatures: tuple[float, float],
        spacing: int,
        reach: int,
        *,
        directions: int = 1,
        scans: int = 1,
        repeats: int = 1,
        passed: Array | float = 1.0,
    ) -> list[Array]:
        """The detector at 2 x ``reach`` samples, ``spacing`` laser zero crossings apart.

        ``temperatures`` are the air's and the instrument's. Zero path is at sample ``reach``.
        The first direction is forward, and a second backward; ``repeats`` gives them again.
        ``passed`` is the transmittance of what stands just before the detector.
        """
        state = self.adjustment
        air, own = map(_emission, temperatures)
        arriving = air + (radiance - air) * _transmittance(state.air)
        modulated = arriving - own * (state.own_emissivity + 1j * _BEAMSPLITTER_EMISSIVITY)
        flux = np.sum((arriving + own * state.own_emissivity) * self._response) * FINE_STEP
        signals = []
        for response in self._phased_responses[:directions]:
            spectrum = _stretched(modulated * passed * response, state.stretch)
            if state.jitter:
                spectrum = spectrum * np.exp(1j * self._random.normal(0, state.jitter))
            swing = _near_zero_path(spectrum, 2**20 // spacing, reach + state.wander)
            light = state.throughput * (flux / _MODULATION + swing)
            signals.append(light + self._quadratic * light**2)
        return [
            state.gain * (self._sampled(signal, reach) + self.noise(spacing, reach, scans))
            for signal in signals * repeats
        ]

    def _sampled(self, signal: Array, reach: int) -> Array:
        spare = signal.size - 2 * reach
        start = self._random.integers(spare + 1) if spare else 0
        return signal[start : start + 2 * reach]

    def noise(self, spacing: int, reach: int, scans: int) -> Array:
        step = spacing / (2 * LASER)
        return self._random.normal(0, self._noise / math.sqrt(2 * step * scans), 2 * reach)


def _transmittance(air: float) -> Array:
    return lab_air_transmittance() if air == 1 else lab_air_transmittance() ** air


def _stretched(spectrum: Array, stretch: float) -> Array:
    if not stretch:
        return spectrum
    return np.asarray(np.interp(WAVENUMBER / (1 + stretch), WAVENUMBER, spectrum))


@lru_cache(maxsize=4)
def _emission(kelvin: float) -> Array:
    return planck(WAVENUMBER, kelvin)


def _near_zero_path(spectrum: Array, size: int, reach: int) -> Array:
    """The 2 x ``reach`` samples about zero of an inverse real transform of ``size`` points.

    They are few of the whole, so Bluestein's convolution finds them several times sooner.
    """
    before, kernel, after = _chirps(size, reach)
    convolved = fft.ifft(fft.fft(spectrum * before, kernel.size) * kernel, overwrite_x=True)
    return np.asarray((convolved[spectrum.size - 1 :][: after.size] * after).real * FINE_STEP)


@lru_cache(maxsize=4)
def _chirps(size: int, reach: int) -> tuple[Array, Array, Array]:
    """scipy.signal.CZT does the same, but takes a second to import."""

    def chirp(whole: Array) -> Array:
        return np.asarray(np.exp(1j * np.pi * (whole**2 % (2 * size)) / size))

    bins, samples = FIRST_BIN + np.arange(WAVENUMBER.size), np.arange(-reach, reach)
    lags = np.arange(samples[0] - bins[-1], samples[-1] - bins[0] + 1)
    return chirp(bins), fft.fft(chirp(lags).conj(), fft.next_fast_len(lags.size)), chirp(samples)
