"""From an interferogram to a spectrum."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from ftirlab.analysis.fourier_plan import TransformPlan, plan_for
from ftirlab.analysis.scans import coadd, find_centre_burst
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, TransformSettings
from ftirlab.core.keywords import refusing_misspelt
from ftirlab.core.notice import Notice, notices_about
from ftirlab.core.spectrum import SIGNAL, Spectrum

_CLIPPED_SAMPLES = 3  # at one extreme value; a symmetric burst has two by itself
_FAINTEST_BURST = (
    5.5  # standard deviations of the whole sweep; noise gets there once in 3e7 samples
)


class _ItsOwn:
    """The default of `transform`'s keywords. None cannot be, since it has a meaning for several."""

    def __repr__(self) -> str:
        return "<its own>"


_OWN: Any = _ItsOwn()


@refusing_misspelt
def transform(
    interferogram: Interferogram,
    *,
    apodization: str = _OWN,
    phase: str = _OWN,
    resolution: float | None = _OWN,
    phase_resolution: float = _OWN,
    zero_filling: int = _OWN,
    range: Band | None = _OWN,
    nonlinearity: tuple[float, float] | None = _OWN,
    centres: tuple[int, ...] | None = _OWN,
    edge_taper: float = _OWN,
    scale: float = _OWN,
    dispersion: tuple[float, float] | None = _OWN,
) -> Spectrum:
    """Turn an interferogram into its single-channel spectrum.

    Scans are co-added for each direction. The directions are transformed apart, since their
    phases differ, and then averaged. A keyword that is left out keeps the value in the
    interferogram's own `TransformSettings`, which a vendor's file brings along.

    Parameters
    ----------
    interferogram : Interferogram
        The detector's signal.
    apodization : str, optional
        The window that fades it out, such as ``"boxcar"`` or ``"norton-beer-medium"``.
    phase : str, optional
        ``"mertz"``, ``"power"`` (the modulus) or ``"complex"`` (no correction).
    resolution : float or None, optional
        In cm-1, as 0.9 / (greatest path difference). With None, every sample is used.
    phase_resolution : float, optional
        Of the phase that ``"mertz"`` removes, cm-1.
    zero_filling : int, optional
        Spectral points per independent point.
    range : (float, float) or None, optional
        The wavenumbers to keep, cm-1. None keeps all.
    nonlinearity, centres, edge_taper, scale, dispersion : optional
        What a vendor's file may state. `TransformSettings` explains each.

    Returns
    -------
    Spectrum
        The signal per cm-1, in the instrument's units.

    References
    ----------
    Mertz (1967), Auxiliary computation for Fourier spectrometry. Infrared Phys. 7, 17.
    https://doi.org/10.1016/0020-0891(67)90026-7

    Norton and Beer (1976), New apodizing functions for Fourier spectrometry. J. Opt. Soc. Am. 66,
    259. https://doi.org/10.1364/JOSA.66.000259

    Examples
    --------
    >>> path = np.arange(-2048, 2048) / 8000
    >>> signal = np.exp(-((100 * path) ** 2)) * np.cos(2 * np.pi * 1000 * path)
    >>> spectrum = ftirlab.transform(ftirlab.Interferogram(signal, 1 / 8000), apodization="boxcar")
    >>> print(spectrum.wavenumber[spectrum.values.argmax()])
    1000.0
    """
    given = dict(locals())
    changes = {
        name: given[name] for name in vars(interferogram.settings) if given[name] is not _OWN
    }
    return Transformed.of(interferogram, **changes).spectrum()


def transform_directions(interferogram: Interferogram, **changes: Any) -> list[Spectrum]:
    """Like `transform`, but with one spectrum for each direction of sweep, forward first."""
    return Transformed.of(interferogram, **changes).directions()


@dataclass(frozen=True, eq=False)
class Transformed:
    """An interferogram's FFT, from which both its raw spectrum and its radiance are made.

    Attributes
    ----------
    source, averaged
        The interferogram, as given and co-added.
    sweeps
        Its sweeps without their means, and corrected for non-linearity.
    values
        The complex spectrum of each direction, with no phase correction.
    """

    source: Interferogram
    averaged: Interferogram
    settings: TransformSettings
    plan: TransformPlan
    sweeps: Array
    values: Array
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, interferogram: Interferogram, **changes: Any) -> "Transformed":
        name, settings = interferogram.name, interferogram.settings
        if changes:
            if unknown := changes.keys() - vars(settings).keys():
                raise InputError(f"The transform has no setting '{unknown.pop()}'.")
            settings = replace(settings, **changes)
        averaged = coadd(interferogram)
        sweeps = _conditioned(averaged.sweeps, settings.nonlinearity)
        count, samples = sweeps.shape
        spread = math.sqrt(sweeps[0] @ sweeps[0] / samples)
        if not (spread or sweeps.any()):
            raise InputError(f"{name}: the interferogram is flat. Is the detector cooled and lit?")
        centres = settings.centres or tuple(map(find_centre_burst, sweeps))
        only_noise = max(sweeps[0].max(), -sweeps[0].min()) < _FAINTEST_BURST * spread
        if only_noise and settings.phase != "complex" and "centres" not in changes:
            centres = (samples // 2,) * count  # the highest sample means nothing
        if len(centres) != count:
            raise InputError(f"{name}: {count} directions of sweep, but {len(centres)} centres.")
        try:
            plan = plan_for(settings, interferogram.step, samples, centres)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        values = _fourier(sweeps, centres, plan.weights, plan.size)[:, plan.bins]
        warnings = averaged.warnings + _doubts(interferogram, only_noise)
        return cls(interferogram, averaged, settings, plan, sweeps, values, warnings)

    def spectrum(self) -> Spectrum:
        """The mean of the directions."""
        first, *others = self._corrected()
        if not others:
            return self._described(first)
        mean = (first + others[0]) / 2
        if np.iscomplexobj(mean) and np.abs(mean).sum() < 0.9 * np.abs(first).sum():
            return self._described(
                mean,
                Notice(
                    "the forward and backward sweeps differ in phase, so they partly cancel in "
                    "the complex spectrum. Transform one direction at a time.",
                    code="sweeps-cancel",
                    source="transform",
                ),
            )
        return self._described(mean)

    def directions(self) -> list[Spectrum]:
        return [self._described(values) for values in self._corrected()]

    def _corrected(self) -> Array:
        if self.settings.phase == "mertz":
            phase = _phase(self.sweeps, self.plan)
            return np.asarray(self.values.real * np.cos(phase) + self.values.imag * np.sin(phase))
        return np.abs(self.values) if self.settings.phase == "power" else self.values

    def _described(self, values: Array, *doubts: Notice) -> Spectrum:
        name, settings, plan = self.averaged.name, self.settings, self.plan
        if plan.single_sided and settings.phase == "power":
            doubts += (
                Notice(
                    "the power spectrum of a single-sided scan has distorted lines. Use the Mertz "
                    "phase correction.",
                    code="power-spectrum",
                    source="transform",
                ),
            )
        metadata = {
            **self.averaged.metadata,
            "apodization": settings.apodization,
            "resolution": plan.resolution,
            "single_sided": plan.single_sided,
            "centres": plan.centres,
        }
        step = f"transform: {settings.apodization}, {settings.phase}, {plan.resolution:.3g} cm-1"
        return Spectrum(
            plan.wavenumber.copy(),
            values,
            SIGNAL,
            name,
            metadata=metadata,
            history=(step,),
            warnings=(*self.warnings, *notices_about(name, doubts)),
        )


def _conditioned(measured: Array, nonlinearity: tuple[float, float] | None) -> Array:
    sweeps = measured.astype(float)
    for sweep in sweeps:
        sweep -= sweep.sum() / sweep.size
        if nonlinearity is not None:
            gain, quadratic = nonlinearity
            sweep *= gain + gain * quadratic * sweep
            sweep -= sweep.sum() / sweep.size
    return sweeps


def _fourier(sweeps: Array, centres: tuple[int, ...], weights: Array, size: int) -> Array:
    """Transform of the weighted samples around each centre, with the centre as origin."""
    reach = weights.size // 2
    rotated = np.zeros((len(sweeps), size))
    for row, sweep, centre in zip(rotated, sweeps, centres, strict=True):
        before, after = min(reach, centre), min(reach + 1, sweep.size - centre)
        np.multiply(sweep[centre : centre + after], weights[reach : reach + after], row[:after])
        np.multiply(sweep[centre - before : centre], weights[reach - before : reach], row[-before:])
    return np.asarray(fft.rfft(rotated))


def _phase(sweeps: Array, plan: TransformPlan) -> Array:
    """Mertz's low-resolution phase, interpolated the shorter way round.

    It is not unwrapped, so single precision, whose sines are far quicker, holds it to 1e-6 rad.
    """
    coarse = _fourier(sweeps, plan.centres, plan.phase_weights, plan.phase_size)
    angle = np.angle(coarse).astype(np.float32)
    turn = angle[:, 1:] - angle[:, :-1]
    turn -= math.tau * np.rint(turn / math.tau)
    below, part = plan.in_phase_grid
    return np.asarray(angle.take(below, axis=1) + turn.take(below, axis=1) * part)


def _doubts(interferogram: Interferogram, only_noise: bool) -> tuple[str, ...]:
    doubts = []
    sweeps = interferogram.sweeps
    at_a_limit = max(np.count_nonzero(sweeps == limit) for limit in (sweeps.min(), sweeps.max()))
    if _CLIPPED_SAMPLES <= at_a_limit < sweeps.size // 100:
        doubts.append(
            Notice(
                f"{interferogram.name}: the centre burst is clipped, which distorts the whole "
                "spectrum. Lower the gain or the aperture, and measure again.",
                code="clipped",
                source="transform",
            )
        )
    if only_noise:
        doubts.append(
            Notice(
                f"{interferogram.name}: there is no centre burst, only noise. Is the detector "
                "cooled, and the beam free?",
                code="no-burst",
                source="transform",
            )
        )
    return tuple(doubts)
