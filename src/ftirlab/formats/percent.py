"""Telling percent from a fraction, where a file calls both transmittance."""

import numpy as np

from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.core.spectrum import PERCENT_TRANSMITTANCE, TRANSMITTANCE
from ftirlab.formats.source import Source

PLAINLY_PERCENT = 0.5
"""Of `share_like_percent`."""

_MOST_AS_FRACTION = 2.0
_LIKELY_PERCENT = 0.1


def share_like_percent(values: Array) -> float:
    """Of the values, those too high for a fraction."""
    valid = values[np.isfinite(values)]
    return float(np.mean(valid > _MOST_AS_FRACTION)) if valid.size else 0.0


def percent_or_fraction(source: Source, unit: str, values: Array) -> tuple[str, list[str]]:
    """The unit, and a warning if the values leave it in doubt. Other units pass through."""
    if unit != TRANSMITTANCE:
        return unit, []
    # A ratio can be anything where no light arrives, so a few high points prove nothing.
    share = share_like_percent(values)
    is_percent = share > _LIKELY_PERCENT
    warning = Notice(
        f"{source.path}: its transmittance is taken as {'percent' if is_percent else 'a fraction'}"
        ", which the values leave in doubt. Settle it with 'ftirlab convert --unit %T' or "
        "'--unit transmittance'.",
        code="percent-in-doubt",
        source="file",
    )
    doubtful = 0 < share < PLAINLY_PERCENT and not source.options.unit
    return PERCENT_TRANSMITTANCE if is_percent else unit, ([warning] if doubtful else [])
