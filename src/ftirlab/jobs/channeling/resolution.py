"""Whether a spectrum holds finer structure than SFIT4 is told to model."""

from collections.abc import Iterator

import numpy as np

from ftirlab.analysis.channeling import ChannelingFit
from ftirlab.core.interferogram import RESOLUTION_TIMES_PATH
from ftirlab.core.notice import Notice

_ROUNDED = 1.05  # a title gives the resolution to two digits
# Noise ends where the interferogram does. It is compared on either side, clear of the edge.
_WITHIN, _BEYOND = (0.6, 0.9), (1.1, 1.4)  # of the greatest path difference
_GOES_ON = 0.5  # of the noise within
_FEWEST_CELLS = 8  # on either side, for a median that is good to a third


def finer_than(max_opd: float, fit: ChannelingFit, band: int) -> Iterator[Notice]:
    """A small step alone is no sign, since spectra are often interpolated by zero filling."""
    key = f"band.{band}.max_opd, {max_opd:g} cm"
    stated = fit.measured.metadata.get("resolution")
    sign = None
    if isinstance(stated, float) and RESOLUTION_TIMES_PATH > _ROUNDED * max_opd * stated > 0:
        sign = f"its resolution of {stated:g} cm-1 needs {RESOLUTION_TIMES_PATH / stated:.3g} cm"
    elif _noise_goes_on(fit, max_opd):
        sign = "its noise goes on beyond that path difference"
    if sign:
        text = (
            f"The spectrum is finer than {key}: {sign}. SFIT4 would model lines that are too "
            "wide. Set max_opd to that of the measurement."
        )
        yield Notice(text, "finer-than-max-opd", "channeling")
    for beam in fit.beams:
        if beam.period.value * max_opd < 1:
            text = (
                f"The beam of period {beam.period.value:.4g} cm-1 is finer than {key}. No "
                "interferogram of that length can hold it."
            )
            yield Notice(text, "finer-than-max-opd", "channeling")


def _noise_goes_on(fit: ChannelingFit, max_opd: float) -> bool:
    path, (low, high) = fit.search.path / max_opd, fit.measured.band
    sides = [fit.search.amplitude[(path > a) & (path < b)] for a, b in (_WITHIN, _BEYOND)]
    if min(side.size for side in sides) * fit.search.path[1] * (high - low) < _FEWEST_CELLS:
        return False
    return bool(np.median(sides[1]) > _GOES_ON * np.median(sides[0]))
