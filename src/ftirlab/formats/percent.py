"""Telling percent from a fraction, where a file calls both transmittance."""

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import PERCENT_TRANSMITTANCE, TRANSMITTANCE
from ftirlab.formats import advice
from ftirlab.formats.source import Source

PLAINLY_PERCENT = 0.5
"""Of `share_like_percent`. No spectrum that is worth keeping is mostly noise."""

_MOST_AS_FRACTION = 2.0  # a drifting background can give 1.2, but hardly twice the light
_LIKELY_PERCENT = 0.1  # the dark ends of a spectrum are rarely more of it than this
_BAND_POINTS = 5  # in a row; noise where no light arrives seldom stays high for so long
_SMOOTH = 0.2  # a band's median bend from point to point, of its height; noise has about 1


def share_like_percent(values: Array) -> float:
    """Of the values, those too high for a fraction."""
    valid = values[np.isfinite(values)]
    return float(np.mean(valid > _MOST_AS_FRACTION)) if valid.size else 0.0


def _has_a_high_band(values: Array) -> bool:
    """As a dark sample in percent has, such as a filter. Its high points are few, but smooth."""
    high = np.nan_to_num(values) > _MOST_AS_FRACTION
    if values.size < _BAND_POINTS or np.nanmin(values, initial=0) < -1:  # a ratio of noise
        return False
    within = np.convolve(high, np.ones(_BAND_POINTS), "same")[1:-1] == _BAND_POINTS
    bend = np.abs(np.diff(values, 2))[within] / values[1:-1][within]
    return bool(bend.size and np.median(bend) < _SMOOTH)


def percent_or_fraction(
    source: Source, unit: str, values: Array, *, usually_percent: bool = False
) -> tuple[str, list[str]]:
    """The unit, and a warning if the values leave it in doubt. Other units pass through."""
    if unit != TRANSMITTANCE:
        return unit, []
    # A ratio can be anything where no light arrives, so a few high points prove nothing.
    share = share_like_percent(values)
    is_percent = share > (0 if usually_percent else _LIKELY_PERCENT) or _has_a_high_band(values)
    warning = Notice(
        f"{source.path}: its transmittance is taken as {'percent' if is_percent else 'a fraction'}"
        ", which the values leave in doubt.",
        advice=advice.PERCENT,
        code="percent-in-doubt",
        source="file",
    )
    doubtful = not is_percent if usually_percent else 0 < share < PLAINLY_PERCENT
    warnings: list[str] = [warning] if doubtful and not source.options.unit else []
    return PERCENT_TRANSMITTANCE if is_percent else unit, warnings
