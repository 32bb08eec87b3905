"""Views of blackbodies, checked and stacked on the wavenumbers that the instrument sees."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ftirlab.analysis.calibration.alignment import Alignment, align
from ftirlab.analysis.calibration.response import fit_line
from ftirlab.analysis.calibration.signals import ScanGeometry, raw_spectra
from ftirlab.analysis.calibration.slips import slipped
from ftirlab.analysis.noise import moving_average, white_noise
from ftirlab.analysis.radiance import ATMOSPHERIC_WINDOW
from ftirlab.core.arrays import Array, rms
from ftirlab.core.errors import InputError
from ftirlab.core.frame import BlackbodyState
from ftirlab.core.interferogram import Interferogram, Measurement
from ftirlab.core.notice import Notice, has_code
from ftirlab.core.quantities import ZERO_CELSIUS
from ftirlab.core.spectrum import Spectrum, on_one_grid, require_spectrum
from ftirlab.physics.radiation import brightness_temperature, greybody

DISTINCT = 1.0
"""Blackbodies closer than this, in kelvin, count as one temperature."""

_COLDEST_POSSIBLE = 70.0  # a little below liquid nitrogen
_LIQUID_NITROGEN = (76.0, 79.0)  # from a mountain to a slightly closed flask
_COLDEST_USUAL = 200.0  # above dry ice; a smaller number is more likely meant in Celsius
_USUAL_KELVIN = (260.0, 380.0)  # of laboratory blackbodies, so odd as a set in Celsius
_WARMEST_INSTRUMENT = 325.0  # heated interferometers are kept at 30 to 45 C
_LEAST_CONTRAST = 5.0  # times the noise, which then spoils the gain by a fifth at most
_LEAST_GAIN = 0.02  # of its peak; below it lie the detector's harmonics, by trial on real data
_CORE_CONTRAST = 0.4  # of its peak, which leaves out the band's edges; chosen by trial
_FEWEST_POINTS = 8  # as for any fit


@dataclass(frozen=True, eq=False)
class Views:
    """``signals`` (view, direction, point) holds the responsive points of ``wavenumber``.

    ``core`` marks those with a strong, clean signal, which judge how well the views agree.
    """

    names: tuple[str, ...]
    states: tuple[BlackbodyState, ...]
    signals: Array
    wavenumber: Array
    responsive: Array
    core: Array
    noise: float
    scan: ScanGeometry | None
    warnings: tuple[str, ...]

    @property
    def points(self) -> Array:
        return np.asarray(self.wavenumber[self.responsive])

    def without(self, index: int) -> "Views":
        return replace(
            self,
            names=self.names[:index] + self.names[index + 1 :],
            states=self.states[:index] + self.states[index + 1 :],
            signals=np.delete(self.signals, index, axis=0),
        )


def count_distinct(states: Sequence[BlackbodyState]) -> int:
    kelvin = sorted(state.temperature for state in states)
    return sum(high - low >= DISTINCT for low, high in pairwise(kelvin)) + bool(kelvin)


def emitted(wavenumber: Array, states: Sequence[BlackbodyState], surroundings: float) -> Array:
    return np.array(
        [greybody(wavenumber, each.temperature, each.emissivity, surroundings) for each in states]
    )


def stack_views(
    measurements: Sequence[Measurement], states: Sequence[BlackbodyState], surroundings: float
) -> Views:
    for data in measurements:
        if not isinstance(data, Interferogram):
            require_spectrum(data)
    names = tuple(data.name for data in measurements)
    warnings = _check_temperatures(names, states)
    interferograms = [data for data in measurements if isinstance(data, Interferogram)]
    scan = ScanGeometry.of(interferograms) if len(interferograms) == len(measurements) else None
    wavenumber, signals, doubts = _stack([raw_spectra(data, scan) for data in measurements])
    warnings += doubts
    radiances = emitted(wavenumber, states, surroundings)
    responsive, core, noise = _find_response(names, signals, radiances, wavenumber)
    if scan:
        points = wavenumber[responsive]
        seen, known = signals[..., responsive], radiances[:, responsive]
        alignment = align(seen, known, points, scan.blocks(points), scan.wanders)
        warnings += _about_alignment(names, alignment, scan)
        if alignment.slips.any():
            moved = zip(measurements, alignment.slips, strict=True)
            _, signals, _ = _stack([raw_spectra(data, scan, slips) for data, slips in moved])
            responsive, core, noise = _find_response(names, signals, radiances, wavenumber)
            scan = replace(scan, wanders=True)
    signals, radiances = signals[..., responsive], radiances[:, responsive]
    points = wavenumber[responsive]
    try:
        _check_order(names, states, signals[..., core], radiances[:, core], points[core])
    except InputError as error:
        if not has_code(warnings, "uncertain-alignment"):
            raise
        raise InputError(f"{_uncertain(names)} Or else: {error}") from None
    unique = tuple(dict.fromkeys(warnings))
    return Views(
        names=names,
        states=tuple(states),
        signals=signals,
        wavenumber=wavenumber,
        responsive=responsive,
        core=core,
        noise=noise,
        scan=scan,
        warnings=unique,
    )


def _stack(by_view: Sequence[list[Spectrum]]) -> tuple[Array, Array, list[str]]:
    """The common axis, the signals as (view, direction, point), and their warnings."""
    spectra = on_one_grid([each for directions in by_view for each in directions])
    if len({np.iscomplexobj(spectrum.values) for spectrum in spectra}) > 1:
        raise InputError("Either all of the blackbodies' spectra must be complex, or none.")
    for spectrum in spectra:
        if spectrum.valid.mean() < 0.5:
            raise InputError(f"{spectrum.name}: most of its values are NaN.")
    wavenumber = spectra[0].wavenumber
    signals = np.reshape([each.values for each in spectra], (len(by_view), -1, wavenumber.size))
    return wavenumber, signals, [text for spectrum in spectra for text in spectrum.warnings]


def _uncertain(names: Sequence[str]) -> Notice:
    return Notice(
        f"The centre bursts of {', '.join(names)} do not keep their place, and more than one way "
        "to line them up fits. The wrong one would cost kelvins. Add a blackbody, or use ones "
        "that differ more from the instrument's own temperature.",
        code="uncertain-alignment",
        source="calibration",
    )


def _about_alignment(names: Sequence[str], alignment: Alignment, scan: ScanGeometry) -> list[str]:
    if not alignment.certain:
        return [_uncertain(names)]
    if scan.wanders:  # then it is no event
        return []
    return [slipped(name) for name, own in zip(names, alignment.slips, strict=True) if own.any()]


def _check_temperatures(names: Sequence[str], states: Sequence[BlackbodyState]) -> list[str]:
    if len(states) < 2:
        raise InputError("A calibration needs at least two blackbodies, at different temperatures.")
    hottest = max(state.temperature for state in states)
    warnings: list[str] = []
    for name, state in zip(names, states, strict=True):
        kelvin = state.temperature
        if not (np.isfinite(kelvin) and 0 < state.emissivity <= 1 and state.uncertainty >= 0):
            raise InputError(f"{name}: the blackbody's temperature or emissivity is impossible.")
        if kelvin < _COLDEST_USUAL:
            doubt = f"{name}: {kelvin:g} K is {kelvin - ZERO_CELSIUS:.0f} C."
            question = Notice(
                f"{doubt} If you meant Celsius, write {kelvin:g}C.",
                code="temperature-unit",
                source="calibration",
            )
            if hottest < _COLDEST_USUAL or kelvin < _COLDEST_POSSIBLE:
                raise InputError(question)
            if not _LIQUID_NITROGEN[0] < kelvin < _LIQUID_NITROGEN[1]:
                warnings.append(question)
    if count_distinct(states) < 2:
        raise InputError(
            f"{' and '.join(names)} are at the same temperature, {hottest:g} K. A calibration "
            "needs blackbodies that differ, by 20 K or more if possible."
        )
    if all(
        _USUAL_KELVIN[0] < each.temperature - ZERO_CELSIUS < _USUAL_KELVIN[1] for each in states
    ):
        warnings.append(
            Notice(
                "The blackbodies are all above 260 C. If you meant kelvin, write K.",
                code="temperature-unit",
                source="calibration",
            )
        )
    return warnings


def _find_response(
    names: Sequence[str], signals: Array, radiances: Array, wavenumber: Array
) -> tuple[Array, Array, float]:
    """Where the instrument responds, where within that it does so strongly, and its noise."""
    gain, offset = fit_line(signals, radiances)
    span = np.ptp(radiances, axis=0)
    gain_size = np.abs(gain).min(axis=0)
    contrast = np.nan_to_num(gain_size * span)
    smooth = moving_average(contrast, max(3, wavenumber.size // 400))
    # Beyond the band a filter may have removed the noise too, so it is measured only within.
    lit = contrast > 0.01 * smooth.max()
    noise = _signal_noise(signals[..., lit], (offset + gain * radiances[:, None])[..., lit])

    strong = smooth > _CORE_CONTRAST * smooth.max()
    peak_gain = np.nanquantile(gain_size[strong], 0.9) if strong.any() else np.inf
    # Exports with no noise at all are still rounded to five or six digits.
    least = max(_LEAST_CONTRAST * noise, 1e-5 * smooth.max())
    responsive = (contrast > least) & (smooth > least) & (gain_size > _LEAST_GAIN * peak_gain)
    responsive &= wavenumber > 0
    if (responsive & strong).sum() < _FEWEST_POINTS:
        raise InputError(
            f"The signals of {', '.join(names)} do not change with their temperatures. "
            "Is the same file given twice, the detector warm, or the beam blocked?"
        )
    # Toward the band's edges, the air's lines and the signal's own harmonics disturb the views.
    clear = strong & (wavenumber >= ATMOSPHERIC_WINDOW[0]) & (wavenumber <= ATMOSPHERIC_WINDOW[1])
    core = clear if (clear & responsive).sum() > 0.2 * strong.sum() else strong
    return responsive, core[responsive], noise


def _signal_noise(signals: Array, fitted: Array) -> float:
    count = len(signals)
    if count == 2:
        return float(np.mean([white_noise(view[0].real) for view in signals]))
    # The lines of the air in the beam cancel in the residual.
    levels = [white_noise(view[0].real) for view in signals - fitted]
    return rms(levels) * float(np.sqrt(count / (count - 2)))


def _check_order(
    names: Sequence[str],
    states: Sequence[BlackbodyState],
    signals: Array,
    radiances: Array,
    wavenumber: Array,
) -> None:
    """Refuse views whose signals do not grow with their temperatures."""
    gain, offset = fit_line(signals, radiances)
    if np.iscomplexobj(signals):
        # The gain's sign is lost in its phase, but the wrong one implies a hot instrument.
        own = brightness_temperature(wavenumber, -(offset / gain).real.mean(axis=0))
        reversed_gain = np.mean(own > _WARMEST_INSTRUMENT) > 0.5
        upward = np.exp(-1j * np.angle(gain)) * (-1 if reversed_gain else 1)
    else:
        upward = np.sign(signals.mean(axis=(1, 2))[np.argmax(np.abs(signals).mean(axis=(1, 2)))])
    strength = (signals * upward).real.mean(axis=(1, 2))
    kelvin = np.array([state.temperature for state in states])
    wrong = (kelvin[:, None] - kelvin) * (strength[:, None] <= strength)
    hot, cold = divmod(int(np.argmax(wrong)), len(names))
    if wrong[hot, cold] >= DISTINCT:
        raise InputError(
            f"{names[hot]} is labelled hotter ({kelvin[hot]:g} K) than {names[cold]} "
            f"({kelvin[cold]:g} K), but its signal is not stronger. Are the labels swapped, or is "
            "one in Celsius? A blackbody colder than the instrument needs interferograms."
        )
