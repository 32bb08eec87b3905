"""A surface's spectral emissivity, and the temperature that goes with it.

An opaque surface shows L = e B(T) + (1 - e) D, where D falls on it. N wavenumbers leave N + 1
unknowns, so one more fact is needed: a measured T, a highest e, or that e lacks the sky's lines.
"""

from ftirlab.analysis.emissivity.result import EmissivityResult
from ftirlab.analysis.emissivity.retrieve import retrieve_emissivity

__all__ = ["EmissivityResult", "retrieve_emissivity"]
