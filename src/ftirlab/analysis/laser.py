"""From a detector signal against time to one against path, by the reference laser's fringes."""

import numpy as np

from ftirlab.analysis.noise import moving_average
from ftirlab.analysis.scans import find_centre_burst
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram, TransformSettings
from ftirlab.core.notice import Notice

_HYSTERESIS = 0.3  # of the fringes' standard deviation: above the noise, and below weak fringes
_FEWEST_SAMPLES_PER_CROSSING = 2.0  # with fewer, a crossing can fall between samples unseen
_GREATEST_JERK = 1.8  # ratio of neighbouring fringes' lengths; a missed fringe makes it 2
_SLOWEST = 4.0  # times the usual length of a fringe; a mirror that slow is about to turn
_WAVELENGTHS = (200.0, 11_000.0)  # nm, from ultraviolet to CO2 lasers; um or cm-1 fall outside
_LOWEST_MID_INFRARED = 400.0  # cm-1, where potassium bromide stops passing light
_BURST_RESOLUTION = 200.0  # cm-1; it just tells the far infrared from the rest
_SOME_LIGHT = 0.25  # of the burst's brightest; the hum in the one real trace at hand gives 0.04
_CLIPPED_SAMPLES = 4  # in a row at an extreme; a coarse digitizer repeats a noisy peak less often


def interferogram_by_laser(
    detector: Array, laser: Array, wavelength: float, name: str = "trace"
) -> Interferogram:
    """One sweep, from two channels that were sampled together in time.

    ``wavelength`` is the laser's, in nm and in vacuum.
    """
    if not _WAVELENGTHS[0] <= wavelength <= _WAVELENGTHS[1]:
        raise InputError(
            f"The laser's wavelength is needed in nm, like 632.99, and {wavelength:g} is not one."
        )
    if detector.shape != laser.shape:
        raise InputError(f"{name}: the detector's and the laser's channels differ in length.")
    try:
        crossings = zero_crossings(laser)
    except InputError as error:
        exchanged = " The two channels seem to be exchanged." if _has_fringes(detector) else ""
        raise InputError(f"{name}: {error}{exchanged}") from None
    clipped = Notice(
        f"{name}: the detector's channel is clipped, which distorts the whole spectrum. Raise its "
        "volts per division, and measure again.",
        code="clipped",
        source="transform",
    )
    sweep, step = resample(detector, crossings), wavelength * 1e-7 / 2
    return Interferogram(
        sweep,
        step,
        settings=TransformSettings(range=_band_without_hum(sweep, step)),
        name=name,
        metadata={"laser_wavelength": wavelength, "zero_crossings": crossings.size},
        warnings=(clipped,) if _is_clipped(detector) else (),
    )


def _band_without_hum(sweep: Array, step: float) -> Band | None:
    """No filter comes before an oscilloscope, so drift and hum can tower over the spectrum.

    Unlike light they add little to the centre burst, which shows whether any lies that low.
    """
    centre, reach = find_centre_burst(sweep), int(1 / (_BURST_RESOLUTION * step))
    burst = sweep[max(centre - reach, 0) : centre + reach + 1]
    light = np.abs(np.fft.rfft((burst - burst.mean()) * np.hanning(burst.size)))
    low = np.fft.rfftfreq(burst.size, step) < _LOWEST_MID_INFRARED
    if low.all() or light[low].max() > _SOME_LIGHT * light.max():
        return None
    return _LOWEST_MID_INFRARED, 1 / (2 * step)


def _has_fringes(channel: Array) -> bool:
    try:
        zero_crossings(channel)
    except InputError:
        return False
    return True


def _is_clipped(detector: Array) -> bool:
    """Resampling would round the flat tops off. A smooth peak has one, but only one."""
    for limit in (detector.min(), detector.max()):
        edges = np.flatnonzero(np.diff(detector == limit, prepend=False, append=False))
        if np.count_nonzero(edges[1::2] - edges[::2] >= _CLIPPED_SAMPLES) > 1:
            return True
    return False


def zero_crossings(laser: Array) -> Array:
    """The fractional sample at which each fringe crosses its mean. Noise adds none."""
    rough = _crossings(laser - laser.mean())
    # The laser's brightness varies along the sweep, so its mean is followed over many fringes.
    fringes = 40 * laser.size / max(rough.size, 1)
    crossings = _crossings(laser - moving_average(laser, int(fringes)))
    if crossings.size < 64:
        raise InputError("There are no laser fringes. Check the laser and its channel.")
    periods = crossings[2:] - crossings[:-2]
    if periods.min() < 2 * _FEWEST_SAMPLES_PER_CROSSING:
        raise InputError(
            "The laser's fringes are sampled too coarsely, or are mere noise. Raise the "
            "oscilloscope's memory depth, or slow the mirror."
        )
    jerk = np.exp(np.abs(np.log(periods[2:] / periods[:-2])).max())
    if jerk > _GREATEST_JERK or periods.max() > _SLOWEST * np.median(periods):
        raise InputError(
            "The laser's fringes are interrupted: the mirror turned or stalled within the record. "
            "Capture one sweep only."
        )
    return crossings


def resample(detector: Array, crossings: Array) -> Array:
    """The detector's mean around each crossing: one value per half laser wavelength of path."""
    edges = (crossings[1:] + crossings[:-1]) / 2
    area = np.interp(edges, np.arange(detector.size) + 0.5, np.cumsum(detector))
    return np.asarray(np.diff(area) / np.diff(edges))


def _crossings(fringes: Array) -> Array:
    side = np.sign(fringes) * (np.abs(fringes) > _HYSTERESIS * fringes.std())
    clear = np.flatnonzero(side)
    turns = np.flatnonzero(np.diff(side[clear]))
    before, after = clear[turns], clear[turns + 1]
    part = fringes[before] / (fringes[before] - fringes[after])
    return np.asarray(before + part * (after - before))
