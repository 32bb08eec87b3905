"""Our transform, held against the spectrum that the instrument's own program made."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ftirlab.analysis.fourier import transform
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.spectrum import (
    ABSORBANCE,
    PERCENT_TRANSMITTANCE,
    TRANSMITTANCE,
    Spectrum,
    shared_points,
)
from ftirlab.physics.apodization import WINDOWS

TOLERANCE = 5e-3
"""Rms, of the peak. Real OPUS and OMNIC files reach 4e-4; a wrong laser or gain gives over 0.05."""

_FINE_ZERO_FILLING = 16  # straight lines between such points miss the sharpest line by under 1 %
_LIT = 0.02  # of the background's peak; in less light a ratio is mostly noise
_LOWEST = 10.0  # cm-1; below it lies the DC level, which each program removes in its own way
_FEWEST_POINTS = 8  # fewer could agree by chance
_EXPLAINED = 0.25  # a cause is named if allowing for it leaves less than this part of the misfit
_GREATEST_STRETCH = 2.2  # a wrong sample spacing gives a factor of 2, and a wrong laser less
_AS_RATIO: dict[str, Callable[[Array], Array]] = {
    TRANSMITTANCE: lambda values: values,
    "reflectance": lambda values: values,
    PERCENT_TRANSMITTANCE: lambda values: values / 100,
    "%r": lambda values: values / 100,
    ABSORBANCE: lambda values: 10.0**-values,
    "log(1/r)": lambda values: 10.0**-values,
    "kubelka-munk": lambda values: 1 + values - np.sqrt(values * (values + 2)),
}


@dataclass(frozen=True)
class Agreement:
    """``misfit`` is the rms difference over the stored spectrum's peak.

    ``cause`` says what would explain one beyond the tolerance, if anything was found.
    """

    misfit: float
    cause: str | None = None


def agreement(
    stored: Spectrum,
    sample: Interferogram,
    background: Interferogram | None = None,
    *,
    same_scale: bool = True,
    tolerance: float = TOLERANCE,
) -> Agreement | None:
    """With a ``background``, the stored spectrum is a ratio in any of its usual forms.

    Unless it is on the ``same_scale`` as our transform, a factor is fitted. None means that the
    two cannot be compared.
    """
    if "axis" in stored.metadata or (background is not None and stored.unit not in _AS_RATIO):
        return None
    with np.errstate(all="ignore"):
        theirs = stored.values if background is None else _AS_RATIO[stored.unit](stored.values)
        usable = np.isfinite(theirs) & (stored.wavenumber > _LOWEST)
        if usable.sum() < _FEWEST_POINTS or not theirs[usable].any():
            return None
        comparison = _Comparison(stored.wavenumber[usable], theirs[usable], sample, background)
        try:
            misfit = comparison.misfit(comparison.ours(), same_scale)
        except InputError:  # whoever transforms the interferogram is told why that fails
            return None
        if misfit <= tolerance:
            return Agreement(misfit)
        return Agreement(misfit, comparison.cause(misfit, same_scale))


@dataclass(frozen=True, eq=False)
class _Comparison:
    wavenumber: Array
    theirs: Array
    sample: Interferogram
    background: Interferogram | None

    def ours(self) -> Array:
        """At their wavenumbers, and NaN where there is nothing to compare."""
        beams = [self._beam(each) for each in (self.sample, self.background) if each]
        return _ratio(*beams)

    def misfit(self, ours: Array, same_scale: bool) -> float:
        both = np.isfinite(ours)
        if both.sum() < _FEWEST_POINTS:
            return 1.0
        difference = (ours if same_scale else ours / self._factor(ours)) - self.theirs
        misfit = np.sqrt(np.mean(difference[both] ** 2)) / np.abs(self.theirs[both]).max()
        return float(misfit) if np.isfinite(misfit) else 1.0

    def cause(self, misfit: float, same_scale: bool) -> str | None:
        enough, ours = _EXPLAINED * misfit, self.ours()
        if self.misfit(ours, same_scale=False) < enough:
            return (
                f"Ours is {self._factor(ours):.3g} times theirs, so a gain may be misread, or "
                "theirs was rescaled."
            )
        stretch, left = self._best_stretch()
        if left < enough:
            return (
                f"Our wavenumbers are {stretch:.5g} times theirs, so the laser's wavenumber or "
                "the step between samples is wrong."
            )
        misfits = {name: self._with(name).misfit_as_it_is(same_scale) for name in WINDOWS}
        best = min(misfits, key=misfits.__getitem__)
        return f"Theirs seems to have the apodization {best}." if misfits[best] < enough else None

    def misfit_as_it_is(self, same_scale: bool) -> float:
        return self.misfit(self.ours(), same_scale)

    def _factor(self, ours: Array) -> float:
        both = np.isfinite(ours)
        return float(ours[both] @ self.theirs[both] / (self.theirs[both] @ self.theirs[both]))

    def _with(self, apodization: str) -> "_Comparison":
        def changed(scan: Interferogram) -> Interferogram:
            return replace(scan, settings=replace(scan.settings, apodization=apodization))

        background = changed(self.background) if self.background else None
        return replace(self, sample=changed(self.sample), background=background)

    def _beam(self, scan: Interferogram) -> Array:
        spectrum = transform(scan, range=None)
        shared = shared_points(self.wavenumber, spectrum.wavenumber)
        if shared and self.wavenumber[shared[0]].size == self.wavenumber.size:
            return spectrum.values[shared[1]]
        return _at(self.wavenumber, _fine(scan))

    def _best_stretch(self) -> tuple[float, float]:
        """The factor on their axis that brings it onto ours, and the misfit that is left."""
        beams = [_fine(each) for each in (self.sample, self.background) if each]
        every = slice(None, None, 1 + self.wavenumber.size // 2000)  # enough to search by
        few = replace(self, wavenumber=self.wavenumber[every], theirs=self.theirs[every])

        def misfit_at(stretch: float) -> float:
            ours = _ratio(*(_at(few.wavenumber * stretch, beam) for beam in beams))
            overlapping = np.isfinite(ours).mean() > 1 / (2 * _GREATEST_STRETCH)
            return few.misfit(ours, same_scale=False) if overlapping else 1.0

        best, reach = 1.0, np.log(_GREATEST_STRETCH)
        for count in (801, 41, 41):  # in steps of 0.2 %, and then ever closer around the best
            best = min(best * np.exp(np.linspace(-reach, reach, count)), key=misfit_at)
            reach *= 2 / (count - 1)
        return float(best), misfit_at(best)


def _fine(scan: Interferogram) -> Spectrum:
    return transform(scan, range=None, zero_filling=_FINE_ZERO_FILLING)


def _at(wavenumber: Array, spectrum: Spectrum) -> Array:
    return np.asarray(np.interp(wavenumber, spectrum.wavenumber, spectrum.values, np.nan, np.nan))


def _ratio(sample: Array, background: Array | None = None) -> Array:
    if background is None:
        return sample
    lit = background > _LIT * np.nan_to_num(background).max()
    return np.where(lit, sample / background, np.nan)
