"""What a picture shows of a granule, gathered from its parts as they pass."""

from dataclasses import dataclass

import numpy as np

from ftirlab.airs.level1c import Level1C
from ftirlab.analysis.cleaning import Reason
from ftirlab.core.arrays import Array
from ftirlab.physics.airs_channels import l1c_wavenumbers
from ftirlab.physics.radiation import brightness_temperature

_WINDOW = 900.3  # cm-1


@dataclass(frozen=True, eq=False)
class Example:
    """One spectrum of Level 1C, with its scan and footprint."""

    place: tuple[int, int]
    verdict: int
    radiance: Array
    reason: Array
    doubt: Array


class Overview:
    """The four maps are (scan, footprint). ``window`` is a brightness temperature, K."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.window, self.inhomo850 = np.empty(shape), np.empty(shape)
        self.replaced, self.verdict = np.empty(shape, int), np.empty(shape, np.uint8)
        self._examples: list[Example] = []
        self._scans = 0

    def add(self, part: Level1C) -> None:
        scans = slice(self._scans, self._scans + len(part.verdict))
        window = np.searchsorted(l1c_wavenumbers(), _WINDOW)
        radiance = part.radiance[..., window]
        self.window[scans] = brightness_temperature(l1c_wavenumbers()[window], radiance)
        self.replaced[scans] = np.count_nonzero(part.reason > Reason.GAP.value, axis=2)
        self.inhomo850[scans], self.verdict[scans] = part.inhomo850, part.verdict
        best = np.argwhere(part.verdict == part.verdict.min())
        scan, footprint = best[len(best) // 2]
        spectrum = (
            each[scan, footprint].copy() for each in (part.radiance, part.reason, part.doubt)
        )
        self._examples.append(
            Example((scans.start + scan, footprint), part.verdict.min(), *spectrum)
        )
        self._scans = scans.stop

    @property
    def example(self) -> Example:
        """One from the middle of those with the best verdict."""
        best = [each for each in self._examples if each.verdict == self.verdict.min()]
        return best[len(best) // 2]
