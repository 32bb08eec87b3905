"""Reading a scene by a calibration: lining it up, and doubting a signal that does not fit."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ftirlab.analysis.calibration import rawness
from ftirlab.analysis.calibration.phase import PhaseJudge
from ftirlab.analysis.calibration.response import Response
from ftirlab.analysis.calibration.signals import ScanGeometry, raw_spectra
from ftirlab.analysis.calibration.slips import (
    Blocks,
    find_slips,
    find_slips_at_any_gain,
    slipped,
)
from ftirlab.analysis.calibration.views import emitted
from ftirlab.analysis.fourier import Transformed
from ftirlab.analysis.noise import moving_average
from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.interferogram import Measurement
from ftirlab.core.notice import Notice
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import UNSTATED, Spectrum, shared_points
from ftirlab.physics.radiation import brightness_temperature

_POINTS_TO_JUDGE_BY = 200  # these checks run on every live frame, and concern only broad shapes
_POINTS_TO_SEE_AN_EDGE = 1000  # so that an edge of 1 % of the band still has enough


class Scene(NamedTuple):
    """A measurement on its way to radiance. ``fits`` says whether its phase is as expected."""

    raw: Spectrum
    covered: slice
    signal: Array
    level: float
    by_direction: Array
    warnings: tuple[str, ...] = ()
    fits: bool = True


@dataclass(frozen=True, eq=False)
class SceneReader:
    """Its fields are those of a `Calibration`, and ``states`` are its blackbodies'."""

    wavenumber: Array
    responsive: Array
    response: Response
    level_weights: Array
    nesr: Array
    scan: ScanGeometry | None
    states: tuple[BlackbodyState, ...]
    is_linear: bool

    @property
    def own_emission(self) -> float:
        """The brightness temperature of the scene that gives no signal; 0 if there is none."""
        balance = -(self.response.offset / self.response.gain).real[0, self._strong]
        kelvin = brightness_temperature(self.wavenumber[self.responsive][self._strong], balance)
        return float(np.median(np.nan_to_num(kelvin)))

    def read(self, data: Measurement | Transformed) -> Scene:
        """Lined up with the blackbodies, and with the doubts that its signal raises."""
        scene = self._as_it_is(raw_spectra(data, self.scan))
        name, sampled = scene.raw.name, scene.signal[0, self._sampled]
        doubts = rawness.judge_strength(name, sampled, self._strongest[self._sampled])
        warnings: list[str] = []
        if not np.iscomplexobj(self.response.gain):
            warnings += self._folding(name, scene.signal[0])
            if scene.raw.unit == UNSTATED:
                doubts = self._unlike_raw(scene) or doubts
        elif not self.phase.is_noise(scene.by_direction):
            lined_up = self._lined_up(data, scene)
            if lined_up is not scene and not (self.scan and self.scan.wanders):
                warnings.append(slipped(name))
            scene = lined_up
            # Beyond the short side of a single-sided scan, lines have an imaginary part too.
            if not (scene.raw.metadata.get("single_sided") or self.phase.fits(scene.by_direction)):
                warnings += self.phase.doubts(name, scene.by_direction)
                scene = scene._replace(fits=False)
        return scene._replace(warnings=(*doubts, *warnings))

    def _unlike_raw(self, scene: Scene) -> list[str]:
        """For a spectrum that does not say what it is."""
        every = slice(None, None, max(1, self.nesr.size // _POINTS_TO_SEE_AN_EDGE))
        name, points = scene.raw.name, self.wavenumber[self.responsive]
        signal, made, quiet = scene.signal[0], scene.by_direction[0], self._sampled
        if doubts := rawness.calibrated_twice(name, points[quiet], signal[quiet], made[quiet]):
            return doubts
        arrays = (points, signal, made, self._strongest, self.extremes[0], self.nesr)
        reading = rawness.Reading(*(each[every] for each in arrays))
        return rawness.unlike_the_response(scene.raw, reading)

    def _lined_up(self, data: Measurement | Transformed, scene: Scene) -> Scene:
        """A wrong slip can partly make up for a changed gain, so both are tried together too."""
        if self.scan is None or self.blocks is None:
            return scene
        # The level of a slipped scan is wrong, but the non-linearity is too small to mislead.
        linear = self.response.linearize(scene.signal, scene.level)

        def moved(slips: tuple[int, ...]) -> Scene:
            return self._as_it_is(raw_spectra(data, self.scan, slips)) if any(slips) else scene

        slips = find_slips(linear, self.response, self.blocks, self.scan.wanders)
        best = moved(slips)
        if best is not scene and self.phase.is_rather_gain(scene.by_direction, best.by_direction):
            return scene
        if self.phase.is_noise(best.by_direction) or not (self.scan.wanders or any(slips)):
            return best
        if (others := find_slips_at_any_gain(linear, self.response, self.blocks)) == slips:
            return best
        rival = moved(others)
        return rival if self.phase.is_rather_gain(rival.by_direction, best.by_direction) else best

    def _as_it_is(self, spectra: list[Spectrum]) -> Scene:
        signal, covered = self._signal(spectra)
        level = self.level(signal, spectra[0].name)
        by_direction = self.response.complex_radiance(signal, level)
        return Scene(spectra[0], covered, signal, level, by_direction)

    @cached_property
    def extremes(self) -> Array:
        """About the radiance of the coldest blackbody, and of the hottest."""
        states = sorted(self.states, key=attrgetter("temperature"))
        return emitted(self.wavenumber[self.responsive], (states[0], states[-1]), ROOM_TEMPERATURE)

    @cached_property
    def phase(self) -> PhaseJudge:
        noise = rms(self.nesr * np.abs(self.response.gain))
        return PhaseJudge(self.response, noise, self.extremes, self.wavenumber[self.responsive])

    @cached_property
    def blocks(self) -> Blocks | None:
        return self.scan.blocks(self.wavenumber[self.responsive]) if self.scan else None

    @cached_property
    def _sampled(self) -> Array:
        """A few points from all over the quieter half of the band."""
        quiet = np.flatnonzero(self.nesr <= np.median(self.nesr))
        return quiet[:: max(1, quiet.size // _POINTS_TO_JUDGE_BY)]

    @cached_property
    def _strongest(self) -> Array:
        """The largest signal that a blackbody gave, at each point."""
        signals = self.response.signals(self.extremes)[:, 0]
        return np.asarray(np.abs(signals).max(axis=0))

    @cached_property
    def _strong(self) -> Array:
        """Some of the responsive points with the least noise, enough to judge a signal by."""
        # Within twice the least noise, taken as a quantile since single points can be too low.
        quiet = np.flatnonzero(self.nesr <= 2 * np.quantile(self.nesr, 0.05))
        return quiet[:: max(1, quiet.size // 2000)]

    def _signal(self, spectra: list[Spectrum]) -> tuple[Array, slice]:
        """The signal at the responsive points, and the part of our axis that it covers."""
        raw = spectra[0]
        if np.iscomplexobj(raw.values) != np.iscomplexobj(self.response.gain):
            raise InputError(f"{raw.name} and the calibration must both be complex, or neither.")
        same = np.array_equal(self.wavenumber, raw.wavenumber)
        shared = (slice(None),) * 2 if same else shared_points(self.wavenumber, raw.wavenumber)
        if shared is None:
            ours = Spectrum(self.wavenumber, self.wavenumber).describe_grid()
            raise InputError(
                f"{raw.name} ({raw.describe_grid()}) is on a different wavenumber grid from the "
                f"calibration ({ours}). Measure and export it with the blackbodies' settings."
            )
        signal = np.full((len(spectra), self.wavenumber.size), np.nan, dtype=raw.values.dtype)
        for row, spectrum in zip(signal, spectra, strict=True):
            row[shared[0]] = spectrum.values[shared[1]]
        signal = signal.compress(self.responsive, axis=1)
        if not np.isfinite(signal).any():
            raise InputError(f"{raw.name} has no values where the instrument responds.")
        return signal, shared[0]

    def level(self, signal: Array, name: str) -> float:
        if self.is_linear:
            return 0.0
        terms = (signal * self.level_weights).real.sum(axis=0)
        known = np.flatnonzero(np.isfinite(terms))
        if known.size < terms.size:
            # A gap of a line's width can be bridged; a wider one may hide a band.
            if np.diff(known, prepend=-1, append=terms.size).max() > 0.02 * terms.size:
                low, high = self.wavenumber[self.responsive][[0, -1]]
                raise InputError(
                    f"{name} lacks part of {low:.0f}:{high:.0f} cm-1, all of "
                    "which the non-linearity correction needs. Export the whole spectrum, or "
                    "make a linear calibration."
                )
            terms = np.interp(np.arange(terms.size), known, terms[known])
        return float(terms.sum())

    def _folding(self, name: str, signal: Array) -> list[str]:
        """A spectrum without phase cannot go negative: it folds back at zero."""
        gain = self.response.gain[0, self._strong]
        own = -self.response.offset[0, self._strong] / gain
        excess = moving_average(signal[self._strong] / gain, 3)
        # By trial on simulated scenes: some lines dip nearly to zero, or most of the band is low.
        crosses = np.mean(excess < 0.05 * own) > 0.002
        close = np.mean(excess < 0.3 * own) > 0.5
        if not (crosses or close) or np.median(own) <= 0 or (excess < -0.1 * own).any():
            return []
        return [
            Notice(
                f"{name}: the scene is about as cold as the instrument's own emission "
                f"({self.own_emission:.0f} K), at least in places. A spectrum has no sign, so "
                "anything colder reads too warm. Save interferograms to measure such scenes.",
                code="folded-spectrum",
                source="calibration",
            )
        ]
