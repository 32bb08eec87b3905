"""Repairing dead, noisy and spiking channels from the others, for any instrument.

The method is that of the AIRS Level 1C algorithm document (Manning et al., JPL, 2014).
"""

from ftirlab.analysis.cleaning.cleaned import Cleaned
from ftirlab.analysis.cleaning.flags import Doubt, Reason, Verdict
from ftirlab.analysis.cleaning.limits import CleaningLimits
from ftirlab.analysis.cleaning.model import CleaningModel
from ftirlab.analysis.cleaning.repair import clean
from ftirlab.analysis.cleaning.train import train_cleaning

__all__ = [
    "Cleaned",
    "CleaningLimits",
    "CleaningModel",
    "Doubt",
    "Reason",
    "Verdict",
    "clean",
    "train_cleaning",
]
