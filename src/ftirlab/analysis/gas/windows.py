"""Which stretches of the spectrum a retrieval uses, in true wavenumbers."""

from collections.abc import Mapping

import numpy as np

from ftirlab.analysis.gas.absorber import Absorber, coverage, reach_beyond, strength_per_bin
from ftirlab.analysis.radiance import ATMOSPHERIC_WINDOW
from ftirlab.core.arrays import Array, Band
from ftirlab.core.errors import InputError
from ftirlab.core.quantities import ROOM_TEMPERATURE
from ftirlab.core.spectrum import TRANSMITTANCE, Spectrum
from ftirlab.physics.lines import LineList
from ftirlab.physics.radiation import planck_slope

_BIN = 20.0  # cm-1: wider than the gaps between the lines of all but the lightest molecules
_BAND_ENDS = 0.02  # of the strongest bin; what lies beyond adds baseline, and little else
# Where lines are black, the zero level and their far wings decide the amount.
_BLACK, _BLACK_SHARE = 0.05, 0.02


def windows_for(
    sought: Mapping[str, Absorber], sample: Spectrum, wanted: Band | None
) -> tuple[Band, ...]:
    """The range that is wanted, or else each gas's best band. Those that touch are joined."""
    first = next(iter(sought.values()))
    if wanted:
        low, high = coverage(first)
        if wanted[0] >= high or wanted[1] <= low:
            raise InputError(f"{first.name} covers only {low:.0f}:{high:.0f} cm-1.")
        ends = [end for each in sought.values() for end in coverage(each)]
        return ((max(wanted[0], min(ends)), min(wanted[1], max(ends))),)
    # Lists that were cut out together end together, though a sparse one does not show where.
    reach = min(
        (reach_beyond(each) for each in sought.values() if isinstance(each, LineList)), default=0
    )
    bands = {name: _best_band(name, each, sample, reach) for name, each in sought.items()}
    if next(iter(bands.values())) is None:
        low, high = coverage(first)
        raise InputError(
            f"{sample.name} has no data where {first.name} does, in {low:.0f}:{high:.0f} cm-1."
        )
    windows: list[Band] = []
    for low, high in sorted(filter(None, bands.values())):
        if windows and low < windows[-1][1] + 2 * _BIN:
            low, high = windows[-1][0], max(windows.pop()[1], high)
        windows.append((low, high))
    return tuple(windows)


def _best_band(name: str, absorber: Absorber, sample: Spectrum, reach: float) -> Band | None:
    """The unbroken stretch around the gas's most visible absorption, with a margin."""
    seen, known = sample.wavenumber[sample.valid], coverage(absorber, reach)
    if seen.size < 2 or seen[0] >= known[1] or seen[-1] <= known[0]:
        return None
    low, high = max(known[0], float(seen[0])), min(known[1], float(seen[-1]))
    if name == "NH3" and low < ATMOSPHERIC_WINDOW[1] and high > ATMOSPHERIC_WINDOW[0]:
        return max(low, ATMOSPHERIC_WINDOW[0]), min(high, ATMOSPHERIC_WINDOW[1])
    edges = np.linspace(low, high, max(2, round((high - low) / _BIN) + 1))
    visible = strength_per_bin(absorber, edges) * (np.histogram(seen, edges)[0] > 0)
    usable = np.ones(visible.size, bool)
    if sample.unit != TRANSMITTANCE:
        visible = visible * planck_slope(edges[1:], ROOM_TEMPERATURE)
    elif isinstance(absorber, LineList):
        usable = _not_black(sample, edges, visible)
    peak = int(np.argmax(visible * usable))
    gaps = np.flatnonzero((visible < _BAND_ENDS * visible[peak]) | ~usable)
    first, last = gaps[gaps < peak].max(initial=0), gaps[gaps > peak].min(initial=visible.size - 1)
    return float(edges[first + (not usable[first])]), float(edges[last + int(usable[last])])


def _not_black(sample: Spectrum, edges: Array, visible: Array) -> Array:
    """The bins to use. If the gas is black wherever it absorbs, those where it is least so."""
    dark = sample.values < _BLACK * np.nanquantile(sample.values, 0.9)
    black, points = (
        np.histogram(sample.wavenumber[each], edges)[0] for each in (dark, sample.valid)
    )
    share = black / np.maximum(points, 1)
    absorbing = visible >= 1e-3 * visible.max()
    return np.asarray(share <= max(_BLACK_SHARE, share[absorbing].min()))
