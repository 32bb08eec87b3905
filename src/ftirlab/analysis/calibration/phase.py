"""What the imaginary part of a scene's radiance says: it is nothing but noise, if all is well."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftirlab.analysis.calibration.response import Response
from ftirlab.core.arrays import Array, rms
from ftirlab.core.notice import Notice

_BLOCKS = 60  # a change of phase is smooth, and shows in so few means with far less noise
_POINTS_THAT_SHARE_NOISE = 4  # through apodization and zero filling
_ABOVE_NOISE = 6.0  # since a scene may have had many times fewer scans than the blackbodies
_SMOOTH = 2.0  # times the steps between blocks; noise has 0.7, or about 1.5 if they share it
_HARMLESS = 0.02  # of the radiance: so small a turn changes the real part by only 0.02 %
_PHASE_JITTER = 0.005  # rad from view to view; a D&P Model 102 in the field shows about 0.003
_LEAST_GAIN_CHANGE = 0.05  # a few kelvin in the instrument's own temperature would look the same
_UNEXPLAINED = 0.4  # of the imaginary part's size, at most, for a changed gain to be named
_RULED_OUT = 3.0  # times what a turn leaves; a turn has more freedom, so it often fits a bit better
_UNSEEN_TURN = 2.0  # times the turn that shows: in the imaginary part, turns partly cancel


@dataclass(frozen=True, eq=False)
class PhaseJudge:
    """``noise`` is that of the signal, and ``extremes`` the coldest and hottest view's radiance."""

    response: Response
    noise: float
    extremes: Array
    wavenumber: Array

    def is_noise(self, by_direction: Array) -> bool:
        imaginary = self._in_blocks(by_direction.imag)
        averaged = max(by_direction.size / imaginary.size / _POINTS_THAT_SHARE_NOISE, 1)
        # Two coarse spectra overstate their noise, so the roughness must bear it out.
        limit = min(
            _ABOVE_NOISE * self.noise / math.sqrt(averaged), _SMOOTH * rms(np.diff(imaginary))
        )
        return rms(imaginary) <= limit

    def fits(self, by_direction: Array) -> bool:
        """Whether noise, or the jitter that any instrument has, explains the imaginary part."""
        if self.is_noise(by_direction):
            return True
        allowed = _PHASE_JITTER * rms(self._in_blocks(self._leverage(by_direction.real)))
        return rms(self._in_blocks(by_direction.imag)) < allowed

    def is_rather_gain(self, before: Array, after: Array) -> bool:
        """Whether a changed gain explains a scene better than the slip that leads to ``after``.

        A faint scene's slip can happen to make up for the imaginary part that the gain left.
        """
        radiance, own = self._in_blocks(before), self._in_blocks(self._own)
        if (factor := _gain_factor(radiance, own)) is None:
            return False
        return _left_by_gain(radiance, own, factor) < rms(self._in_blocks(after.imag))

    def doubts(self, name: str, by_direction: Array) -> list[str]:
        """For a scene that does not fit. ``by_direction`` is its complex radiance."""
        radiance, own = self._in_blocks(by_direction), self._in_blocks(self._own)
        factor = _gain_factor(radiance, own)
        if factor and _left_by_gain(radiance, own, factor) < self._left_by_shifts(by_direction):
            return [
                Notice(
                    f"{name}: its signal seems about {factor:.2g} times what the calibration "
                    "expects, so the radiance is wrong. Has the gain or the aperture been "
                    "changed? Calibrate again.",
                    code="gain-changed",
                    source="calibration",
                )
            ]
        if rms(radiance.imag) < _HARMLESS * rms(radiance.real) and not _may_be_gain(radiance, own):
            return []
        return [
            Notice(
                f"{name}: its phase does not match the blackbodies', so the radiance may be wrong. "
                "The instrument has drifted or been moved, its gain or aperture has been changed, "
                "or its scans lie a fraction of a sample apart: calibrate again.",
                code="phase-mismatch",
                source="calibration",
            )
        ]

    def uncertainty(self, by_direction: Array) -> Array:
        """Of the radiance of a scene that does not fit, if the views' phases have turned.

        A turn brings the instrument's out-of-phase emission into the real part, in proportion.
        So even a small one matters, and most for a scene that nearly balances the instrument.
        """
        leverage = self._leverage(by_direction.real)
        shown = rms(self._in_blocks(by_direction.imag)) / rms(self._in_blocks(leverage))
        turn = min(_UNSEEN_TURN * shown, 1.0)
        return self.response.combine(np.hypot(turn * self._own.imag, turn**2 / 2 * leverage))

    def _left_by_shifts(self, by_direction: Array) -> float:
        """What is left of the imaginary part if the views lay a little off one another.

        Shifting all alike changes nothing, so the scene and the coldest blackbody stand for all.
        """
        cold, hot = self.extremes
        radiance, own = by_direction.real, self._own.real
        of_cold = (hot - radiance) / np.maximum(hot - cold, np.finfo(np.float32).tiny)
        signals = (radiance - own, of_cold * (cold - own))
        shapes = np.array([self._in_blocks(each * self.wavenumber).ravel() for each in signals])
        imaginary = self._in_blocks(by_direction.imag).ravel()
        return rms(imaginary - np.linalg.lstsq(shapes.T, imaginary, rcond=None)[0] @ shapes)

    @cached_property
    def _own(self) -> Array:
        """The radiance that gives no signal."""
        return np.asarray(-self.response.offset * self.response.inverse_gain)

    @cached_property
    def _gain_size(self) -> Array:
        return np.abs(self.response.gain)

    def _leverage(self, radiance: Array) -> Array:
        """The imaginary radiance that a radian of jitter in each view would give.

        It is large for a scene far outside the blackbodies' range, such as the sky.
        """
        cold, hot = self.extremes
        part = (radiance - cold) / np.maximum(hot - cold, np.finfo(np.float32).tiny)
        own = self._own.real
        squares = (radiance - own) ** 2 + ((1 - part) * (cold - own)) ** 2
        return np.asarray(np.sqrt(squares + (part * (hot - own)) ** 2))

    def _in_blocks(self, radiance: Array) -> Array:
        """As signal, so that each point counts by its precision."""
        signal = radiance * self._gain_size
        signal[np.isnan(signal)] = 0
        size = max(1, signal.shape[-1] // _BLOCKS)
        whole = signal[..., : signal.shape[-1] // size * size]
        return np.asarray(whole.reshape(len(signal), -1, size).sum(axis=-1) / size)


def _left_by_gain(radiance: Array, own: Array, factor: float) -> float:
    return rms(radiance.imag - (1 - factor) * own.imag)


def _may_be_gain(radiance: Array, own: Array) -> bool:
    """A turn that is harmless can leave the same imaginary part as a gain that is far off.

    It can also come on top of one. Then the gain explains most of what no turn does.
    """
    if _gain_factor(radiance, own, leeway=_RULED_OUT):
        return True
    left, of_own = (_beyond_turns(each.imag, radiance - own) for each in (radiance, own))
    share = np.sum(left * of_own) / max(np.sum(of_own**2), np.finfo(float).tiny)
    explains = rms(left - share * of_own) < _UNEXPLAINED * rms(left)
    return bool(explains and abs(share) > _LEAST_GAIN_CHANGE)


def _gain_factor(radiance: Array, own: Array, leeway: float = 1.0) -> float | None:
    """With g times the gain, a scene L reads g L + (1 - g) own, and so shows own's imaginary part.

    A mere turn of the phase is the rival explanation, and must leave more, within the leeway.
    """
    if not (known := np.sum(own.imag**2)):
        return None
    share = float(np.sum(radiance.imag * own.imag) / known)
    left = rms(radiance.imag - share * own.imag)
    left_by_turns = rms(_beyond_turns(radiance.imag, radiance - own))
    fits = left < min(_UNEXPLAINED * rms(radiance.imag), leeway * left_by_turns)
    return 1 - share if fits and abs(share) > _LEAST_GAIN_CHANGE and share < 1 else None


def _beyond_turns(imaginary: Array, signal: Array) -> Array:
    """What no turn of each direction's signal explains, be it even or rising across the band."""
    turns = np.array([signal.real, signal.real * np.linspace(-1, 1, signal.shape[1])])
    return np.array(
        [
            part - np.linalg.lstsq(shapes.T, part, rcond=None)[0] @ shapes
            for part, shapes in zip(imaginary, turns.transpose(1, 0, 2), strict=True)
        ]
    )
