"""From a reference spectrum, whatever it states, to a cross-section."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftirlab.analysis.gas import stated
from ftirlab.analysis.gas.absorber import Absorber
from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import (
    ABSORBANCE,
    ABSORBANCE_PER_PPM_M,
    CROSS_SECTION,
    PERCENT_TRANSMITTANCE,
    TRANSMITTANCE,
    UNSTATED,
    Spectrum,
    require_spectrum,
)
from ftirlab.physics.absorption import molecules_per_ppm_m
from ftirlab.physics.constants import ATMOSPHERE
from ftirlab.physics.lines import LineList

_CLEAR = {TRANSMITTANCE: 1.0, PERCENT_TRANSMITTANCE: 100.0}
_TOLERATED_BASELINE = 0.01  # absorbance: 2.3 % of the light, about the uncertainty of a strength
_SATURATED = 1.5  # absorbance: 3 % of the light
_CHART_DEGREE = 3  # follows the baselines of the Coblentz charts, and not their bands
_BASELINE_ROUNDS = 30  # far more than it takes to settle
_SAME_TEMPERATURE = 5.0  # K: the bands of one series of HITRAN cross-sections lie within it


def absorber_from(
    reference: Absorber,
    amount: float | None = None,
    temperature: float | None = None,
    pressure: float | None = None,
) -> Absorber:
    """Turn a reference spectrum of a gas into a cross-section, for `retrieve_gas`.

    Parameters
    ----------
    reference : Spectrum or LineList
        A spectrum counts as base-10 absorbance unless it has another unit. Lines and
        cross-sections pass through unchanged.
    amount : float, optional
        Of the gas in the reference, ppm m. Default: what the spectrum states.
    temperature : float, optional
        Of that gas, K. Default: what the spectrum states, or else 293.15.
    pressure : float, optional
        Its total pressure, Pa. Default: what the spectrum states, or else one atmosphere.

    Returns
    -------
    Spectrum or LineList
        The cross-section in cm2/molecule. Without an amount it stays an absorbance, which serves
        as an interferent only.

    References
    ----------
    Beer and Lambert's law, as in the manual's page *Gas references*.

    Examples
    --------
    >>> x = np.arange(900.0, 1000)
    >>> band = ftirlab.Spectrum(x, 0.1 * np.exp(-((x - 947) ** 2) / 20), "absorbance")
    >>> sigma = ftirlab.absorber_from(band, amount=5)
    >>> print(f"{sigma.values.max():.2e} {sigma.unit}")
    1.84e-17 cm2/molecule
    """
    if not isinstance(reference, LineList):
        require_spectrum(reference)
        if reference.valid.sum() < 2:
            raise InputError(f"{reference.name}: nearly every value is missing.")
    if isinstance(reference, LineList) or reference.unit == CROSS_SECTION:
        if amount is not None:
            raise InputError(f"{reference.name} states its own strength, so give no amount for it.")
        return reference
    absorbance, flaws = _absorbance(reference)
    kelvin = temperature or stated.temperature(reference)
    pascals = pressure or stated.total_pressure(reference)
    metadata = {**reference.metadata, "flaws": flaws}
    if kelvin:
        metadata["temperature"] = f"{kelvin:g} K"
    if pascals:
        metadata["pressure"] = f"{pascals:g} Pa"
    if amount is None:
        amount = stated.amount(reference, pascals or ATMOSPHERE)
    if amount is None:
        return replace(reference, values=absorbance, unit=ABSORBANCE, metadata=metadata)
    if not 0 < amount < math.inf:
        raise InputError(f"{reference.name}: its amount must be a positive number of ppm m.")
    molecules = amount * molecules_per_ppm_m(kelvin or ROOM_TEMPERATURE, pascals or ATMOSPHERE)
    return replace(
        reference,
        values=absorbance * math.log(10) / molecules,
        unit=CROSS_SECTION,
        metadata=metadata | {"amount": amount},
    )


def nearest_bands(bands: Sequence[Spectrum], temperature: float, pressure: float) -> Spectrum:
    """Of one gas's cross-sections, those measured nearest to these conditions, as one spectrum."""

    def kelvin(band: Spectrum) -> float:
        return stated.temperature(band) or ROOM_TEMPERATURE

    def distance(band: Spectrum) -> float:
        pressures = math.log((stated.total_pressure(band) or 1.0) / pressure)
        return abs(kelvin(band) - temperature) / _SAME_TEMPERATURE + abs(pressures)

    nearest, *others = sorted(bands, key=distance)
    chosen = [nearest]
    for band in others:
        alike = abs(kelvin(band) - kelvin(nearest)) <= _SAME_TEMPERATURE
        if alike and all(band.overlap(each.band) < -1e-3 for each in chosen):
            chosen.append(band)
    chosen.sort(key=lambda band: band.band)
    # A zero on either side of each band keeps the gaps empty.
    axes = [np.r_[band.band[0] - 1e-4, band.wavenumber, band.band[1] + 1e-4] for band in chosen]
    return replace(
        nearest,
        wavenumber=np.concatenate(axes)[1:-1],
        values=np.concatenate([np.pad(band.values, 1) for band in chosen])[1:-1],
        warnings=tuple(warning for band in chosen for warning in band.warnings),
    )


def is_same_gas(first: Absorber, second: Absorber) -> bool:
    """Isomers share a formula, so that counts only against HITRAN's small molecules."""
    if isinstance(first, LineList) or isinstance(second, LineList):
        ours, theirs = (
            stated.atoms(
                each.name if isinstance(each, LineList) else str(each.metadata.get("formula", ""))
            )
            for each in (first, second)
        )
        return bool(ours) and ours == theirs
    if first.metadata.get("cas") and second.metadata.get("cas"):
        return bool(first.metadata["cas"] == second.metadata["cas"])
    return np.array_equal(first.wavenumber, second.wavenumber) and np.allclose(
        first.values * np.nanmax(second.values),
        second.values * np.nanmax(first.values),
        atol=0,
        equal_nan=True,
    )


def joined_lines(first: Absorber, second: Absorber) -> LineList | None:
    """One gas's lines from two lists, or None if the second adds nothing to the first's range."""
    if not (isinstance(first, LineList) and isinstance(second, LineList)):
        return None
    new = (second.position < first.position.min()) | (second.position > first.position.max())
    return first.joined(second.select(new)) if new.any() else None


def _absorbance(reference: Spectrum) -> tuple[Array, list[str]]:
    """Base 10 and above its baseline, with the reasons not to trust its size."""
    name, unit, values = reference.name, reference.unit, reference.values.real
    if unit not in (ABSORBANCE, ABSORBANCE_PER_PPM_M, UNSTATED, *_CLEAR):
        raise InputError(f"{name} is in {unit}, so it is not a gas reference.")
    if unit in _CLEAR:
        if (values > 0).sum() <= _CHART_DEGREE + 1:
            raise InputError(f"{name} transmits nothing, so it is not a gas reference.")
        if np.nanmedian(values) > 2 * _CLEAR[unit]:
            raise InputError(f"{name}: its transmittance is far above 1. If in percent, say '%T'.")
        values = -np.log10(np.where(values > 0, values / _CLEAR[unit], np.nan))
    elif unit != ABSORBANCE_PER_PPM_M and np.nanmedian(values) > 0.6 * np.nanmax(values):
        raise InputError(
            f"{name} looks like transmittance, not absorbance. If so, head its column "
            "'transmittance' or '%T'."
        )
    flaws = []
    if stated.is_condensed(reference):
        flaws.append("it shows a liquid or a solid")
    if stated.is_chart(reference):
        flaws.append("it was digitized from a paper chart")
        values = values - _baseline(reference.wavenumber, values, _CHART_DEGREE)
    elif unit in _CLEAR:
        baseline = _baseline(reference.wavenumber, values, 0)
        if abs(baseline[0]) > _TOLERATED_BASELINE:
            flaws.append(f"its baseline had to be guessed, at {10 ** -baseline[0]:.2f}")
            values = values - baseline
    if unit in _CLEAR and np.nanmax(values) > _SATURATED:
        flaws.append("its strongest bands are saturated")
    return values, flaws


def _baseline(wavenumber: Array, absorbance: Array, degree: int) -> Array:
    """A polynomial through the points that lie no further above it than others lie below."""
    terms = np.vander(np.interp(wavenumber, wavenumber[[0, -1]], [-1, 1]), degree + 1)
    clear = np.isfinite(absorbance)
    for _ in range(_BASELINE_ROUNDS):
        baseline = terms @ np.linalg.lstsq(terms[clear], absorbance[clear])[0]
        above = absorbance - baseline
        if not (below := above[above < 0]).size:
            break
        clear = above < 2 * rms(below)
    return np.asarray(baseline)
