"""Which spectra and values to learn from, and what about them deserves a warning."""

import numpy as np

from ftirlab.analysis.cleaning.model import Channels
from ftirlab.analysis.cleaning.scale import ever, is_missing
from ftirlab.analysis.cleaning.screening import column_median
from ftirlab.analysis.cleaning.sparse import far_apart
from ftirlab.core.arrays import Array
from ftirlab.core.errors import InputError
from ftirlab.core.notice import Advice, Notice

# As the AIRS Level 1C algorithm document bins its training set.
_SCENE_BIN = 2.0  # K

# Bare minima, for leaving spectra out and for judging a channel by its neighbours.
_FEWEST_SPECTRA, _FEWEST_CHANNELS = 5, 16
# K, from the coldest cloud tops to a flame. Outside it, the unit is more likely wrong.
_USUAL_TEMPERATURES = (160.0, 2000.0)
# No scene puts one channel this far from the others.
_ABSURD = 1000.0  # K
# These give a spread to 2 %, and more would only cost time.
_MOST_FOR_SPREAD = 2000  # spectra


def choose(tags: Array, most: int) -> Array:
    """Ascending places of at most so many rows, at random, but spread evenly over their tags.

    Every tag gets one spectrum before any gets two, so rare scenes are never outnumbered.
    """
    shuffled = np.random.default_rng(0).permutation(len(tags))
    _, kind, counts = np.unique(tags[shuffled], axis=0, return_inverse=True, return_counts=True)
    rank = np.empty(len(tags), int)
    within = np.arange(len(tags)) - np.repeat(np.cumsum(counts) - counts, counts)
    rank[np.argsort(kind.ravel(), kind="stable")] = within
    return np.sort(shuffled[np.argsort(rank, kind="stable")[:most]])


def contrast_tags(medians: Array, bins: dict[int, int]) -> Array:
    """Tags from (spectrum, module) median temperatures, as in appendix A of the AIRS document.

    They are the scene's median in steps of 2 K, and how far some modules lie from it: ``bins``
    says into how many steps the range of each is cut.
    """
    scene = column_median(medians.T)
    tags = [scene // _SCENE_BIN]
    for module, count in bins.items():
        contrast = np.nan_to_num(medians[:, module] - scene)
        tags.append(np.digitize(contrast, np.histogram_bin_edges(contrast, count)[1:-1]))
    return np.nan_to_num(np.stack(tags, axis=1)).astype(np.int16)


def thinned(spectra: Array) -> Array:
    """Enough of them for a median."""
    return spectra[:: -(-len(spectra) // _MOST_FOR_SPREAD)]


def usable_part(radiance: Array) -> tuple[Array, Array, list[str]]:
    """The spectra that have most channels, and which of their values to learn from."""
    known = ~is_missing(radiance)
    counts = np.count_nonzero(known, axis=1)
    full = (counts > 0) & (counts >= 0.5 * counts.max())
    if (count := np.count_nonzero(full)) < _FEWEST_SPECTRA:
        raise InputError(
            f"Training needs at least {_FEWEST_SPECTRA} spectra with values, and there "
            f"{'is' if count == 1 else 'are'} {count}. Some hundreds of varied scenes are best."
        )
    radiance, known = radiance[full], known[full]
    radiance[~known] = np.nan
    varying = np.fmax.reduce(radiance) > np.fmin.reduce(radiance)
    if not varying.any():
        raise InputError("The training spectra are all the same. Give spectra of varied scenes.")
    known &= varying  # many programs write zeros for a dead channel
    known &= np.count_nonzero(known, axis=0) >= min(max(3, count // 4), 50)
    if np.count_nonzero(ever(known)) < _FEWEST_CHANNELS:
        raise InputError(f"Training needs at least {_FEWEST_CHANNELS} channels with values.")
    radiance[~known] = np.nan
    dropped = Notice(
        f"{full.size - count} spectra lack most of their channels, and were left out.",
        code="spectra-left-out",
        source="cleaning",
    )
    return radiance, known, ([dropped] if count < full.size else [])


def leave_out_absurd(temperature: Array, known: Array) -> None:
    """In place. One saturated count would outweigh all other values before it is found."""
    span = np.fmax.reduce(temperature, axis=1) - np.fmin.reduce(temperature, axis=1)
    if (rows := np.flatnonzero(span > _ABSURD)).size:
        anomaly = temperature[rows] - column_median(thinned(temperature))
        known[rows] &= np.abs(anomaly - column_median(anomaly.T)[:, None]) < _ABSURD
        temperature[~known] = np.nan


def doubts_about(wavenumber: Array, temperature: Array, known: Array) -> list[str]:
    warnings = []
    typical = np.median(thinned(temperature)[thinned(known)])
    if not _USUAL_TEMPERATURES[0] < typical < _USUAL_TEMPERATURES[1]:
        warnings.append(
            Notice(
                "The radiances are far from those of any usual scene, so the limits in kelvin "
                "may mean little. Are they in mW/(m2 sr cm-1)?",
                code="unusual-radiance",
                source="cleaning",
            )
        )
    if len(temperature) < 30:
        warnings.append(
            Notice(
                f"{len(temperature)} spectra are few: expect other scenes to be flagged.",
                code="few-spectra",
                source="cleaning",
            )
        )
    return warnings + _sparseness(np.sort(wavenumber))


def _sparseness(ascending: Array) -> list[str]:
    text = Notice(
        "Many channels lie far from their neighbours. A lone gas line on one of them looks like a "
        "spike, and would be replaced.",
        advice=Advice(
            "Name the bands to keep when cleaning: --keep 920:970.",
            "Name the bands to keep under Cleaning, Keep.",
        ),
        code="sparse-channels",
        source="cleaning",
    )
    return [text] if np.mean(far_apart(ascending)) > 0.1 else []


def about_unmeasured(channels: Channels) -> list[str]:
    count = np.count_nonzero(channels.fillable & channels.interpolated)
    text = Notice(
        f"{count} channels have no values in the training set, so their fills are only "
        "interpolated from their neighbours, and can be kelvins off.",
        code="interpolated-channels",
        source="cleaning",
    )
    beyond = np.count_nonzero(~channels.fillable)
    empty = Notice(
        f"{beyond} channels without values in the training set lie in runs that are too long to "
        "interpolate. They are never filled.",
        code="unfillable-channels",
        source="cleaning",
    )
    return [notice for notice, applies in ((text, count), (empty, beyond)) if applies]
