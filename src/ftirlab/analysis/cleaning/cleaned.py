"""What cleaning gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ftirlab.analysis.cleaning.flags import Doubt, Tally
from ftirlab.analysis.cleaning.scale import nan_for_missing
from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.plots import RADIANCE_AXIS, Curve, Plot
from ftirlab.core.presentable import Presentable


@dataclass(frozen=True, eq=False, repr=False)
class Cleaned(Presentable):
    """Arrays like the radiances given, and a `Verdict` for each spectrum.

    Of several spectra, `plot` draws the one in which most values were replaced or doubted.

    Attributes
    ----------
    reason
        A `Reason` for each value, and zero where the value is the one given.
    fill_uncertainty
        One standard deviation of each fill from what a sound detector would have measured, in
        mW/(m2 sr cm-1). It is NaN where the value is the one given.
    doubt
        A `Doubt` for each value.
    discarded
        The values that were replaced, in the order of ``radiance[reason > 0]``.
    """

    wavenumber: Array
    radiance: Array
    reason: Array
    verdict: Array
    fill_uncertainty: Array
    doubt: Array
    discarded: Array

    @property
    def warnings(self) -> list[Notice]:
        return self._tally().warnings

    def to_json(self) -> dict[str, Any]:
        return self._tally().to_json()

    def as_plot(self) -> Plot:
        replaced, doubt = np.atleast_2d(self.reason > 0, self.doubt)
        row = int(np.count_nonzero(replaced | (doubt > 0), axis=1).argmax())
        x, order, filled = self.wavenumber, np.argsort(self.wavenumber), replaced[row]
        after = nan_for_missing(np.atleast_2d(self.radiance)[row])
        before = after.copy()
        discarded = self.discarded[np.count_nonzero(replaced[:row]) :][: filled.sum()]
        before[filled] = nan_for_missing(discarded)
        error = np.atleast_2d(self.fill_uncertainty)[row, filled]
        name = f"Spectrum {row}, cleaned" if len(replaced) > 1 else "Cleaned"
        curves = [
            Curve(name, x[order], after[order]),
            Curve(f"Replaced: {filled.sum()}", x[filled], after[filled], "marks", error),
            Curve("Measured", x[order], before[order], "context"),
        ]
        if (kept := doubt[row] == Doubt.KEPT_OUTLIER).any():
            curves.append(Curve(f"Kept as lines: {kept.sum()}", x[kept], after[kept], "marks"))
        return Plot("Cleaning", RADIANCE_AXIS, tuple(curves))

    def _summary(self) -> dict[str, object]:
        tally = self._tally()
        return {
            "Spectra": f"{tally.spectra}, of {self.wavenumber.size} channels",
            "Values replaced": _in_words(tally.replaced),
            "Values doubted": _in_words(tally.doubted),
            "Spectra flagged": _in_words(tally.flagged),
        }

    def _tally(self) -> Tally:
        return Tally(self.wavenumber).add(self.reason, self.verdict, self.doubt)


def _in_words(counts: dict[str, int]) -> str:
    return ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in counts.items()) or "none"
