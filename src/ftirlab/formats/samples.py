"""Bare samples as an interferogram: a program's export says nothing of padding and sweeps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.interferogram import Interferogram
from ftirlab.core.notice import Notice

_SHORTEST_PADDING = 8  # a coarse digitizer gives a few zeros in a row by chance
_EDGE = 16  # samples beside the zeros, which show whether the signal broke off or faded
_FADED = 4.0  # noise is as strong at the edge as further in; a fading signal is far weaker
_NOTHING = 1e-9  # of the burst; no digitizer resolves so little
_BURST_OVER_WINGS = 8.0  # a lone line's fringes reach 1.1 times their upper quartile, noise 4
_SWEEP_HEIGHT = 0.5  # of the highest burst; a burst's peak varies by a third with its phase
_SWEEP_ENERGY = 0.6  # of the strongest burst; a window's echo would need a reflectance of 0.77
_BURSTS_APART = 64  # samples at least, and 1 % of all; within that, it is one burst ringing
_TURNING_PLAY = 0.02  # of a sweep, and 16 samples: how far the bursts of two sweeps may differ


def interferogram_from(
    samples: Array,
    step: float,
    *,
    name: str,
    metadata: Mapping[str, Any],
    warnings: Sequence[str] = (),
) -> Interferogram:
    """Padding is left out, and counted under ``padding``. Sweeps in a row are taken apart."""
    measured = _unpadded(samples[None])[0]
    sweeps, backward = measured[None], [False]
    if (count := len(_bursts(measured))) > 1:
        # Zeros at the end may belong to the last sweep, or to the whole.
        if found := _sweeps(measured) or _sweeps(samples):
            sweeps, backward = _unpadded(found[0]), found[1]
        else:
            doubt = Notice(
                f"{name}: it has {count} centre bursts or spikes, but does not divide into equal "
                "sweeps. It is taken as one sweep, so the spectrum may have false fringes. Export "
                "one sweep to a file.",
                code="several-bursts",
                source="file",
            )
            warnings = [*warnings, doubt]
    if (padding := samples.size - sweeps.size) >= _SHORTEST_PADDING:
        metadata = {**metadata, "padding": padding}
    return Interferogram(
        sweeps, step, tuple(backward), name=name, metadata=metadata, warnings=tuple(warnings)
    )


def _unpadded(sweeps: Array) -> Array:
    level = np.abs(sweeps).max(axis=0)
    filled = np.flatnonzero(level)
    if filled.size < 2 * _EDGE:
        return sweeps
    first, end = int(filled[0]), int(filled[-1]) + 1
    before = first >= _SHORTEST_PADDING and _breaks_off(level[first:end][::-1])
    after = level.size - end >= _SHORTEST_PADDING and _breaks_off(level[first:end])
    return sweeps[:, first if before else 0 : end if after else None]


def _breaks_off(level: Array) -> bool:
    """At its end. A computed or rounded signal that fades to nothing was measured as zero."""
    edge, wing = level[-_EDGE:], level[-max(level.size // 4, _EDGE) :]
    rounding = max(_FADED * level[level > 0].min(), _NOTHING * level.max())
    return bool(edge[-2:].max() > rounding or wing.mean() < _FADED * edge.mean())


def _bursts(samples: Array) -> list[int]:
    """Where the centre bursts of about full strength lie."""
    from ftirlab.analysis.scans import without_drift

    swing = np.abs(without_drift(samples))
    if not swing.max() > _BURST_OVER_WINGS * np.percentile(swing, 75):
        return []
    high = np.flatnonzero(swing > _SWEEP_HEIGHT * swing.max())
    apart = max(_BURSTS_APART, samples.size // 100)
    groups = np.split(high, np.flatnonzero(np.diff(high) > apart) + 1)
    peaks = np.array([group[swing[group].argmax()] for group in groups])
    energy = np.array([np.sum(swing[max(at - apart, 0) : at + apart] ** 2) for at in peaks])
    return [int(peak) for peak in peaks[energy > _SWEEP_ENERGY * energy.max()]]


def _sweeps(samples: Array) -> tuple[Array, list[bool]] | None:
    """Equal parts with one burst each, and which of them ran backward.

    With the burst in the middle, a repeat looks like a return. Taking it for one does no harm,
    since the directions are transformed apart.
    """
    bursts = np.array(_bursts(samples))
    if bursts.size < 2:
        return None
    length = samples.size // bursts.size
    places = bursts - length * np.arange(bursts.size)
    parts = samples[: length * bursts.size].reshape(-1, length)
    for backward in (np.arange(bursts.size) % 2 == 1, np.zeros(bursts.size, bool)):
        centres = np.where(backward, length - 1 - places, places)
        if np.ptp(centres) <= _TURNING_PLAY * length + _EDGE:
            return np.where(backward[:, None], parts[:, ::-1], parts), backward.tolist()
    return None
