"""Channeling: find fringes, fit them as SFIT4 does, remove them, and say what they cost."""

from ftirlab.analysis.channeling.find import fit_channeling
from ftirlab.analysis.channeling.fit import Prior
from ftirlab.analysis.channeling.result import ChannelingFit, FittedBeam

__all__ = ["ChannelingFit", "FittedBeam", "Prior", "fit_channeling"]
