"""Finding and undoing slips: miscounts of the laser's fringes, which shift a scan."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ftirlab.analysis.calibration.response import Response, fit_line
from ftirlab.core.arrays import Array, rms
from ftirlab.core.notice import Notice

LARGEST_SLIP = 48  # samples
_BLOCKS_TO_JUDGE_A_SLIP = 60
_MOST_VIEWS_TO_SHUFFLE = 6


def coarsely(values: Array) -> Array:
    """Means over a few blocks of the last axis: a slip shows in them as well, and noise less."""
    size = max(1, values.shape[-1] // _BLOCKS_TO_JUDGE_A_SLIP)
    whole = values[..., : values.shape[-1] // size * size]
    return np.asarray(whole.reshape(*values.shape[:-1], -1, size).sum(axis=-1) / size)


def undo_slip(signal: Array, level: float, response: Response, cycles: Array) -> Array | None:
    """The signal after undoing a miscount of the laser's fringes, or None if there was none.

    A slip of whole samples turns the phase, and shows as imaginary radiance. ``cycles`` is each
    point's frequency in cycles per sample.
    """
    slips = np.arange(-LARGEST_SLIP, LARGEST_SLIP + 1)
    turns = np.exp(2j * np.pi * np.outer(slips, coarsely(cycles)))
    best = []
    linear = response.linearize(signal, level)
    for row, gain, offset in zip(linear, response.gain, response.offset, strict=True):
        level_phase = np.exp(-1j * np.angle(gain))
        imaginary = (coarsely(row * level_phase) * turns - coarsely(offset * level_phase)).imag
        sizes = np.array([rms(each) for each in imaginary])
        clearly_better = 3 * sizes.min() < sizes[LARGEST_SLIP]
        best.append(slips[np.argmin(sizes)] if clearly_better else 0)
    return signal * np.exp(2j * np.pi * np.outer(best, cycles)) if any(best) else None


def undo_slips(names: Sequence[str], signals: Array, radiances: Array, cycles: Array) -> list[str]:
    """Mend, in place, the views that have slipped against the line through the others."""
    small, any_size = signals.copy(), signals.copy()
    _undo_one_slip(any_size, radiances, cycles)
    for candidate in (small, any_size) if len(names) <= _MOST_VIEWS_TO_SHUFFLE else ():
        _undo_small_slips(candidate, radiances, cycles)

    def moved(candidate: Array) -> Array:
        return np.flatnonzero((candidate != signals).any(axis=(1, 2)))

    good_enough = 1.01 * min(_misfit(each, radiances) for each in (small, any_size))
    best = min(
        (each for each in (small, any_size) if _misfit(each, radiances) <= good_enough),
        key=lambda each: moved(each).size,
    )
    warnings: list[str] = [
        Notice(
            f"{names[i]}: the scan had slipped by whole samples; corrected.",
            code="slipped-scan",
            source="calibration",
        )
        for i in moved(best)
    ]
    signals[:] = best
    return warnings


def _misfit(signals: Array, radiances: Array) -> float:
    gain, offset = fit_line(signals, radiances)
    return rms(signals - offset - gain * radiances[:, None])


def _undo_one_slip(signals: Array, radiances: Array, cycles: Array) -> None:
    for index in range(len(signals)):
        others = np.arange(len(signals)) != index
        if not np.ptp(radiances[others], axis=0).all():
            continue
        response = Response(*fit_line(signals[others], radiances[others]))
        if (mended := undo_slip(signals[index], 0.0, response, cycles)) is not None:
            candidate = np.where(others[:, None, None], signals, mended)
            if _misfit(candidate, radiances) < _misfit(signals, radiances):
                signals[index] = mended
                return


def _undo_small_slips(signals: Array, radiances: Array, cycles: Array) -> None:
    """Where scans are aligned by their bursts alone, any number may be off by one sample."""
    blocks, known, rates = coarsely(signals), coarsely(radiances), coarsely(cycles)

    def misfit(slips: tuple[int, ...]) -> float:
        turned = blocks * np.exp(2j * np.pi * np.outer(slips, rates))[:, None]
        gain, offset = fit_line(turned, known)
        # Across the line only: along it lie wrong temperatures and non-linearity.
        return rms(((turned - offset) * np.exp(-1j * np.angle(gain))).imag)

    # Slipping all views alike changes nothing, so the fewest moves are tried first.
    trials = sorted(product((0, -1, 1), repeat=len(signals)), key=np.count_nonzero)
    misfits = np.array([misfit(each) for each in trials])
    best = int(np.argmax(misfits <= 1.001 * misfits.min()))
    if 2 * misfits[best] < misfits[0]:
        signals *= np.exp(2j * np.pi * np.outer(trials[best], cycles))[:, None]
