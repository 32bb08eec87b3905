"""Choosing which spectra of a large set to train on."""

import numpy as np

from ftirlab.analysis.cleaning.screening import column_median
from ftirlab.core.arrays import Array

_SCENE_BIN = 2.0  # K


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
