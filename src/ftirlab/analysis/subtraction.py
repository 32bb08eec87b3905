"""Taking one spectrum, such as a solvent's or water vapour's, out of another."""

from dataclasses import replace

import numpy as np

from ftirlab.analysis.transmission import RATIO_UNITS, as_absorbance, as_transmittance
from ftirlab.core.arrays import Band
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import ABSORBANCE, Spectrum, require_spectrum, shared_points

_SAME_STEP = 0.01  # two lasers differ by far less, and two settings of an instrument by far more
# Slopes are taken across so many points: between neighbours, the reference's noise would
# outweigh its bands and shrink the factor.
_SLOPE_POINTS = 4


def subtract(sample: Spectrum, reference: Spectrum, factor: float = 1.0) -> Spectrum:
    """``sample - factor * reference``, at the sample's points where the two overlap.

    Transmittances are first turned into absorbance, since only absorbances add up.
    """
    if not np.isfinite(factor):
        raise InputError(f"The factor must be a finite number, not {factor}.")
    sample, reference = _comparable(sample, reference)
    noise = None
    if sample.noise is not None and reference.noise is not None:
        noise = np.hypot(sample.noise, factor * reference.noise)
    return replace(
        sample,
        values=sample.values - factor * reference.values,
        noise=noise,
        calibration_errors=None,
        history=(*sample.history, f"less {factor:g} times {reference.name}"),
        warnings=(*sample.warnings, *reference.warnings),
    )


def cancelling_factor(sample: Spectrum, reference: Spectrum, band: Band | None = None) -> float:
    """The factor that leaves the smoothest difference within a band, whatever the baselines are."""
    pair = [each.crop(band) if band else each for each in _comparable(sample, reference)]
    slopes = np.array(
        [(each.values[_SLOPE_POINTS:] - each.values[:-_SLOPE_POINTS]) for each in pair]
    )
    slopes = slopes.real[:, np.isfinite(slopes).all(axis=0)]
    if slopes.shape[1] < 2 or np.allclose(slopes[1], slopes[1, 0], rtol=1e-6, atol=0):
        raise InputError(f"{reference.name} has no band in this range to find a factor by.")
    ours, theirs = slopes - slopes.mean(axis=1, keepdims=True)
    return float(ours @ theirs / (theirs @ theirs))


def _comparable(sample: Spectrum, reference: Spectrum) -> tuple[Spectrum, Spectrum]:
    """In one unit, and at the same points."""
    sample, reference = _additive(sample), _additive(reference)
    if sample.unit != reference.unit:
        ours, theirs = (each.unit or "values with no stated unit" for each in (sample, reference))
        raise InputError(
            f"{sample.name} holds {ours} and {reference.name} holds {theirs}, so one cannot be "
            "subtracted from the other."
        )
    if shared := shared_points(sample.wavenumber, reference.wavenumber):
        return sample.select(shared[0]), reference.select(shared[1])
    if sample.overlap(reference.band) <= 0:
        raise InputError(f"{sample.name} and {reference.name} have no wavenumbers in common.")
    sample = sample.crop(reference.band)
    return sample, _interpolated(reference, sample)


def _additive(spectrum: Spectrum) -> Spectrum:
    require_spectrum(spectrum)
    multiplies = spectrum.unit in RATIO_UNITS and spectrum.unit != ABSORBANCE
    return as_absorbance(as_transmittance(spectrum)) if multiplies else spectrum


def _interpolated(reference: Spectrum, sample: Spectrum) -> Spectrum:
    x, known = sample.wavenumber, reference.wavenumber
    text = f"{reference.name} was interpolated to the points of {sample.name}."
    if abs(reference.step / sample.step - 1) > _SAME_STEP:
        text += (
            f" Their steps are {reference.step:.3g} and {sample.step:.3g} cm-1: if their "
            "resolutions differ too, narrow bands do not cancel."
        )
    return replace(
        reference,
        wavenumber=x,
        values=np.interp(x, known, reference.values),
        noise=None if reference.noise is None else np.interp(x, known, reference.noise),
        calibration_errors=None,
        warnings=(*reference.warnings, Notice(text, code="interpolated", source="subtraction")),
    )
