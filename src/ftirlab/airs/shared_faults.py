"""Faults that all training spectra share. A model would learn them, but computed spectra tell."""

import numpy as np
from scipy.ndimage import rank_filter

from ftirlab.airs.shipped import shipped_basis, shipped_scale
from ftirlab.analysis.cleaning.basis import Fit
from ftirlab.analysis.cleaning.screening import column_median, typical_nearby
from ftirlab.core.arrays import Array
from ftirlab.core.notice import Notice
from ftirlab.physics.airs_channels import l1b_wavenumbers

# Real spectra of AIRS lie up to 2 K from the shipped components in single sound channels, and
# IASI's over Antarctica up to 5 K. A faulty detector of AIRS was seen 37 K off.
_FARTHEST = 7.0  # K
# A line lifts the channels on both sides of its core, and a faulty detector lifts neither.
_SHOULDER = 0.25  # of the core
# A gas or a strange scene gives many such lines. So a fault must dwarf the tallest few around it.
_TALLER, _RANK, _AROUND = 4.0, 5, 101
# Ample for a median. More would only cost time.
_SPECTRA = 100
_MOST_NAMED = 8


def leave_out_shared_faults(radiance: Array) -> list[Notice]:
    """In place: such a channel of these real (spectrum, detector) radiances becomes NaN."""
    sample, basis = radiance[:: -(-len(radiance) // _SPECTRA)], shipped_basis()
    anomaly = shipped_scale().temperature(sample) - basis.mean
    lacking, order = np.isnan(anomaly), np.argsort(l1b_wavenumbers())
    live = ~lacking.all(axis=0)
    offset = column_median(anomaly - Fit(basis, live).reconstruct(anomaly, lacking))
    order = order[live[order]]
    lone = (offset - typical_nearby(offset, order))[order]
    shoulders = np.minimum(np.r_[0, lone[:-1]] * np.sign(lone), np.r_[lone[1:], 0] * np.sign(lone))
    size = np.abs(lone)
    least = np.maximum(_FARTHEST, _TALLER * rank_filter(size, -_RANK, _AROUND))
    faulty = np.sort(order[(size > least) & (shoulders < _SHOULDER * size)])
    if not faulty.size:
        return []
    radiance[:, faulty] = np.nan
    named = ", ".join([*map(str, faulty[:_MOST_NAMED] + 1), *["..."] * (faulty.size > _MOST_NAMED)])
    text = (
        f"These channels lie more than {_FARTHEST:g} K from what the others imply, in most "
        f"spectra: {named}. Their detectors seem faulty, so nothing was learnt from them."
    )
    return [Notice(text, code="shared-faults", source="airs")]
