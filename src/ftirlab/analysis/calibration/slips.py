"""Finding slips: whole samples by which a scan lies later than it should.

A slip turns the phase in proportion to the wavenumber. The radiance of a scene is real, so the
right slip is the one that leaves the least of its signal across the calibration's line.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftirlab.analysis.calibration.response import Response
from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice

LARGEST_SLIP = 48
"""In samples: over twice the wander of a D&P instrument. One farther off is found by its peak."""

SLIPS = np.arange(-LARGEST_SLIP, LARGEST_SLIP + 1)
NO_SLIP = LARGEST_SLIP
"""The place of zero in `SLIPS`."""

CLEARLY_BETTER = 3.0**2
"""As a ratio of squared misfits. Noise or a drifting phase never favours a wrong slip so much."""

_WIDEST_BLOCK = 1 / (20 * LARGEST_SLIP)  # cycles per sample: no slip turns it by over 18 degrees
_GAIN_CHANGES = (1 / 16, 16.0)  # as far as an amplifier's settings go


@dataclass(frozen=True, eq=False)
class Blocks:
    """Runs of neighbouring points, in whose means a slip shows as well, and the noise less."""

    starts: Array
    sizes: Array
    cycles: Array

    @classmethod
    def of(cls, cycles: Array) -> "Blocks":
        """``cycles`` is each point's frequency, in cycles per sample."""
        _, starts, sizes = np.unique(cycles // _WIDEST_BLOCK, return_index=True, return_counts=True)
        return cls(starts, sizes, np.add.reduceat(cycles, starts) / sizes)

    def mean(self, values: Array) -> Array:
        """Along the last axis. A block with a masked point counts as no signal."""
        means = np.add.reduceat(values, self.starts, axis=-1) / self.sizes
        return np.where(np.isnan(means), 0, means)

    @cached_property
    def turns(self) -> Array:
        """(slip, block): the factor that undoes each of `SLIPS`."""
        return np.asarray(np.exp(2j * np.pi * np.outer(SLIPS, self.cycles)))

    def across(self, signal: Array, gain: Array, offset: Array) -> Array:
        """For each slip, the sum of squares of a signal's distance from a line, all in blocks.

        With several lines, as rows of ``gain`` and ``offset``, the result is (line, slip).
        """
        level = np.exp(-1j * np.angle(gain))
        ours, wanted = signal * level, (offset * level).imag
        # The square of Im(ours x turn) - wanted, multiplied out so that the sums are products.
        fixed = (np.abs(ours) ** 2 / 2 + wanted**2).sum(axis=-1, keepdims=True)
        turned = (ours**2 @ self.turns.T**2).real / 2 + 2 * (ours * wanted @ self.turns.T).imag
        return np.asarray(np.maximum(fixed - turned, 0))


def find_slips(signal: Array, response: Response, blocks: Blocks, wanders: bool) -> tuple[int, ...]:
    """Of each direction. Unless the instrument ``wanders``, a slip needs clear evidence."""
    slips = []
    for rows in zip(*map(blocks.mean, (signal, response.gain, response.offset)), strict=True):
        misfits = blocks.across(*rows)
        better = misfits.min() * (1 if wanders else CLEARLY_BETTER) < misfits[NO_SLIP]
        slips.append(int(SLIPS[np.argmin(misfits)]) if better else 0)
    return tuple(slips)


def find_slips_at_any_gain(signal: Array, response: Response, blocks: Blocks) -> tuple[int, ...]:
    """The same if the signal may be stronger or weaker, by one factor in all directions."""
    level = np.exp(-1j * np.angle(blocks.mean(response.gain)))
    wanted = (blocks.mean(response.offset) * level).imag
    ours = ((blocks.mean(signal) * level)[:, None] * blocks.turns).imag
    squares, shared = (ours**2).sum(axis=-1), np.einsum("dsb,db->ds", ours, wanted)
    known = np.maximum((wanted**2).sum(axis=-1, keepdims=True), np.finfo(float).tiny)
    # Each slip of each direction suggests a factor, and every one of those is tried on all.
    factors = np.clip(shared / known, *_GAIN_CHANGES).reshape(-1, 1, 1)
    misfits = squares - 2 * factors * shared + factors**2 * known
    best = misfits[np.argmin(misfits.min(axis=-1).sum(axis=-1))]
    return tuple(SLIPS[best.argmin(axis=-1)].tolist())


def slipped(name: str) -> Notice:
    return Notice(
        f"{name}: the scan had slipped by whole samples; corrected.",
        code="slipped-scan",
        source="calibration",
    )


def realigned(name: str) -> Notice:
    return Notice(
        f"{name} shows that the two blackbodies' scans had slipped against each other; corrected "
        "for this measurement. A third blackbody would settle it for all.",
        code="slipped-scan",
        source="calibration",
    )
