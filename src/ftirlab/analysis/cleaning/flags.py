"""Why a value was replaced, and what became of a spectrum."""

from enum import IntEnum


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
