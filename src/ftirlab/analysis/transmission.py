"""Transmittance and absorbance, from a sample's single beam and its background's."""

from dataclasses import replace

import numpy as np

from ftirlab.analysis.calibration.instrument import differences, instrument_of
from ftirlab.analysis.fourier import transform
from ftirlab.analysis.noise import white_noise
from ftirlab.analysis.scans import find_centre_burst
from ftirlab.core.arrays import robust_sigma
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.notice import Advice, Notice
from ftirlab.core.spectrum import (
    ABSORBANCE,
    PERCENT_TRANSMITTANCE,
    RADIANCE,
    SIGNAL,
    TRANSMITTANCE,
    UNSTATED,
    Spectrum,
    on_one_grid,
    require_spectrum,
)

RATIO_UNITS = (ABSORBANCE, TRANSMITTANCE, PERCENT_TRANSMITTANCE)

_LEAST_SIGNAL_TO_NOISE = 5.0  # of the background; below it, a ratio's noise is far from Gaussian
_LEAST_LIGHT = 1e-3  # of the background's peak: about what a detector's non-linearity adds
_BURST = 0.03  # cm on either side: little noise, and the mean's leak ends below the dark band
_DARK = (120.0, 300.0)  # cm-1: no beamsplitter for the mid-infrared passes it
_FALSE_LIGHT = 0.01  # of the peak; a weakly lit band is then off by about its 2 % uncertainty
_BRIGHTER = 1.5  # a transmittance that no drift of a source explains
_CLEAR = (0.5, 1.25)  # the baseline of a cell, from lossy windows to a drifted source
_NEAR_ZERO = 0.02  # an absorbance that windows and drift leave; few cells pass so little light
_MOST_AS_FRACTION = 5.0  # far above any transmittance, and far below a baseline in percent
_STATE_THE_UNIT = Advice(
    "Say which with --unit absorbance, transmittance or percent.",
    "Name it in the heading of the file's column.",
)


def transmittance(sample: Measurement, background: Measurement) -> Spectrum:
    """Divide a sample's single beam by its background's.

    Parameters
    ----------
    sample : Spectrum or Interferogram
        The detector's signal through the sample, in any unit.
    background : Spectrum or Interferogram
        The same without the sample. Two interferograms are transformed alike, by the sample's
        settings.

    Returns
    -------
    Spectrum
        The fraction of the light that passes, with its noise. It is NaN where the background has
        no light.

    References
    ----------
    The manual's page *Gases in transmission*.

    Examples
    --------
    >>> x = np.arange(900.0, 1100)
    >>> background = ftirlab.Spectrum(x, np.full(x.size, 2.0))
    >>> sample = ftirlab.Spectrum(x, 2.0 - 1.8 * np.exp(-((x - 1000) ** 2) / 50))
    >>> print(ftirlab.transmittance(sample, background).values.min().round(3))
    0.1
    """
    bent = about_linearity(sample)
    if isinstance(sample, Interferogram) and isinstance(background, Interferogram):
        alike = ("apodization", "resolution", "zero_filling", "range", "edge_taper")
        background = transform(background, **{key: getattr(sample.settings, key) for key in alike})
    through, clear = on_one_grid([_single_beam(sample), _single_beam(background)])
    noise = [white_noise(each.values) for each in (through, clear)]
    peak = float(np.quantile(np.nan_to_num(clear.values), 0.99))
    lit = clear.values > max(_LEAST_SIGNAL_TO_NOISE * noise[1], _LEAST_LIGHT * peak, 0)
    if lit.sum() < 2:
        raise InputError(f"The background {clear.name} shows no light above its noise.")
    light = np.where(lit, clear.values, np.nan)
    ratio = through.values / light
    # A sample's lines can pass for noise, and the detector's is the same in both.
    level = max(np.hypot(min(noise), noise[1]), np.finfo(np.float32).eps * peak)
    return replace(
        through,
        values=ratio,
        unit=TRANSMITTANCE,
        noise=level / light,
        calibration_errors=None,
        history=(*through.history, f"divided by {clear.name}"),
        warnings=(*through.warnings, *clear.warnings, *bent, *_doubts(through, clear)),
    )


def absorbance(sample: Measurement, background: Measurement) -> Spectrum:
    """Compute a sample's absorbance, which is -log10 of its `transmittance`.

    Parameters
    ----------
    sample : Spectrum or Interferogram
        The detector's signal through the sample, in any unit.
    background : Spectrum or Interferogram
        The same without the sample. Two interferograms are transformed alike, by the sample's
        settings.

    Returns
    -------
    Spectrum
        The base-10 absorbance, with its noise. It is NaN where the background has no light, and
        where the transmittance is not positive.

    References
    ----------
    The manual's page *Gases in transmission*.

    Examples
    --------
    >>> x = np.arange(900.0, 1100)
    >>> background = ftirlab.Spectrum(x, np.full(x.size, 2.0))
    >>> sample = ftirlab.Spectrum(x, 2.0 - 1.8 * np.exp(-((x - 1000) ** 2) / 50))
    >>> print(ftirlab.absorbance(sample, background).values.max().round(3))
    1.0
    """
    return as_absorbance(transmittance(sample, background))


def about_linearity(beam: Measurement) -> tuple[Notice, ...]:
    """A detector that is not linear makes false light, most of all far below its own range."""
    if not isinstance(beam, Interferogram) or beam.settings.nonlinearity:  # it is corrected
        return ()
    sweep = beam.sweeps[0].astype(float)
    centre, reach = find_centre_burst(sweep - sweep.mean()), round(_BURST / beam.step)
    if not 16 <= reach <= min(centre, sweep.size - 1 - centre):
        return ()
    burst = (sweep - np.median(sweep))[centre - reach : centre + reach + 1]
    light = np.abs(np.fft.rfft(burst * np.blackman(burst.size)))
    x = np.fft.rfftfreq(burst.size, beam.step)
    dark, beyond = (x > _DARK[0]) & (x < _DARK[1]), x >= _DARK[1]
    if not beyond.any() or x[beyond][np.argmax(light[beyond])] < 2 * _DARK[1]:
        return ()  # an instrument for the far infrared has true light there
    # The window passes 0.3 of white noise's power, and a difference has twice a sample's.
    false, noise = light[dark].mean(), robust_sigma(np.diff(sweep)) * np.sqrt(0.15 * burst.size)
    if false <= _FALSE_LIGHT * light[beyond].max() + 3 * noise:
        return ()
    text = (
        f"{beam.name}: the detector seems not to be linear. It shows "
        f"{false / light[beyond].max():.1%} of its peak where no light arrives, and absorbances "
        "can be wrong by several times that. Use a smaller aperture."
    )
    return (Notice(text, code="nonlinear-detector", source="absorbance"),)


def as_absorbance(ratio: Spectrum) -> Spectrum:
    """Of a transmittance."""
    passed = np.where(ratio.values > 0, ratio.values, np.nan)
    noise = None if ratio.noise is None else ratio.noise / passed / np.log(10)
    return replace(ratio, values=-np.log10(passed), unit=ABSORBANCE, noise=noise)


def as_transmittance(spectrum: Spectrum) -> Spectrum:
    """From absorbance, percent or a fraction. A missing unit is guessed only if it is plain."""
    require_spectrum(spectrum)
    if not spectrum.valid.any():
        raise InputError(f"{spectrum.name}: every value is missing.")
    if spectrum.unit == UNSTATED:
        spectrum = _with_guessed_unit(spectrum)
    name, values = spectrum.name, spectrum.values.real
    if spectrum.unit not in RATIO_UNITS:
        raise InputError(
            f"{name} holds {spectrum.unit}, not absorbance or transmittance. It needs a background",
            advice=Advice("(--beams for single beams, --pair for radiance).", "of its own."),
        )
    if spectrum.unit != PERCENT_TRANSMITTANCE and np.nanmedian(values) > _MOST_AS_FRACTION:
        raise InputError(
            f"{name}: values around {np.nanmedian(values):.3g} are no {spectrum.unit}. "
            "Are they percent?",
            advice=_STATE_THE_UNIT,
        )
    if spectrum.unit != ABSORBANCE and _lacks_light(spectrum):
        raise InputError(
            f"{name}: as {spectrum.unit}, these values mean that next to no light passes. "
            "Are they absorbance, or is the beam blocked?",
            advice=_STATE_THE_UNIT,
        )
    if spectrum.unit == ABSORBANCE:
        passed = 10 ** -np.clip(values, -10, 10)
        slope = passed * np.log(10)
    else:
        slope = np.full(values.size, 0.01 if spectrum.unit == PERCENT_TRANSMITTANCE else 1.0)
        passed = values * slope
    noise = None if spectrum.noise is None else spectrum.noise * slope
    return replace(spectrum, values=passed, unit=TRANSMITTANCE, noise=noise)


def _lacks_light(spectrum: Spectrum) -> bool:
    """Whether the baseline is near zero, and never is near one, as that of an absorbance."""
    low, middle, high = np.nanquantile(spectrum.values.real, [0.1, 0.5, 0.9])
    return bool(abs(middle) < _NEAR_ZERO and low < _NEAR_ZERO / 4 and high < _CLEAR[0])


def _with_guessed_unit(spectrum: Spectrum) -> Spectrum:
    """Lines hang down from a baseline near 1 or 100, or stand up from one near 0."""
    low, middle, high = np.nanquantile(spectrum.values.real, [0.01, 0.5, 0.99])
    hanging = high - middle <= 1.5 * (middle - low)  # noise alone gives 1
    if hanging and _CLEAR[0] < middle <= high < _CLEAR[1]:
        unit = TRANSMITTANCE
    elif hanging and _CLEAR[0] < middle / 100 <= high / 100 < _CLEAR[1]:
        unit = PERCENT_TRANSMITTANCE
    elif abs(middle) < _NEAR_ZERO or (not hanging and abs(middle) < 0.2):
        unit = ABSORBANCE
    else:
        raise InputError(
            f"{spectrum.name} does not say whether it is absorbance or transmittance, and its "
            "values leave it open.",
            advice=_STATE_THE_UNIT,
        )
    guess = Notice(
        f"{spectrum.name} states no unit, and by its values is taken as {unit}.",
        code="unit-guessed",
        source="absorbance",
        advice=_STATE_THE_UNIT,
    )
    return replace(spectrum, unit=unit, warnings=(*spectrum.warnings, guess))


def _single_beam(data: Measurement) -> Spectrum:
    spectrum = transform(data) if isinstance(data, Interferogram) else data
    require_spectrum(spectrum)
    if spectrum.unit not in (SIGNAL, UNSTATED, RADIANCE):
        raise InputError(f"{spectrum.name} holds {spectrum.unit}, not a single beam.")
    if np.iscomplexobj(spectrum.values):
        raise InputError(f"{spectrum.name} is complex. Transform it with a phase correction.")
    return spectrum


def _doubts(sample: Spectrum, background: Spectrum) -> list[Notice]:
    found = {}
    if np.nansum(sample.values) > _BRIGHTER * np.nansum(background.values):
        found["brighter-sample"] = (
            f"{sample.name} is much brighter than its background {background.name}. Are they "
            "swapped, or was the gain changed? The sample comes first."
        )
    if np.array_equal(sample.values, background.values, equal_nan=True):
        found["same-spectrum"] = f"{sample.name} and its background are the same spectrum."
    if (sample.unit == RADIANCE) != (background.unit == RADIANCE):
        found["unlike-units"] = (
            f"Of {sample.name} and its background {background.name}, only one is marked as "
            "radiance. If the other is raw, their ratio is no transmittance. Give both raw, or "
            "both calibrated."
        )
    # Beside a source, the instrument's own glow is too faint for its temperature to matter.
    before, now = (
        instrument_of({**each.metadata, "instrument_temperature": None})
        for each in (background, sample)
    )
    if changed := differences(before, now):
        found["instrument-changed"] = (
            f"{sample.name} was not measured like its background: {changed}. That can shift the "
            "whole absorbance. Measure both with the same settings."
        )
    ours, theirs = (each.metadata.get("apodization") for each in (sample, background))
    if ours and theirs and ours != theirs:
        found["unlike-beams"] = (
            f"{sample.name} is apodized by {ours} and its background by {theirs}, so the lines "
            "of the air do not cancel. Transform both alike."
        )
    return [Notice(text, code=code, source="absorbance") for code, text in found.items()]
