"""Why a value was replaced, and what became of a spectrum."""

from enum import IntEnum

import numpy as np

from ftirlab.core.arrays import Array


class Reason(IntEnum):
    """The numbers are those of the AIRS product's ``L1cSynthReason``."""

    KEPT = 0
    GAP = 1
    LISTED_AS_BAD = 2
    MISSING = 3
    NOISY = 4
    NOISE_UNKNOWN = 5
    TOO_HOT = 7
    TOO_COLD = 8
    SPIKE_UP = 9
    SPIKE_DOWN = 10
    RAISED_BY_INHOMOGENEITY = 11
    LOWERED_BY_INHOMOGENEITY = 12


class Verdict(IntEnum):
    FAMILIAR = 0
    """Cleaned in full."""
    NEW_FEATURE = 1
    """It has lines that the training set lacks. Only what cannot be a line was replaced."""
    FOREIGN = 2
    """It is unlike the training set throughout, and was not touched."""
    EMPTY = 3
    """Under half of its channels are usable, and it was not touched."""


def tally(flags: Array, kind: type[IntEnum]) -> dict[str, int]:
    """How often each flag but the zero occurs, by name."""
    counts = np.bincount(flags[flags != 0])
    return {kind(code).name.lower(): int(count) for code, count in enumerate(counts) if count}


def describe_verdicts(counts: dict[str, int], total: int) -> list[str]:
    """Warnings for a `tally` of verdicts."""
    texts = {
        "new_feature": "lines that the training set lacks, perhaps of a gas. They are kept; only "
        "bad channels, and spikes far taller than the lines, were replaced",
        "foreign": "unlike the training set, and left alone. Train on scenes like these",
        "empty": "over half of the channels are missing or bad, so nothing was filled",
    }
    share = "{} of " + f"{total} spectra" if total > 1 else "The spectrum"
    return [f"{share.format(count)}: {texts[name]}." for name, count in counts.items()]
