"""Centre bursts, and co-adding scans."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ftirlab.core.arrays import SIGMA_PER_MAD, Array
from ftirlab.core.errors import InputError
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.notice import Notice

_FEWEST_SCANS_TO_JUDGE = 3  # of two that differ, either could be the bad one
_BAD_SCAN_FACTOR = 3.0  # noise alone makes no scan's largest deviation even twice the usual
_HARMLESS_CHANGE = 0.005  # of the signal nearby: the phase jitter of a sound instrument
_NEARBY = 17  # samples: the longest period of a usual infrared signal
_CLEAR_BURST = 12.0  # times the noise: twice what a million samples of noise would reach
_DRIFT_SAMPLES = 129  # several times the longest period of a usual infrared signal


def find_centre_burst(sweep: Array) -> int:
    """The sample that lies farthest from the local mean, so that a drifting DC level is ignored."""
    return int(np.argmax(np.abs(without_drift(sweep))))


def without_drift(sweep: Array) -> Array:
    reach = min(_DRIFT_SAMPLES, sweep.size // 2 * 2 - 1)
    return np.asarray(sweep - ndimage.uniform_filter1d(sweep, reach, output=float, mode="mirror"))


def has_clear_burst(sweep: Array) -> bool:
    """False if the scene balances the instrument's own emission, leaving little but noise."""
    swing = np.abs(sweep - np.median(sweep))
    return bool(swing.max() > _CLEAR_BURST * SIGMA_PER_MAD * np.median(swing))


def coadd(interferogram: Interferogram) -> Interferogram:
    """Average the scans of each direction, leaving one sweep per direction, forward first.

    Scans are aligned first. Of three or more, one that differs from their median by several
    times the usual amount (a spike, a jolt, a change of scene) is left out, with a warning.

    Parameters
    ----------
    interferogram : Interferogram
        With one row for each scan.

    Returns
    -------
    Interferogram
        In the same units. Its metadata list the ``rejected_scans``, counted from 0, and give the
        number of ``moved_scans``, which were kept but had to be shifted.

    References
    ----------
    The manual's page *Methods*.

    Examples
    --------
    >>> path = np.arange(-256, 256) / 8000
    >>> burst = np.exp(-((400 * path) ** 2)) * np.cos(2 * np.pi * 1000 * path)
    >>> scans = burst + np.random.default_rng(0).normal(0, 0.001, (8, path.size))
    >>> scans[5, 40:50] += 0.3
    >>> mean = ftirlab.coadd(ftirlab.Interferogram(scans, 1 / 8000))
    >>> len(mean.sweeps), mean.metadata["rejected_scans"]
    (1, [5])
    """
    directions = tuple(sorted(set(interferogram.backward)))
    if interferogram.backward == directions and np.isfinite(interferogram.sweeps).all():
        return interferogram
    means, rejected, moved = [], [], 0
    for direction in directions:
        numbers = np.flatnonzero(np.array(interferogram.backward) == direction)
        finite = numbers[np.isfinite(interferogram.sweeps[numbers]).all(axis=1)]
        if not finite.size:
            raise InputError(f"{interferogram.name}: the interferogram has NaN or infinite values.")
        scans = interferogram.sweeps[finite].astype(float)
        lags = _lags(scans)
        scans = np.array([np.roll(scan, -each) for scan, each in zip(scans, lags, strict=True)])
        good = _agreeing(scans)
        moved += int(np.count_nonzero(lags[good]))
        means.append(scans[good].mean(axis=0))
        rejected += sorted(set(numbers.tolist()) - set(finite[good].tolist()))
    warnings = interferogram.warnings
    if rejected:
        listed = ", ".join(str(number + 1) for number in sorted(rejected))
        warnings += (
            Notice(
                f"{interferogram.name}: {len(rejected)} of {len(interferogram.sweeps)} scans "
                f"differ from the rest and were left out ({listed}). If this recurs, look for "
                "vibration.",
                code="scans-left-out",
                source="transform",
            ),
        )
    return replace(
        interferogram,
        sweeps=np.array(means),
        backward=directions,
        metadata={
            **interferogram.metadata,
            "rejected_scans": sorted(rejected),
            "moved_scans": moved,
        },
        warnings=warnings,
    )


def _lags(scans: Array) -> Array:
    if len(scans) == 1 or not all(map(has_clear_burst, scans)):
        return np.zeros(len(scans), int)
    # The scan whose burst lies in the middle of the others is unlikely to be a bad one.
    order = np.argsort([find_centre_burst(scan) for scan in scans], kind="stable")
    reference = scans[order[(len(scans) - 1) // 2]]
    return np.array([lag(scan, reference) for scan in scans])


def lag(sweep: Array, reference: Array, either_sign: bool = False) -> int:
    """How many samples later than in ``reference`` the same pattern (or its negative) comes."""
    size = fft.next_fast_len(2 * sweep.size, real=True)
    first, second = (fft.rfft(each - each.mean(), size) for each in (sweep, reference))
    product = first * np.conj(second)
    product[: size // _DRIFT_SAMPLES // 2] = 0  # a drifting DC level would dominate
    correlation = fft.irfft(product, size)
    best = int(np.argmax(np.abs(correlation) if either_sign else correlation))
    return best if best < size // 2 else best - size


def _agreeing(scans: Array) -> Array:
    if len(scans) < _FEWEST_SCANS_TO_JUDGE:
        return np.ones(len(scans), dtype=bool)
    centred = scans - scans.mean(axis=1, keepdims=True)
    usual = np.median(centred, axis=0)
    deviation = np.abs(centred - usual)
    # With little noise, the jitter at the burst alone would often single out one of a few scans.
    allowed = _HARMLESS_CHANGE * ndimage.maximum_filter1d(np.abs(usual), _NEARBY)
    limits = _BAD_SCAN_FACTOR * np.median(_sizes(deviation), axis=1, keepdims=True)
    rounding = 1e-6 * np.abs(centred).max()
    return np.asarray((_sizes(np.maximum(deviation - allowed, 0)) <= limits + rounding).all(axis=0))


def _sizes(deviation: Array) -> Array:
    """Of each scan: the rms, which shows a change of scene, and the peak, which shows a spike."""
    return np.array([np.sqrt(np.mean(deviation**2, axis=1)), deviation.max(axis=1)])
